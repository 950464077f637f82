//! One value of an Arrow array.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef};
use arrow_schema::{DataType, Field, FieldRef, TimeUnit};

use crate::input::base::{Datum, Parsed, refuse};
use crate::input::spelling::json_value;
use crate::{Attributes, Timestamp, Value};

pub(super) const EXTENSION: &str = "ARROW:extension:name";
pub(super) const UUID: &str = "arrow.uuid";
pub(super) const JSON: &str = "arrow.json";
const DAY_MICROSECONDS: i64 = 86_400_000_000;

pub(super) fn is_extension(field: &Field, name: &str) -> bool {
    field.metadata().get(EXTENSION).is_some_and(|found| found == name)
}

/// The field of a list's members, for every kind of list.
pub(super) fn member_of(kind: &DataType) -> Option<&FieldRef> {
    use DataType::*;
    match kind {
        List(member) | LargeList(member) | FixedSizeList(member, _) => Some(member),
        ListView(member) | LargeListView(member) => Some(member),
        _ => None,
    }
}

/// The members of one row, if `array` holds lists.
pub(super) fn members(array: &dyn Array, row: usize) -> Option<ArrayRef> {
    Some(match array.data_type() {
        DataType::List(_) => array.as_list::<i32>().value(row),
        DataType::LargeList(_) => array.as_list::<i64>().value(row),
        DataType::FixedSizeList(..) => array.as_fixed_size_list().value(row),
        DataType::ListView(_) => array.as_list_view::<i32>().value(row),
        DataType::LargeListView(_) => array.as_list_view::<i64>().value(row),
        _ => return None,
    })
}

/// Whether a field's values can be attributes.
pub(super) fn has_values(field: &Field) -> bool {
    use DataType::*;
    match field.data_type() {
        Null | Boolean | Date32 | Date64 | Timestamp(..) => true,
        Decimal256(..) => false,
        FixedSizeBinary(16) => is_extension(field, UUID),
        Struct(fields) => fields.iter().all(|field| has_values(field)),
        Map(entries, _) => has_values(entries),
        Dictionary(_, values) => has_values(&field.clone().with_data_type((**values).clone())),
        kind => {
            kind.is_numeric() || kind.is_string() || member_of(kind).is_some_and(|m| has_values(m))
        }
    }
}

pub(super) fn datum(field: &Field, array: &dyn Array, row: usize) -> Parsed<Datum> {
    macro_rules! value {
        ($type:ty) => {
            array.as_primitive::<$type>().value(row)
        };
    }
    let text = |text: &str| match is_extension(field, JSON) {
        true => json_value(text).map(Datum::Other),
        false => Ok(Datum::text(text)),
    };
    Ok(match array.data_type() {
        kind if array.is_null(row) || kind.is_null() => Datum::Other(Value::Null),
        DataType::Boolean => Datum::Other(array.as_boolean().value(row).into()),
        DataType::Int8 => Datum::Whole(value!(Int8Type).into()),
        DataType::Int16 => Datum::Whole(value!(Int16Type).into()),
        DataType::Int32 => Datum::Whole(value!(Int32Type).into()),
        DataType::Int64 => Datum::Whole(value!(Int64Type).into()),
        DataType::UInt8 => Datum::Whole(value!(UInt8Type).into()),
        DataType::UInt16 => Datum::Whole(value!(UInt16Type).into()),
        DataType::UInt32 => Datum::Whole(value!(UInt32Type).into()),
        DataType::UInt64 => Datum::Whole(value!(UInt64Type).into()),
        DataType::Float16 => Datum::Single(value!(Float16Type).into()),
        DataType::Float32 => Datum::Single(value!(Float32Type)),
        DataType::Float64 => Datum::Other(value!(Float64Type).into()),
        &DataType::Decimal32(_, scale) => decimal(value!(Decimal32Type).into(), scale),
        &DataType::Decimal64(_, scale) => decimal(value!(Decimal64Type).into(), scale),
        &DataType::Decimal128(_, scale) => decimal(value!(Decimal128Type), scale),
        DataType::Utf8 => text(array.as_string::<i32>().value(row))?,
        DataType::LargeUtf8 => text(array.as_string::<i64>().value(row))?,
        DataType::Utf8View => text(array.as_string_view().value(row))?,
        DataType::Binary => Datum::Bytes(array.as_binary::<i32>().value(row).into()),
        DataType::LargeBinary => Datum::Bytes(array.as_binary::<i64>().value(row).into()),
        DataType::BinaryView => Datum::Bytes(array.as_binary_view().value(row).into()),
        DataType::FixedSizeBinary(_) => match array.as_fixed_size_binary().value(row) {
            bytes if is_extension(field, UUID) => Datum::text(uuid(bytes)),
            bytes => Datum::Bytes(bytes.into()),
        },
        DataType::Date32 => {
            time(i64::from(value!(Date32Type)).checked_mul(DAY_MICROSECONDS), false)?
        }
        DataType::Date64 => time(value!(Date64Type).checked_mul(1000), false)?,
        DataType::Timestamp(unit, zone) => {
            let microseconds = match unit {
                TimeUnit::Second => value!(TimestampSecondType).checked_mul(1_000_000),
                TimeUnit::Millisecond => value!(TimestampMillisecondType).checked_mul(1000),
                TimeUnit::Microsecond => Some(value!(TimestampMicrosecondType)),
                TimeUnit::Nanosecond => Some(value!(TimestampNanosecondType).div_euclid(1000)),
            };
            time(microseconds, zone.is_some())?
        }
        DataType::Dictionary(..) => {
            let dictionary = array.as_any_dictionary();
            match datum(field, dictionary.keys(), row)? {
                Datum::Whole(key) => datum(field, dictionary.values(), key as usize)?,
                null => null,
            }
        }
        _ => Datum::Other(nested(array, row)?),
    })
}

fn nested(array: &dyn Array, row: usize) -> Parsed<Value> {
    let value = |field: &Field, array: &dyn Array, row| datum(field, array, row)?.into_value();
    let kind = array.data_type();
    if let Some((member, list)) = member_of(kind).zip(members(array, row)) {
        let values = (0..list.len()).map(|at| value(member, &list, at));
        return values.collect::<Parsed<_>>().map(Value::List);
    }
    let mut map = Attributes::new();
    if let Some(fields) = array.as_struct_opt() {
        for (field, column) in fields.fields().iter().zip(fields.columns()) {
            map.insert(field.name().clone(), value(field, column, row)?);
        }
    } else if let Some(entries) = array.as_map_opt().map(|maps| maps.value(row)) {
        let fields = entries.fields();
        for at in 0..entries.len() {
            let name = datum(&fields[0], entries.column(0), at)?.into_id()?;
            map.insert(name, value(&fields[1], entries.column(1), at)?);
        }
    } else {
        refuse!("values of the type {kind} are not read");
    }
    Ok(Value::Map(map))
}

fn decimal(digits: i128, scale: i8) -> Datum {
    match scale {
        0 => Datum::Whole(digits),
        // Through text, which rounds only once.
        _ => Datum::Other(format!("{digits}e{}", -i16::from(scale)).parse::<f64>().ok().into()),
    }
}

fn time(microseconds: Option<i64>, has_zone: bool) -> Parsed<Datum> {
    match microseconds {
        Some(microseconds) => Ok(Datum::Other(Timestamp { microseconds, has_zone }.into())),
        None => refuse!("the time is more than 290,000 years from 1970"),
    }
}

fn uuid(bytes: &[u8]) -> String {
    let digits = |(at, byte): (usize, &u8)| match at {
        4 | 6 | 8 | 10 => format!("-{byte:02x}"),
        _ => format!("{byte:02x}"),
    };
    bytes.iter().enumerate().map(digits).collect()
}
