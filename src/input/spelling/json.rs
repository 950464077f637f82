//! Attributes as JSON, with the marks for what JSON has no type for.
//!
//! As in MongoDB's extended JSON, `{"$date": "2024-05-17T09:30:00Z"}` is a timestamp and
//! `{"$numberDouble": "Infinity"}` a float. `nearcut export` writes these, and wraps a map that
//! could be taken for one in `{"$map": ...}`.

use crate::input::base::{Fault, Parsed};
use crate::{Attributes, Timestamp, Value};

pub(crate) fn json_value(text: &str) -> Parsed<Value> {
    let json = serde_json::from_str(text).map_err(invalid_json)?;
    Value::from_json(json).map(unmarked).map_err(Fault::Problem)
}

pub(crate) fn invalid_json(error: serde_json::Error) -> Fault {
    // Its position counts within the row, which would contradict the line that we name.
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    Fault::Problem(format!("not valid JSON: {cause}"))
}

fn unmarked(value: Value) -> Value {
    let fields = |map: Attributes| {
        Value::Map(map.into_iter().map(|(name, value)| (name, unmarked(value))).collect())
    };
    let mut map = match value {
        Value::List(members) => return Value::List(members.into_iter().map(unmarked).collect()),
        Value::Map(map) if map.len() == 1 => map,
        Value::Map(map) => return fields(map),
        scalar => return scalar,
    };
    let marked = match map.iter_mut().next().map(|(name, value)| (name.as_str(), value)) {
        Some(("$date", Value::Text(text))) => text.parse().ok().map(Value::Timestamp),
        Some(("$timestamp", Value::List(parts))) => match parts[..] {
            // One that is too far off for a date.
            [Value::Integer(microseconds), Value::Bool(has_zone)] => {
                Some(Timestamp { microseconds, has_zone }.into())
            }
            _ => None,
        },
        Some(("$numberDouble", Value::Text(text))) => text.parse().ok().map(Value::Float),
        Some(("$numberLong", Value::Text(text))) => text.parse().ok().map(Value::Integer),
        Some(("$map", Value::Map(inner))) => Some(fields(std::mem::take(inner))),
        _ => None,
    };
    marked.unwrap_or_else(|| fields(map))
}
