//! From JavaScript's values to the library's, without loss or else with an error.

use napi::bindgen_prelude::{BigInt, FromNapiValue, JsObjectValue, Object, Uint8ArraySlice};
use napi::{JsDate, JsString, JsValue, Result, Unknown, ValueType};
use nearcut::bindings::Labels;
use nearcut::{Attributes, Condition, Error, Id, Payload, Timestamp, Value};

use crate::job::thrown;

/// `Number.MAX_SAFE_INTEGER`. Past it, a number may already have been rounded.
pub const MAX_SAFE: i64 = (1 << 53) - 1;
/// Past the library's limits, which it reports itself. These stop an array that holds itself, or
/// holds another many times over, before the stack or the memory runs out.
const MAX_DEPTH: usize = 256;
const MAX_VALUES: usize = 1 << 24;

enum Problem {
    /// Where in the argument, if that is known, and what is wrong.
    Refused(Option<String>, &'static str),
    /// Such as an exception from a getter.
    Thrown(napi::Error),
}

impl From<napi::Error> for Problem {
    fn from(error: napi::Error) -> Self {
        Self::Thrown(error)
    }
}

impl Problem {
    fn of(self, name: &'static str, row: Option<usize>) -> napi::Error {
        let (key, problem) = match self {
            Self::Refused(key, problem) => (key, problem),
            Self::Thrown(error) => return error,
        };
        let row = row.map(|row| format!("row {row}: ")).unwrap_or_default();
        let key = key.map(|key| format!("{key:?}: ")).unwrap_or_default();
        thrown(Error::Argument { name, problem: format!("{row}{key}{problem}") })
    }
}

type Read<T> = std::result::Result<T, Problem>;

fn refuse<T>(problem: &'static str) -> Read<T> {
    Err(Problem::Refused(None, problem))
}

fn is_absent(given: Unknown) -> Result<bool> {
    Ok(matches!(given.get_type()?, ValueType::Undefined | ValueType::Null))
}

fn safe_integer(number: f64) -> Option<i64> {
    (number.fract() == 0.0 && number.abs() <= MAX_SAFE as f64).then_some(number as i64)
}

fn text(given: Unknown) -> Read<String> {
    let text = String::from_unknown(given)?;
    // Node writes this character for a lone surrogate, so two ids could become one.
    if text.contains(char::REPLACEMENT_CHARACTER)
        && String::from_utf16(JsString::from_unknown(given)?.into_utf16()?.as_slice()).is_err()
    {
        return refuse("text with a lone surrogate cannot be UTF-8");
    }
    Ok(text)
}

fn members<'env>(array: Object<'env>) -> Result<impl Iterator<Item = Result<Unknown<'env>>>> {
    Ok((0..array.get_array_length()?).map(move |at| array.get_element(at)))
}

/// Reads one row, one condition or one set of options.
#[derive(Default)]
struct Intake {
    values: usize,
    /// A condition must not pass other rows because a variable was not set.
    refuses_undefined: bool,
}

impl Intake {
    fn value(&mut self, given: Unknown, depth: usize) -> Read<Value> {
        self.values += 1;
        if depth > MAX_DEPTH || self.values > MAX_VALUES {
            return refuse("it is nested too deep, or is too large");
        }
        Ok(match given.get_type()? {
            ValueType::Undefined if self.refuses_undefined => return refuse("it is undefined"),
            ValueType::Undefined | ValueType::Null => Value::Null,
            ValueType::Boolean => Value::Bool(bool::from_unknown(given)?),
            ValueType::String => Value::Text(text(given)?),
            ValueType::Number => {
                let number = f64::from_unknown(given)?;
                safe_integer(number).map_or(Value::Float(number), Value::Integer)
            }
            ValueType::BigInt => match BigInt::from_unknown(given)?.get_i64() {
                (number, true) => Value::Integer(number),
                _ => return refuse("an integer must fit 64 bits, with a sign"),
            },
            ValueType::Object if given.is_array()? => {
                let members = members(Object::from_unknown(given)?)?;
                Value::List(members.map(|each| self.value(each?, depth + 1)).collect::<Read<_>>()?)
            }
            ValueType::Object if given.is_date()? => {
                let milliseconds = safe_integer(JsDate::from_unknown(given)?.value_of()?);
                match milliseconds.and_then(|time| time.checked_mul(1000)) {
                    Some(microseconds) => Timestamp { microseconds, has_zone: true }.into(),
                    None => return refuse("the Date is invalid"),
                }
            }
            ValueType::Object => Value::Map(self.map(given, depth)?),
            _ => return refuse("a function or a symbol cannot be stored"),
        })
    }

    fn map(&mut self, given: Unknown, depth: usize) -> Read<Attributes> {
        if !is_plain(given)? {
            return refuse("expected a plain object");
        }
        let (object, mut map) = (Object::from_unknown(given)?, Attributes::new());
        for key in members(object.get_property_names()?)? {
            let key = key?;
            let (name, value): (_, Unknown) = (text(key)?, object.get_property_unchecked(key)?);
            if value.get_type()? == ValueType::Undefined && !self.refuses_undefined {
                continue;
            }
            match self.value(value, depth + 1) {
                Ok(value) => map.insert(name, value),
                Err(Problem::Refused(_, problem)) => {
                    return Err(Problem::Refused(Some(name), problem));
                }
                Err(thrown) => return Err(thrown),
            };
        }
        Ok(map)
    }
}

/// Not a `Map` or another class, whose contents its keys would leave out.
fn is_plain(given: Unknown) -> Result<bool> {
    if given.get_type()? != ValueType::Object {
        return Ok(false);
    }
    let prototype = Object::from_unknown(given)?.get_prototype()?;
    Ok(is_absent(prototype)? || is_absent(Object::from_unknown(prototype)?.get_prototype()?)?)
}

fn object(given: Unknown) -> Read<Attributes> {
    if is_absent(given)? { Ok(Attributes::new()) } else { Intake::default().map(given, 0) }
}

pub fn options(given: Unknown) -> Result<Attributes> {
    object(given).map_err(|problem| problem.of("options", None))
}

pub fn condition(given: Unknown) -> Result<Option<Condition>> {
    let refused = |problem: Problem| problem.of("where", None);
    let condition = match given.get_type()? {
        ValueType::Undefined | ValueType::Null => return Ok(None),
        ValueType::String => Condition::parse(&text(given).map_err(refused)?),
        _ => {
            let map = Intake { values: 0, refuses_undefined: true }.map(given, 0);
            Condition::from_value(Value::Map(map.map_err(refused)?))
        }
    };
    condition.map(Some).map_err(thrown)
}

fn id(given: Unknown) -> Read<Id> {
    let number = match given.get_type()? {
        ValueType::String => return text(given).map(Id::Text),
        ValueType::Number => {
            safe_integer(f64::from_unknown(given)?).and_then(|number| number.try_into().ok())
        }
        ValueType::BigInt => {
            let (_, number, is_exact) = BigInt::from_unknown(given)?.get_u64();
            is_exact.then_some(number)
        }
        _ => None,
    };
    let expected = "expected a string, a bigint from 0 to 2^64 - 1, or a safe integer from 0";
    number.map(Id::Number).map_or_else(|| refuse(expected), Ok)
}

fn payload(given: Unknown) -> Read<Payload> {
    if given.get_type()? == ValueType::String {
        return text(given).map(Payload::Text);
    }
    match Uint8ArraySlice::from_unknown(given) {
        Ok(bytes) => Ok(Payload::Bytes(bytes.to_vec())),
        Err(_) => refuse("expected a string or a Uint8Array"),
    }
}

fn column<T>(
    name: &'static str,
    array: Option<Object>,
    read: fn(Unknown) -> Read<T>,
) -> Result<Option<Vec<T>>> {
    let read =
        |(row, each): (_, Result<_>)| read(each?).map_err(|problem| problem.of(name, Some(row)));
    array.map(|array| members(array)?.enumerate().map(read).collect()).transpose()
}

pub fn ids(array: Option<Object>) -> Result<Option<Vec<Id>>> {
    column("ids", array, id)
}

/// From an object with an array, or nothing, for each field.
pub fn labels(given: Object) -> Result<Labels> {
    Ok(Labels {
        ids: ids(given.get("ids")?)?,
        payloads: column("payloads", given.get("payloads")?, payload)?,
        attributes: column("attributes", given.get("attributes")?, object)?,
    })
}
