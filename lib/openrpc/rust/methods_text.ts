// The parts of methods.rs that are the same for every spec.

/** What stands before the methods: the consumer's trait, the errors and `Raw`. */
export const METHODS_START = `//! The methods, and the trait through which they reach a node.

use std::collections::BTreeMap;
use std::fmt;
use std::future::Future;
use std::pin::Pin;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, Deserializer, IntoDeserializer, Unexpected, Visitor};
use serde_json::{json, Number, Value};

use super::options::*;
use super::types::*;

/// What [\`CallRaw::call_raw\`] gives. \`Box::pin\` makes one from any future that is \`Send\`.
pub type CallFuture<'a, E> = Pin<Box<dyn Future<Output = Result<Value, E>> + Send + 'a>>;

/// A way to call a node, which is all that the methods need.
pub trait CallRaw {
    /// Why a call failed, in the transport or in the node.
    type Error;

    /// Calls \`method\` with \`params\` by position, and gives the \`result\` of the node's reply.
    fn call_raw<'a>(&'a self, method: &'a str, params: &'a [Value]) -> CallFuture<'a, Self::Error>;

    /// The typed methods of the node.
    fn raw(&self) -> Raw<'_, Self> {
        Raw { client: self }
    }
}

/// Why a method failed.
#[derive(Debug)]
pub enum Error<E> {
    /// [\`CallRaw::call_raw\`] failed with this error.
    Call(E),
    /// The call succeeded and has had its effect, but its result does not fit the type.
    Reply(ReplyError),
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Call(error) => error.fmt(f),
            Self::Reply(error) => error.fmt(f),
        }
    }
}

impl<E: std::error::Error> std::error::Error for Error<E> {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Call(error) => error.source(),
            Self::Reply(_) => None,
        }
    }
}

/// A result that does not fit its type. Printing it shows no string of the result, which may be a key.
pub struct ReplyError {
    /// The method that was called.
    pub method: &'static str,
    /// Where the fault is, such as \`.tx[0].fee\`. It is empty for the result itself.
    pub path: String,
    /// What is wrong there.
    pub reason: String,
    /// The whole result.
    pub result: Value,
}

impl fmt::Display for ReplyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot read the result of {}{}: {}", self.method, self.path, self.reason)
    }
}

impl fmt::Debug for ReplyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ReplyError")
            .field("method", &self.method)
            .field("path", &self.path)
            .field("reason", &self.reason)
            .finish_non_exhaustive()
    }
}

impl std::error::Error for ReplyError {}

/// The typed methods of a node. [\`CallRaw::raw\`] gives them.
#[derive(Debug)]
pub struct Raw<'a, C: ?Sized> {
    client: &'a C,
}

impl<C: ?Sized> Clone for Raw<'_, C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C: ?Sized> Copy for Raw<'_, C> {}
`;

/** Opens the block of the methods. */
export const RAW_IMPL = "impl<C: CallRaw + ?Sized> Raw<'_, C>";

/** The private method through which every call goes. */
export const CALL_METHOD =
  `    async fn call(&self, method: &'static str, params: &[Value]) -> Result<Reply, Error<C::Error>> {
        let result = self.client.call_raw(method, params).await.map_err(Error::Call)?;
        Ok(Reply { method, result })
    }
`;

/** What stands after the methods: how they write an options object, and read a result. */
export const METHODS_END =
  `/// The object of the members that were given, or null if there are none.
fn object(mut members: Vec<(&str, Value)>) -> Value {
    members.retain(|(_, value)| !value.is_null());
    if members.is_empty() {
        return Value::Null;
    }
    members.into_iter().collect()
}

struct Reply {
    method: &'static str,
    result: Value,
}

impl Reply {
    fn read<T: DeserializeOwned, E>(self) -> Result<T, Error<E>> {
        let Self { method, result } = self;
        let outcome = T::deserialize(Reader { value: &result, step: Step::Root });
        outcome.map_err(|Mismatch { path, reason }| {
            Error::Reply(ReplyError { method, path, reason, result })
        })
    }
}

/// Reads a [\`Value\`] as serde_json does, but its errors say where the fault is.
struct Reader<'a> {
    value: &'a Value,
    step: Step<'a>,
}

/// The way to a value from the one that holds it.
enum Step<'a> {
    Root,
    Index(usize),
    Key(&'a str),
}

impl Step<'_> {
    fn locate(&self, mut mismatch: Mismatch) -> Mismatch {
        match self {
            Self::Root => {}
            Self::Index(index) => mismatch.path.insert_str(0, &format!("[{index}]")),
            Self::Key(key) => mismatch.path.insert_str(0, &format!(".{}", key.escape_debug())),
        }
        mismatch
    }
}

impl<'de> Deserializer<'de> for Reader<'de> {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        let outcome = match self.value {
            Value::Null => visitor.visit_unit(),
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Number(number) => match (number.as_i64(), number.as_u64()) {
                (Some(signed), _) => visitor.visit_i64(signed),
                (_, Some(unsigned)) => visitor.visit_u64(unsigned),
                _ => visitor.visit_f64(number.as_f64().unwrap_or(f64::NAN)),
            },
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Array(items) => visitor.visit_seq(read_items(items)),
            Value::Object(members) => visitor.visit_map(read_members(members)),
        };
        outcome.map_err(|mismatch| self.step.locate(mismatch))
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        if self.value.is_null() {
            return visitor.visit_none();
        }
        visitor.visit_some(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _name: &'static str,
        _fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Mismatch> {
        // serde would also fill a struct from an array, by position.
        let outcome = match self.value {
            Value::Object(members) => visitor.visit_map(read_members(members)),
            _ => Err(de::Error::custom("expected an object")),
        };
        outcome.map_err(|mismatch| self.step.locate(mismatch))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Mismatch> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier
    }
}

impl<'de> IntoDeserializer<'de, Mismatch> for Reader<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

fn read_items(items: &[Value]) -> impl de::SeqAccess<'_, Error = Mismatch> {
    let readers = items.iter().enumerate();
    SeqDeserializer::new(readers.map(|(index, value)| Reader { value, step: Step::Index(index) }))
}

fn read_members(members: &serde_json::Map<String, Value>) -> impl de::MapAccess<'_, Error = Mismatch> {
    let readers = members.iter();
    MapDeserializer::new(readers.map(|(key, value)| (&**key, Reader { value, step: Step::Key(key) })))
}

#[derive(Debug)]
struct Mismatch {
    path: String,
    reason: String,
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reason)
    }
}

impl std::error::Error for Mismatch {}

impl de::Error for Mismatch {
    fn custom<T: fmt::Display>(reason: T) -> Self {
        Self { path: String::new(), reason: reason.to_string() }
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn de::Expected) -> Self {
        let found = match found {
            // A string may be a private key, so it is not quoted.
            Unexpected::Str(_) => Unexpected::Other("a string"),
            Unexpected::Unit => Unexpected::Other("null"),
            other => other,
        };
        Self::custom(format_args!("expected {expected}, found {found}"))
    }
}
`;
