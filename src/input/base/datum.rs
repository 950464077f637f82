//! One value of a typed column, on its way to being an id, a payload or an attribute.

use super::fault::{Parsed, refuse};
use crate::Value;

pub(crate) enum Datum {
    /// Wide enough for both signed and unsigned 64-bit integers.
    Whole(i128),
    /// Kept apart from `f64`, so that it prints as it was given.
    Single(f32),
    Bytes(Vec<u8>),
    Other(Value),
}

impl Datum {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Other(Value::Text(text.into()))
    }

    /// Its bytes, or how it is spelt. `None` for null.
    pub fn into_bytes(self) -> Option<Vec<u8>> {
        let text = match self {
            Self::Bytes(bytes) => return Some(bytes),
            Self::Whole(number) => number.to_string(),
            Self::Single(number) => number.to_string(),
            Self::Other(Value::Null) => return None,
            Self::Other(Value::Float(number)) => number.to_string(),
            Self::Other(Value::Text(text)) => text,
            Self::Other(Value::Timestamp(time)) => time.to_string(),
            Self::Other(value) => value.to_json(),
        };
        Some(text.into_bytes())
    }

    pub fn into_id(self) -> Parsed<String> {
        match self {
            Self::Other(Value::List(_) | Value::Map(_)) => refuse!("an id is a string or a number"),
            Self::Other(Value::Float(number)) if number.is_nan() => refuse!("the id is NaN"),
            Self::Single(number) if number.is_nan() => refuse!("the id is NaN"),
            _ => match self.into_bytes().map(String::from_utf8) {
                Some(Ok(text)) => Ok(text),
                Some(Err(_)) => refuse!("the id is not UTF-8"),
                None => refuse!("the id is null"),
            },
        }
    }

    pub fn into_value(self) -> Parsed<Value> {
        Ok(match self {
            Self::Whole(number) => match i64::try_from(number) {
                Ok(number) => Value::Integer(number),
                Err(_) => refuse!("{number} does not fit an attribute's signed 64 bits"),
            },
            Self::Single(number) => number.into(),
            Self::Bytes(_) => refuse!("an attribute cannot be bytes; see --payload-column"),
            Self::Other(value) => value,
        })
    }
}
