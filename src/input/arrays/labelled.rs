//! Vectors from one reader, with their ids, payloads and attributes from others.

use crate::input::base::{BATCH_BYTES, Batch, Datum, Parsed, Part, Remarks, refuse};
use crate::{Attributes, Value};

/// A value for each row.
pub(crate) struct Labels {
    /// How messages refer to them.
    pub place: String,
    pub values: Box<dyn Iterator<Item = Parsed<Datum>> + Send>,
}

impl Labels {
    fn next<T>(&mut self, row: u64, convert: impl FnOnce(Datum) -> Parsed<T>) -> Parsed<T> {
        let Some(datum) = self.values.next() else {
            refuse!("{} ends after {row} rows, before the vectors do", self.place);
        };
        let datum = datum.map_err(|fault| fault.within(&self.place))?;
        convert(datum).map_err(|f| f.within(format!("{}: row {row} (counted from 0)", self.place)))
    }
}

pub(crate) struct Labelled {
    vectors: Box<dyn Part>,
    pub rows: Option<u64>,
    pub ids: Option<Labels>,
    pub payloads: Option<Labels>,
    /// By name. Those without a name give a map of attributes for each row.
    pub attributes: Vec<(Option<String>, Labels)>,
    /// Vectors that have been read, and how many of their rows were handed over.
    held: (Batch, usize),
    next_row: u64,
}

impl Labelled {
    pub fn new(vectors: Box<dyn Part>) -> Self {
        let (rows, held, attributes) = (vectors.rows(), Default::default(), Vec::new());
        Self { vectors, rows, ids: None, payloads: None, attributes, held, next_row: 0 }
    }

    fn labels(&mut self) -> impl Iterator<Item = &mut Labels> {
        let attributes = self.attributes.iter_mut().map(|(_, labels)| labels);
        self.ids.iter_mut().chain(&mut self.payloads).chain(attributes)
    }

    /// Returns about what they take of memory.
    fn label_row(&mut self, batch: &mut Batch, remarks: &mut Remarks) -> Parsed<usize> {
        let (row, mut bytes) = (self.next_row, 0);
        if let Some(ids) = &mut self.ids {
            bytes += batch.push_id(ids.next(row, |datum| {
                remarks.string_ids |= matches!(datum, Datum::Other(Value::Text(_)));
                datum.into_id()
            })?);
        }
        if let Some(payloads) = &mut self.payloads {
            let datum = payloads.next(row, Ok)?;
            let is_text = !matches!(datum, Datum::Bytes(_));
            bytes += batch.push_payload(datum.into_bytes().unwrap_or_default(), is_text);
        }
        if !self.attributes.is_empty() {
            let mut all = Attributes::new();
            for (name, labels) in &mut self.attributes {
                match (name, labels.next(row, Datum::into_value)?) {
                    (Some(name), value) => drop(all.insert(name.clone(), value)),
                    (None, Value::Map(map)) => all.extend(map),
                    (None, _) => {
                        refuse!("{}: row {row} (counted from 0) is no object", labels.place)
                    }
                }
            }
            bytes += batch.push_attributes(all);
        }
        self.next_row += 1;
        Ok(bytes)
    }
}

impl Part for Labelled {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        if self.labels().next().is_none() {
            return self.vectors.next_batch(remarks);
        }
        if self.held.1 == self.held.0.rows() {
            self.held = (self.vectors.next_batch(remarks)?.unwrap_or_default(), 0);
        }
        let (dimensions, first, rows) = (self.held.0.dimensions, self.held.1, self.held.0.rows());
        if rows == 0 {
            let total = self.next_row;
            for labels in self.labels() {
                if labels.values.next().transpose().map_err(|f| f.within(&labels.place))?.is_some()
                {
                    refuse!("{} has more rows than the {total} vectors", labels.place);
                }
            }
            return Ok(None);
        }
        let (mut batch, mut bytes) = (Batch::of(dimensions, Vec::new()), 0);
        while self.held.1 < rows && bytes < BATCH_BYTES {
            bytes += self.label_row(&mut batch, remarks)?;
            self.held.1 += 1;
        }
        batch.values = self.held.0.values[first * dimensions..self.held.1 * dimensions].to_vec();
        Ok(Some(batch))
    }

    fn rows(&self) -> Option<u64> {
        self.rows
    }

    fn dimensions(&self) -> Option<usize> {
        self.vectors.dimensions()
    }
}
