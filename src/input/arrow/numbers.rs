//! An Arrow array of numbers as `f32`.

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_schema::{DataType, Field};

use super::datum::datum;
use crate::Value;
use crate::input::base::{Datum, Parsed, refuse};

/// Appends the values, none of which is null, and returns whether that rounded any of them.
pub(super) fn append(array: &dyn Array, values: &mut Vec<f32>) -> Parsed<bool> {
    let mut rounded = false;
    let mut narrow = |wide: f64| {
        rounded |= f64::from(wide as f32) != wide;
        wide as f32
    };
    macro_rules! convert {
        ($type:ty, $each:expr) => {
            values.extend(array.as_primitive::<$type>().values().iter().copied().map($each))
        };
    }
    match array.data_type() {
        DataType::Float32 => values.extend_from_slice(array.as_primitive::<Float32Type>().values()),
        DataType::Float16 => convert!(Float16Type, f32::from),
        DataType::Float64 => convert!(Float64Type, narrow),
        DataType::Int8 => convert!(Int8Type, f32::from),
        DataType::Int16 => convert!(Int16Type, f32::from),
        DataType::Int32 => convert!(Int32Type, |whole| narrow(whole.into())),
        DataType::Int64 => convert!(Int64Type, |whole| narrow(whole as f64)),
        DataType::UInt8 => convert!(UInt8Type, f32::from),
        DataType::UInt16 => convert!(UInt16Type, f32::from),
        DataType::UInt32 => convert!(UInt32Type, |whole| narrow(whole.into())),
        DataType::UInt64 => convert!(UInt64Type, |whole| narrow(whole as f64)),
        kind => {
            let field = Field::new("", kind.clone(), false);
            for row in 0..array.len() {
                values.push(match datum(&field, array, row)? {
                    Datum::Whole(whole) => narrow(whole as f64),
                    Datum::Single(value) => value,
                    Datum::Other(Value::Float(wide)) => narrow(wide),
                    Datum::Other(Value::Bool(bit)) => bit.into(),
                    _ => refuse!("values of the type {kind} are not numbers"),
                });
            }
        }
    }
    Ok(rounded)
}
