//! Two consumers of the generated clients, one with a real node and one without, and an executor.
//! It is the library `support`, which main.rs and the replay programs of rust_support.ts share.

use std::future::Future;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake};

use serde::Serialize;
use serde_json::{json, Value};

struct Idle;

impl Wake for Idle {
    fn wake(self: Arc<Self>) {}
}

/// Runs a future that never waits. It must be `Send`, as a spawned task must.
pub fn now<T>(future: impl Future<Output = T> + Send) -> T {
    let waker = Arc::new(Idle).into();
    let mut future: Pin<Box<dyn Future<Output = T> + '_>> = Box::pin(future);
    match future.as_mut().poll(&mut Context::from_waker(&waker)) {
        Poll::Ready(value) => value,
        Poll::Pending => unreachable!(),
    }
}

/// A node that is reached over HTTP.
pub struct Node {
    address: String,
    login: String,
}

impl Node {
    /// `login` is the user and the password in Base64.
    pub fn new(address: &str, login: &str) -> Self {
        Self { address: address.into(), login: login.into() }
    }

    pub async fn call(&self, method: &str, params: &[Value]) -> io::Result<Value> {
        let body = json!({ "id": 1, "method": method, "params": params }).to_string();
        let mut socket = TcpStream::connect(&self.address)?;
        let head = format!(
            "POST / HTTP/1.1\r\nHost: {}\r\nAuthorization: Basic {}\r\nContent-Length: {}",
            self.address,
            self.login,
            body.len()
        );
        socket.write_all(format!("{head}\r\nConnection: close\r\n\r\n{body}").as_bytes())?;
        let mut response = String::new();
        socket.read_to_string(&mut response)?;
        let (_head, body) = response.split_once("\r\n\r\n").ok_or(io::ErrorKind::InvalidData)?;
        let mut reply: Value = serde_json::from_str(body)?;
        if reply["error"].is_null() {
            return Ok(reply["result"].take());
        }
        Err(io::Error::new(io::ErrorKind::Other, reply["error"].to_string()))
    }
}

/// Gives one result to every call, and keeps the last request as it would go on the wire.
pub struct Canned {
    result: Value,
    sent: Mutex<String>,
}

impl Canned {
    pub fn new(result: Value) -> Self {
        Self { result, sent: Mutex::default() }
    }

    pub fn sent(&self) -> String {
        self.sent.lock().unwrap().clone()
    }

    async fn call(&self, method: &str, params: &[Value]) -> io::Result<Value> {
        *self.sent.lock().unwrap() = format!("{method} {}", json!(params));
        Ok(self.result.clone())
    }
}

/// What a function made of a result: the typed value as JSON again, or why it refused it.
pub type Outcome = Result<Value, String>;

pub fn outcome(read: Result<impl Serialize, impl ToString>) -> Outcome {
    read.map(|typed| serde_json::to_value(typed).unwrap()).map_err(|error| error.to_string())
}

/// Reads lines that name a function and give a result, and prints what `call` makes of each.
pub fn replay(call: fn(&Canned, &str) -> Outcome) {
    for line in io::stdin().lines() {
        let line = line.unwrap();
        let (function, result) = line.split_once(' ').unwrap();
        let node = Canned::new(serde_json::from_str(result).unwrap());
        println!("{}", serde_json::to_string(&call(&node, function)).unwrap());
    }
}

macro_rules! implement_call_raw {
    ($consumer:ty: $($package:ident::$version:ident)*) => {
        $(impl $package::$version::CallRaw for $consumer {
            type Error = io::Error;

            fn call_raw<'a>(
                &'a self,
                method: &'a str,
                params: &'a [Value],
            ) -> $package::$version::CallFuture<'a, io::Error> {
                Box::pin(self.call(method, params))
            }
        })*
    };
}

implement_call_raw!(Node: v29::v29 v30::v30 v31::v31 v32::v32);
implement_call_raw!(Canned: v29::v29 v30::v30 v31::v31 v32::v32 hostile::v31);
