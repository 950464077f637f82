//! Values as JSON.

use serde_json::Value as Json;

use super::Value;
use crate::{Error, Result};

impl Value {
    /// Parses JSON. A whole number must fit an `i64`.
    pub fn parse_json(text: &str) -> Result<Self> {
        let parsed = serde_json::from_str(text).map_err(|error| error.to_string());
        parsed.and_then(Self::from_json).map_err(|problem| Error::argument("JSON", problem))
    }

    /// The parser has limited the depth.
    pub(crate) fn from_json(json: Json) -> Result<Self, String> {
        Ok(match json {
            Json::Null => Self::Null,
            Json::Bool(value) => Self::Bool(value),
            Json::Number(number) => match number.as_i64() {
                Some(whole) => Self::Integer(whole),
                None if number.is_u64() => {
                    return Err(format!("{number} does not fit a signed 64-bit integer"));
                }
                None => number.as_f64().into(),
            },
            Json::String(text) => Self::Text(text),
            Json::Array(members) => {
                Self::List(members.into_iter().map(Self::from_json).collect::<Result<_, _>>()?)
            }
            Json::Object(fields) => {
                let field = |(name, json)| Ok((name, Self::from_json(json)?));
                Self::Map(fields.into_iter().map(field).collect::<Result<_, String>>()?)
            }
        })
    }

    /// As JSON, in which a timestamp is ISO 8601 text, and a float that is not finite is `null`.
    pub fn to_json(&self) -> String {
        self.json().to_string()
    }

    fn json(&self) -> Json {
        match self {
            Self::Null => Json::Null,
            &Self::Bool(value) => value.into(),
            &Self::Integer(number) => number.into(),
            &Self::Float(number) => number.into(),
            Self::Text(text) => text.as_str().into(),
            Self::Timestamp(time) => time.to_string().into(),
            Self::List(members) => members.iter().map(Self::json).collect(),
            Self::Map(fields) => fields.iter().map(|(name, value)| (name, value.json())).collect(),
        }
    }
}
