//! The columns that a schema offers: its fields, the fields of its structs, and pandas' index.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, FieldRef, Fields, Schema};
use serde_json::Value as Json;

use super::datum::{JSON, UUID, datum, has_values, is_extension, member_of};
use crate::Value;
use crate::input::base::{Datum, Parsed, Remarks};
use crate::input::columns::{Column, Content, Index};

/// What pandas calls an index without a name.
const UNNAMED_INDEX: &str = "__index_level_0__";

/// Where a column's values are.
#[derive(Clone)]
pub(super) enum Origin {
    /// A position in the schema, and then one in each struct on the way down.
    Field { path: Vec<usize>, field: FieldRef },
    /// A `RangeIndex`, which pandas keeps only in the metadata.
    Range { start: i64, step: i64 },
}

/// Some rows of a field, and which of them are null, by themselves or by a struct around them.
pub(super) struct Cells {
    pub field: FieldRef,
    pub array: ArrayRef,
    pub nulls: Option<NullBuffer>,
}

impl Cells {
    /// `array` is that of the path's first step.
    pub fn at(mut array: ArrayRef, path: &[usize], field: &FieldRef) -> Self {
        let mut nulls = array.logical_nulls();
        for &step in &path[1..] {
            array = array.as_struct().column(step).clone();
            nulls = NullBuffer::union(nulls.as_ref(), array.logical_nulls().as_ref());
        }
        Self { field: field.clone(), array, nulls }
    }

    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    pub fn datum(&self, row: usize) -> Parsed<Datum> {
        match self.is_null(row) {
            true => Ok(Datum::Other(Value::Null)),
            false => datum(&self.field, &self.array, row),
        }
    }
}

#[derive(Default)]
pub(super) struct Offer {
    pub columns: Vec<Column>,
    pub origins: Vec<Origin>,
}

impl Offer {
    pub fn of(schema: &Schema, rows: Option<u64>, remarks: &Remarks) -> Self {
        let mut offer = Self::default();
        offer.add_fields(schema.fields(), &[], None);
        let pandas = schema.metadata().get("pandas").map(|text| serde_json::from_str(text));
        let pandas: Json = pandas.and_then(Result::ok).unwrap_or_default();
        for level in pandas["index_columns"].as_array().into_iter().flatten() {
            match level.as_str() {
                Some(name) => offer.mark_index(name),
                None => offer.add_range(level, rows, remarks).unwrap_or_default(),
            }
        }
        offer
    }

    fn add_fields(&mut self, fields: &Fields, above: &[usize], parent: Option<usize>) {
        for (step, field) in fields.iter().enumerate() {
            let (path, kind) = ([above, &[step]].concat(), field.data_type());
            let name = match parent {
                Some(parent) => format!("{}.{}", self.columns[parent].name(), field.name()),
                None => field.name().clone(),
            };
            let plain = if let DataType::Dictionary(_, values) = kind { values } else { kind };
            let content = match kind {
                DataType::Null => Content::Nothing,
                _ if kind.is_integer() || kind.is_floating() => Content::Numbers,
                _ if member_of(kind).is_some_and(|m| m.data_type().is_numeric()) => Content::Lists,
                _ if is_extension(field, JSON) => Content::Other,
                _ if plain.is_string() || is_extension(field, UUID) => Content::Text,
                _ => Content::Other,
            };
            let length = if let &DataType::FixedSizeList(_, length) = kind { length } else { 0 };
            self.columns.push(Column {
                name: Some(name),
                content,
                whole: kind.is_integer(),
                length: length.try_into().unwrap_or(0),
                parent,
                opaque: !has_values(field),
                ..Column::default()
            });
            self.origins.push(Origin::Field { path: path.clone(), field: field.clone() });
            if let DataType::Struct(inner) = kind {
                self.add_fields(inner, &path, Some(self.columns.len() - 1));
            }
        }
    }

    fn mark_index(&mut self, name: &str) {
        if let Some(column) = self.columns.iter_mut().find(|column| column.name() == name) {
            let is_positions = name.starts_with("__index_level_") && column.whole;
            column.index = if is_positions { Index::Positions } else { Index::Labels };
        }
    }

    fn add_range(&mut self, range: &Json, rows: Option<u64>, remarks: &Remarks) -> Option<()> {
        let [start, stop, step] = ["start", "stop", "step"].map(|key| range[key].as_i64());
        let (start, stop, step) = (start?, stop?, step.filter(|&step| step != 0)?);
        let span = (i128::from(stop) - i128::from(start)) * i128::from(step.signum());
        let count = u128::try_from(span).unwrap_or(0).div_ceil(step.unsigned_abs().into());
        let name = range["name"].as_str();
        // Each part's own row numbers, or those of all parts, say nothing that is not known.
        let says_nothing = name.is_none()
            && step == 1
            && (start == 0 || u64::try_from(start) == Ok(remarks.rows_before))
            && remarks.id_name.as_deref() != Some(UNNAMED_INDEX);
        // Tools that filter a table keep its metadata, which then describes other rows.
        if says_nothing || count != u128::from(rows?) {
            return None;
        }
        let index = if name.is_some() { Index::Labels } else { Index::Positions };
        // Beside a column of its name, an index is a copy of that, as `drop=False` leaves it.
        let name = name.unwrap_or(UNNAMED_INDEX);
        if self.columns.iter().all(|column| column.name() != name) {
            let (name, content) = (Some(name.to_owned()), Content::Numbers);
            self.columns.push(Column { name, content, whole: true, index, ..Column::default() });
            self.origins.push(Origin::Range { start, step });
        }
        Some(())
    }
}
