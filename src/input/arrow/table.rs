//! From Arrow arrays to batches of rows.

use std::ops::Range;

use arrow_array::Array;
use arrow_schema::DataType;

use super::batches::Batches;
use super::datum::{UUID, is_extension, members};
use super::schema::{Cells, Offer, Origin};
use super::{numbers, sample};
use crate::Value;
use crate::input::base::{
    BATCH_BYTES, Batch, Datum, Fault, Options, Parsed, Part, ROUNDED, Remarks, check_finite,
    checked_dimensions, refuse, rows_per_batch,
};
use crate::input::binary::transposed;
use crate::input::columns::{Layout, Vector};
use crate::input::spelling::list;

pub(crate) struct Table {
    batches: Box<dyn Batches>,
    layout: Layout,
    origins: Vec<Origin>,
    /// The schema's fields that are read.
    roots: Vec<usize>,
    /// For each column that is read, the rows in hand.
    cells: Vec<Option<Cells>>,
    /// Those of the rows in hand that are still to be handed over.
    left: Range<usize>,
    next_row: u64,
    dimensions: Option<usize>,
}

impl Table {
    pub fn open(
        mut batches: Box<dyn Batches>,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Parsed<Self> {
        let Offer { mut columns, origins } = Offer::of(&batches.schema(), batches.rows(), remarks);
        sample::observe(&mut *batches, &mut columns, &origins, options)?;
        let layout = Layout::choose(columns, options, remarks)?;
        let (mut dimensions, spread) = (None, layout.vector.columns());
        if let Vector::Spread(_) = layout.vector {
            dimensions = Some(spread.len());
        } else if let Origin::Field { field, .. } = &origins[spread[0]]
            && let &DataType::FixedSizeList(_, length) = field.data_type()
        {
            dimensions = Some(checked_dimensions(length as u64)?);
        }
        let used = spread.iter().chain(&layout.id).chain(&layout.payload);
        let mut roots = Vec::new();
        for &at in used.chain(layout.attributes.iter().flatten()) {
            if let Origin::Field { path, .. } = &origins[at] {
                roots.push(path[0]);
            }
        }
        if roots.is_empty() {
            refuse!("{} is the index, and holds no vectors", layout.label(spread[0]));
        }
        roots.sort_unstable();
        roots.dedup();
        let cells = Vec::new();
        Ok(Self { batches, layout, origins, roots, cells, left: 0..0, next_row: 0, dimensions })
    }

    /// Returns false at the end.
    fn take_more(&mut self) -> Parsed<bool> {
        // First, so that two lots of rows are never held at once.
        self.cells.clear();
        let Some(arrays) = self.batches.next(&self.roots)? else {
            return match self.batches.rows().filter(|&rows| rows != self.next_row) {
                Some(rows) => refuse!("declares {rows} rows, but holds {}", self.next_row),
                None => Ok(false),
            };
        };
        let cells = |origin: &Origin| {
            let Origin::Field { path, field } = origin else { return None };
            Some(Cells::at(arrays[self.roots.binary_search(&path[0]).ok()?].clone(), path, field))
        };
        self.cells = self.origins.iter().map(cells).collect();
        self.left = 0..arrays[0].len();
        Ok(true)
    }

    /// The number in the file of a row in hand.
    fn number(&self, row: usize) -> u64 {
        self.next_row + (row - self.left.start) as u64
    }

    fn datum<T>(
        &self,
        at: usize,
        row: usize,
        convert: impl FnOnce(Datum) -> Parsed<T>,
    ) -> Parsed<T> {
        let number = self.number(row);
        let datum = match (&self.cells[at], &self.origins[at]) {
            (Some(cells), _) => cells.datum(row),
            (_, &Origin::Range { start, step }) => {
                Ok(Datum::Whole(i128::from(start) + i128::from(step) * i128::from(number)))
            }
            _ => Ok(Datum::Other(Value::Null)),
        };
        datum.and_then(convert).map_err(|fault| self.place(at, row, fault))
    }

    fn place(&self, at: usize, row: usize, fault: Fault) -> Fault {
        fault.within(format!(
            "{}: row {} (counted from 0)",
            self.layout.label(at),
            self.number(row)
        ))
    }

    /// Returns about what they take of memory.
    fn label_row(&self, row: usize, batch: &mut Batch, remarks: &mut Remarks) -> Parsed<usize> {
        let mut bytes = 0;
        if let Some(at) = self.layout.id {
            bytes += batch.push_id(self.datum(at, row, |datum| {
                remarks.string_ids |=
                    matches!(datum, Datum::Bytes(_) | Datum::Other(Value::Text(_)));
                datum.into_id()
            })?);
        }
        if let Some(at) = self.layout.payload {
            let is_text = self.cells[at].as_ref().is_none_or(|cells| !holds_bytes(cells));
            let payload = self.datum(at, row, |datum| Ok(datum.into_bytes()))?;
            bytes += batch.push_payload(payload.unwrap_or_default(), is_text);
        }
        if let Some(attributes) = &self.layout.attributes {
            let named = |&at: &usize| {
                Ok((self.layout.attribute_name(at), self.datum(at, row, Datum::into_value)?))
            };
            bytes += batch.push_attributes(attributes.iter().map(named).collect::<Parsed<_>>()?);
        }
        Ok(bytes)
    }

    /// Returns whether a value was rounded.
    fn read_list(&mut self, at: usize, row: usize, values: &mut Vec<f32>) -> Parsed<bool> {
        let (start, cells) = (values.len(), self.cells[at].as_ref().filter(|c| !c.is_null(row)));
        let read = match cells.and_then(|cells| members(&cells.array, row)) {
            Some(list) if list.is_empty() || list.null_count() > 0 => Err(missing()),
            Some(list) => numbers::append(&list, values),
            None => match self.datum(at, row, Ok)? {
                Datum::Other(Value::Null) => Err(missing()),
                Datum::Bytes(_) => {
                    Err(Fault::Problem("holds bytes, and no list of numbers".into()))
                }
                spelt => {
                    let text = spelt.into_bytes().unwrap_or_default();
                    list::parse(String::from_utf8_lossy(&text).trim(), values).map(|()| false)
                }
            },
        };
        let rounded = read.map_err(|fault| self.place(at, row, fault))?;
        let found = checked_dimensions((values.len() - start) as u64)?;
        let expected = *self.dimensions.get_or_insert(found);
        if found != expected {
            let (label, row) = (self.layout.label(at), self.number(row));
            refuse!(
                "{label}: row {row} has {found} dimensions, but the rows before it have {expected}"
            );
        }
        Ok(rounded)
    }

    fn read_spread(&self, rows: Range<usize>, values: &mut Vec<f32>) -> Parsed<bool> {
        let (mut by_column, mut rounded) = (Vec::new(), false);
        for &at in self.layout.vector.columns() {
            let Some(cells) = &self.cells[at] else {
                refuse!("{} is the index, and no dimension", self.layout.label(at));
            };
            if let Some(row) = rows.clone().find(|&row| cells.is_null(row)) {
                return Err(self.place(at, row, missing()));
            }
            let appended =
                numbers::append(&cells.array.slice(rows.start, rows.len()), &mut by_column);
            rounded |= appended.map_err(|fault| fault.within(self.layout.label(at)))?;
        }
        *values = transposed(&by_column, rows.len());
        Ok(rounded)
    }
}

impl Part for Table {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        while self.left.is_empty() {
            if !self.take_more()? {
                return Ok(None);
            }
        }
        let (mut batch, mut end) = (Batch::default(), self.left.start);
        let (mut bytes, mut rounded) = (0, false);
        let is_full =
            |rows, dimensions: Option<_>| dimensions.is_some_and(|d| rows >= rows_per_batch(d));
        while end < self.left.end
            && bytes < BATCH_BYTES
            && !is_full(end - self.left.start, self.dimensions)
        {
            if let Vector::List(at) = self.layout.vector {
                rounded |= self.read_list(at, end, &mut batch.values)?;
            }
            bytes += self.label_row(end, &mut batch, remarks)?;
            end += 1;
        }
        if let Vector::Spread(_) = self.layout.vector {
            rounded = self.read_spread(self.left.start..end, &mut batch.values)?;
        }
        if rounded {
            remarks.note(ROUNDED);
        }
        batch.dimensions = self.dimensions.unwrap_or(1);
        check_finite(&batch.values, batch.dimensions, self.next_row)?;
        (self.next_row, self.left.start) = (self.number(end), end);
        Ok(Some(batch))
    }

    fn rows(&self) -> Option<u64> {
        self.batches.rows()
    }

    fn dimensions(&self) -> Option<usize> {
        self.dimensions
    }
}

fn missing() -> Fault {
    Fault::Problem("the vector is null, is empty or has a null in it".into())
}

fn holds_bytes(cells: &Cells) -> bool {
    let kind = cells.field.data_type();
    let kind = if let DataType::Dictionary(_, values) = kind { values } else { kind };
    kind.is_binary() && !is_extension(&cells.field, UUID)
}
