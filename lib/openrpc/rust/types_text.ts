// The start of types.rs, which is the same for every spec: amounts, fee rates and string enums.

export const TYPES_START = `//! The results of the methods, and the types of amounts.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{de, Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

const SATS_PER_COIN: i64 = 100_000_000;

/// Below 2^25 coins, which is more than will ever exist, an \`f64\` tells all satoshis apart.
const EXACT_COINS: f64 = 33_554_432.0;

/// An amount of bitcoin in whole satoshis. It is signed, as a wallet's debits are negative.
///
/// In JSON it is a number of BTC, and as text it is BTC with eight decimals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amount(i64);

impl Amount {
    /// No bitcoin.
    pub const ZERO: Self = Self(0);
    /// One bitcoin.
    pub const ONE_BTC: Self = Self(SATS_PER_COIN);

    /// The amount of \`sats\` satoshis.
    pub const fn from_sat(sats: i64) -> Self {
        Self(sats)
    }

    /// The number of satoshis.
    pub const fn to_sat(self) -> i64 {
        self.0
    }

    /// The sum, or \`None\` if it overflows.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        self.0.checked_add(other.0).map(Self)
    }

    /// The difference, or \`None\` if it overflows.
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        self.0.checked_sub(other.0).map(Self)
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let coins = (self.0 / SATS_PER_COIN).abs();
        let sats = (self.0 % SATS_PER_COIN).abs();
        f.pad_integral(self.0 >= 0, "", &format!("{coins}.{sats:08}"))
    }
}

impl FromStr for Amount {
    type Err = ParseAmountError;

    /// Reads a decimal number of BTC, such as \`0.001\`.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (coins, decimals) = text.split_once('.').unwrap_or((text, "0"));
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit());
        if !is_digits(coins.strip_prefix('-').unwrap_or(coins)) || !is_digits(decimals) {
            return Err(ParseAmountError("it is not a decimal number"));
        }
        let decimals = decimals.trim_end_matches('0');
        if decimals.len() > 8 {
            return Err(ParseAmountError("it has more than eight decimals"));
        }
        let sats = format!("{coins}{decimals:0<8}").parse();
        sats.map(Self).map_err(|_| ParseAmountError("it is too large"))
    }
}

impl Serialize for Amount {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // JSON gets the shortest decimal that gives this \`f64\` back, which is the exact amount.
        serializer.serialize_f64(self.0 as f64 / SATS_PER_COIN as f64)
    }
}

impl<'de> Deserialize<'de> for Amount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let coins = f64::deserialize(deserializer)?;
        let sats = (coins * SATS_PER_COIN as f64).round();
        if sats.is_nan() || sats.abs() > i64::MAX as f64 {
            return Err(de::Error::custom(format_args!("{coins:e} BTC is out of range")));
        }
        if coins.abs() < EXACT_COINS && sats / SATS_PER_COIN as f64 != coins {
            return Err(de::Error::custom(format_args!("{coins} BTC has more than eight decimals")));
        }
        Ok(Self(sats as i64))
    }
}

/// Why a text is not an [\`Amount\`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseAmountError(&'static str);

impl fmt::Display for ParseAmountError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot read an amount of BTC: {}", self.0)
    }
}

impl std::error::Error for ParseAmountError {}

/// A fee rate in whole satoshis per 1,000 virtual bytes, which is as fine as the node takes one.
///
/// Each method sends it in the unit that its parameter has. By itself, it is BTC/kvB in JSON.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[derive(Deserialize, Serialize)]
#[serde(transparent)]
pub struct FeeRate(Amount);

impl FeeRate {
    /// The rate of \`sats\` satoshis per virtual byte.
    pub const fn from_sat_per_vb(sats: u32) -> Self {
        Self::from_sat_per_kvb(sats as i64 * 1000)
    }

    /// The rate of \`sats\` satoshis per 1,000 virtual bytes: 1,500 is 1.5 sat/vB.
    pub const fn from_sat_per_kvb(sats: i64) -> Self {
        Self(Amount::from_sat(sats))
    }

    /// The number of satoshis per virtual byte, which has up to three decimals.
    pub fn to_sat_per_vb(self) -> f64 {
        self.to_sat_per_kvb() as f64 / 1000.0
    }

    /// The number of satoshis per 1,000 virtual bytes.
    pub const fn to_sat_per_kvb(self) -> i64 {
        self.0.to_sat()
    }
}

impl fmt::Display for FeeRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} sat/vB", self.to_sat_per_vb())
    }
}
`;

/** Follows {@linkcode TYPES_START} if some result has a closed set of strings. */
export const STRING_ENUM_MACRO =
  `/// Declares an enum of the strings that a field is known to have, which also takes any other.
macro_rules! string_enum {
    ($(#[$doc:meta])* pub enum $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
        #[serde(from = "String", into = "String")]
        pub enum $name {
            $(
                /// One of the strings that this version has.
                $variant,
            )*
            /// A string that this version does not have.
            Other(String),
        }

        impl $name {
            /// The string as the node writes it.
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$variant => $text,)*
                    Self::Other(text) => text,
                }
            }
        }

        impl From<String> for $name {
            fn from(text: String) -> Self {
                match text.as_str() {
                    $($text => Self::$variant,)*
                    _ => Self::Other(text),
                }
            }
        }

        impl From<$name> for String {
            fn from(value: $name) -> Self {
                value.as_str().to_owned()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }
    };
}
`;
