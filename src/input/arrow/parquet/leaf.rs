//! One column of a row group, as numbers, lists, ids or payloads.

use half::f16;
use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::data_type::ByteArray;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::Pages;
use crate::input::base::{Parsed, ROUNDED, Remarks, refuse, unreadable};
use crate::input::columns::{Column, Content};

/// What a column's values mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    Float,
    Signed,
    Unsigned,
    Text,
    Uuid,
    Binary,
    /// Dates, decimals, booleans and the like.
    Unsupported,
}

impl Meaning {
    pub fn of(column: &ColumnDescriptor) -> Self {
        use ConvertedType::*;
        let logical = column.logical_type_ref();
        match (column.physical_type(), column.converted_type()) {
            (Type::FLOAT | Type::DOUBLE, _) => Self::Float,
            (Type::INT32 | Type::INT64, INT_8 | INT_16 | INT_32 | INT_64) => Self::Signed,
            (Type::INT32 | Type::INT64, NONE) if logical.is_none() => Self::Signed,
            (Type::INT32 | Type::INT64, UINT_8 | UINT_16 | UINT_32 | UINT_64) => Self::Unsigned,
            (Type::BYTE_ARRAY, UTF8 | JSON | ENUM) => Self::Text,
            (Type::FIXED_LEN_BYTE_ARRAY, _) if logical == Some(&LogicalType::Float16) => {
                Self::Float
            }
            (Type::FIXED_LEN_BYTE_ARRAY, _) if logical == Some(&LogicalType::Uuid) => Self::Uuid,
            (Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY, NONE | BSON) => Self::Binary,
            _ => Self::Unsupported,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Float | Self::Signed | Self::Unsigned)
    }
}

pub(super) fn describe(column: &ColumnDescriptor) -> Column {
    let (meaning, depth, path) =
        (Meaning::of(column), column.max_rep_level(), column.path().parts());
    // Each level of lists adds `list.element` to the path.
    let named = path.len().saturating_sub(2 * depth as usize).max(1);
    let in_map = path.iter().any(|part| part == "key_value");
    let content = match depth {
        0 if meaning.is_number() => Content::Numbers,
        0 if matches!(meaning, Meaning::Text | Meaning::Uuid) => Content::Text,
        1 if meaning.is_number() && !in_map => Content::Lists,
        _ => Content::Other,
    };
    let whole = matches!(meaning, Meaning::Signed | Meaning::Unsigned);
    Column { name: Some(path[..named].join(".")), content, whole, ..Column::default() }
}

/// The values of some rows, without their nulls.
enum Values {
    F32(Vec<f32>),
    F64(Vec<f64>),
    Integers(Vec<i128>),
    Bytes(Vec<ByteArray>),
}

pub(super) struct Leaf {
    reader: ColumnReader,
    column: ColumnDescPtr,
    /// Parquet's definition levels for the last rows read: below the maximum means null or empty.
    defined: Vec<i16>,
    /// Its repetition levels: 0 starts a row.
    repeated: Vec<i16>,
}

impl Leaf {
    pub fn new(column: ColumnDescPtr, pages: Pages) -> Self {
        let reader = get_column_reader(column.clone(), Box::new(pages));
        Self { reader, column, defined: Vec::new(), repeated: Vec::new() }
    }

    /// The numbers of the next rows, which start at the file's row `first`. Every row must have
    /// `width` of them; the first row sets it if it is unknown.
    pub fn numbers(
        &mut self,
        first: u64,
        rows: usize,
        width: &mut Option<usize>,
        remarks: &mut Remarks,
    ) -> Parsed<Vec<f32>> {
        let values = self.read(rows)?;
        let full = self.column.max_def_level();
        if let Some(at) = self.defined.iter().position(|&level| level != full) {
            let starts = self.repeated.get(1..=at).map(|before| before.iter().filter(|&&r| r == 0));
            let row = first + starts.map_or(at, Iterator::count) as u64;
            refuse!("row {row} (counted from 0) is null, is empty or has a null in it");
        }
        for (row, levels) in (first..).zip(self.repeated.chunk_by(|_, &next| next != 0)) {
            let (found, expected) = (levels.len(), *width.get_or_insert(levels.len()));
            if found != expected {
                refuse!("row {row} has {found} dimensions, but the rows before it have {expected}");
            }
        }
        let mut rounded = false;
        let mut narrow = |wide: f64| {
            rounded |= f64::from(wide as f32) != wide;
            wide as f32
        };
        let half = |bytes: &ByteArray| match *bytes.data() {
            [low, high] => f16::from_le_bytes([low, high]).to_f32(),
            _ => f32::NAN,
        };
        let values: Vec<f32> = match values {
            Values::F32(values) => values,
            Values::F64(values) => values.into_iter().map(narrow).collect(),
            Values::Integers(values) => values.into_iter().map(|n| narrow(n as f64)).collect(),
            Values::Bytes(values) => values.iter().map(half).collect(),
        };
        if rounded {
            remarks.note(ROUNDED);
        }
        if values.len() != rows * *width.get_or_insert(1) {
            refuse!("the file is damaged: rows from {first} have the wrong number of values");
        }
        Ok(values)
    }

    /// The next rows as text or bytes, with `None` for null.
    pub fn scalars(&mut self, rows: usize) -> Parsed<Vec<Option<Vec<u8>>>> {
        fn printed<T: ToString>(values: Vec<T>) -> Vec<Vec<u8>> {
            values.iter().map(|value| value.to_string().into()).collect()
        }
        let values = match (self.read(rows)?, Meaning::of(&self.column)) {
            (Values::F32(values), _) => printed(values),
            (Values::F64(values), _) => printed(values),
            (Values::Integers(values), _) => printed(values),
            (Values::Bytes(_), Meaning::Float) => refuse!("float16 is read only as vectors"),
            (Values::Bytes(values), Meaning::Uuid) => values.iter().map(uuid).collect(),
            (Values::Bytes(values), _) => values.iter().map(|b| b.data().to_vec()).collect(),
        };
        let (mut values, full) = (values.into_iter(), self.column.max_def_level());
        let present = |row| self.defined.get(row).is_none_or(|&level| level == full);
        Ok((0..rows).map(|row| if present(row) { values.next() } else { None }).collect())
    }

    fn read(&mut self, rows: usize) -> Parsed<Values> {
        self.defined.clear();
        self.repeated.clear();
        macro_rules! read {
            ($reader:expr) => {{
                let (mut values, defined, repeated) =
                    (vec![], &mut self.defined, &mut self.repeated);
                let read = $reader.read_records(rows, Some(defined), Some(repeated), &mut values);
                if read.map_err(unreadable)?.0 != rows {
                    refuse!("the file is damaged: the column has fewer rows than it declares");
                }
                values
            }};
        }
        let unsigned = Meaning::of(&self.column) == Meaning::Unsigned;
        Ok(match &mut self.reader {
            ColumnReader::FloatColumnReader(reader) => Values::F32(read!(reader)),
            ColumnReader::DoubleColumnReader(reader) => Values::F64(read!(reader)),
            ColumnReader::Int32ColumnReader(reader) => {
                let widen = |n: i32| if unsigned { i128::from(n as u32) } else { n.into() };
                Values::Integers(read!(reader).into_iter().map(widen).collect())
            }
            ColumnReader::Int64ColumnReader(reader) => {
                let widen = |n: i64| if unsigned { i128::from(n as u64) } else { n.into() };
                Values::Integers(read!(reader).into_iter().map(widen).collect())
            }
            ColumnReader::ByteArrayColumnReader(reader) => Values::Bytes(read!(reader)),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                Values::Bytes(read!(reader).into_iter().map(Into::into).collect())
            }
            _ => refuse!("its type is not a number, a string or bytes"),
        })
    }
}

fn uuid(bytes: &ByteArray) -> Vec<u8> {
    let digits = |(at, byte): (usize, &u8)| match at {
        4 | 6 | 8 | 10 => format!("-{byte:02x}"),
        _ => format!("{byte:02x}"),
    };
    bytes.data().iter().enumerate().map(digits).collect::<String>().into()
}
