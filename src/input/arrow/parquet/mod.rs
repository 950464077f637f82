//! Parquet, a page at a time, through the parquet crate's column readers.

mod leaf;
mod nesting;
mod pages;

use std::fs::File;
use std::sync::Arc;

use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use crate::Id;
use crate::input::base::{
    Batch, Fault, Options, Parsed, Part, Remarks, Stream, check_finite, checked_dimensions, refuse,
    rows_per_batch, unreadable,
};
use crate::input::binary::transposed;
use crate::input::columns::{Content, Layout, Vector};
use leaf::{Leaf, Meaning};
use pages::Pages;

/// The size of strings is unknown until they are read, so batches with them are short.
const MAX_ROWS_WITH_STRINGS: usize = 2048;

pub(crate) struct Parquet {
    file: Arc<File>,
    metadata: ParquetMetaData,
    layout: Layout,
    /// The readers of the current row group; those of the vector come with their positions.
    vector: Vec<(usize, Leaf)>,
    id: Option<Leaf>,
    payload: Option<Leaf>,
    next_group: usize,
    left_in_group: usize,
    next_row: u64,
    dimensions: Option<usize>,
}

impl Parquet {
    pub fn open(stream: Stream, options: &Options, remarks: &mut Remarks) -> Parsed<Self> {
        let Some((file, length)) = stream.file else {
            refuse!("Parquet is read from a plain file, not from a pipe or through gzip");
        };
        if nesting::is_too_deep(&file) {
            refuse!("the schema is nested more than {} deep", nesting::MAX_NESTING);
        }
        let metadata = ParquetMetaDataReader::new().parse_and_finish(&file).map_err(|error| {
            unreadable(error).within(format!("no footer in {length} bytes; it may be cut short"))
        })?;
        let schema = metadata.file_metadata().schema_descr();
        let columns = schema.columns().iter().map(|column| leaf::describe(column)).collect();
        let layout = Layout::choose(columns, options, remarks)?;

        let meaning = |at: usize| Meaning::of(&schema.column(at));
        let misfit = match &layout.vector {
            Vector::List(at) => {
                Some(at).filter(|&&at| layout.columns[at].content != Content::Lists)
            }
            Vector::Spread(all) => {
                all.iter().find(|&&at| layout.columns[at].content != Content::Numbers)
            }
        };
        if let Some(&at) = misfit {
            refuse!("{} holds neither numbers nor lists of numbers", layout.label(at));
        }
        for at in layout.id.into_iter().chain(layout.payload) {
            if schema.column(at).max_rep_level() > 0 || meaning(at) == Meaning::Unsupported {
                refuse!("{} holds neither numbers, strings nor bytes", layout.label(at));
            }
        }
        remarks.string_ids |= layout.id.is_some_and(|at| !meaning(at).is_number());
        Ok(Self {
            file: Arc::new(file),
            metadata,
            layout,
            vector: Vec::new(),
            id: None,
            payload: None,
            next_group: 0,
            left_in_group: 0,
            next_row: 0,
            dimensions: None,
        })
    }

    fn start_group(&mut self) -> Parsed<()> {
        let group = self.metadata.row_group(self.next_group);
        let rows = usize::try_from(group.num_rows()).map_err(unreadable)?;
        (self.next_group, self.left_in_group) = (self.next_group + 1, rows);
        if rows == 0 {
            return Ok(());
        }
        let open = |at: usize| -> Parsed<Leaf> {
            let pages = Pages::open(&self.file, group.column(at), rows).map_err(unreadable)?;
            Ok(Leaf::new(group.column(at).column_descr_ptr(), pages))
        };
        let vector = match &self.layout.vector {
            Vector::List(at) => std::slice::from_ref(at),
            Vector::Spread(all) => all,
        };
        self.vector = vector.iter().map(|&at| Ok((at, open(at)?))).collect::<Parsed<_>>()?;
        self.id = self.layout.id.map(open).transpose()?;
        self.payload = self.layout.payload.map(open).transpose()?;
        Ok(())
    }

    fn read_vectors(&mut self, rows: usize, remarks: &mut Remarks) -> Parsed<Batch> {
        let spread = matches!(self.layout.vector, Vector::Spread(_));
        let mut width = if spread { Some(1) } else { self.dimensions };
        let mut values = Vec::new();
        for (at, leaf) in &mut self.vector {
            let numbers = leaf.numbers(self.next_row, rows, &mut width, remarks);
            values.append(&mut numbers.map_err(|fault| fault.within(self.layout.label(*at)))?);
        }
        let dimensions = checked_dimensions((values.len() / rows) as u64)?;
        if spread {
            values = transposed(&values, rows);
        }
        check_finite(&values, dimensions, self.next_row)?;
        self.dimensions = Some(dimensions);
        Ok(Batch::of(dimensions, values))
    }

    fn read_labels(&mut self, rows: usize, batch: &mut Batch) -> Parsed<()> {
        let layout = &self.layout;
        let within = |at| move |fault: Fault| fault.within(layout.label(at));
        if let Some((leaf, at)) = self.id.as_mut().zip(layout.id) {
            let id = |(row, bytes): (u64, Option<Vec<u8>>)| match bytes.map(String::from_utf8) {
                Some(Ok(text)) => Ok(Id::Text(text)),
                Some(Err(_)) => refuse!("the id of row {row} (counted from 0) is not UTF-8"),
                None => refuse!("the id of row {row} (counted from 0) is null"),
            };
            let ids = (self.next_row..).zip(leaf.scalars(rows).map_err(within(at))?).map(id);
            batch.ids = Some(ids.collect::<Parsed<_>>().map_err(within(at))?);
        }
        if let Some((leaf, at)) = self.payload.as_mut().zip(layout.payload) {
            let payloads = leaf.scalars(rows).map_err(within(at))?;
            let payloads: Vec<_> = payloads.into_iter().map(Option::unwrap_or_default).collect();
            let column = self.metadata.file_metadata().schema_descr().column(at);
            batch.text_payloads = Meaning::of(&column) != Meaning::Binary;
            let broken = |bytes: &Vec<u8>| batch.text_payloads && str::from_utf8(bytes).is_err();
            if let Some(row) = payloads.iter().position(broken) {
                let (label, row) = (layout.label(at), self.next_row + row as u64);
                refuse!("{label}: the payload of row {row} (counted from 0) is not UTF-8");
            }
            batch.payloads = Some(payloads);
        }
        Ok(())
    }
}

impl Part for Parquet {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        while self.left_in_group == 0 {
            if self.next_group < self.metadata.num_row_groups() {
                self.start_group()?;
                continue;
            }
            let (declared, held) = (self.metadata.file_metadata().num_rows(), self.next_row);
            if self.rows() != Some(held) {
                refuse!("the footer says {declared} rows, but the file holds {held}");
            }
            return Ok(None);
        }
        // The schema does not give the length of a list, so the first batch is one row.
        let mut rows = self.dimensions.map_or(1, rows_per_batch).min(self.left_in_group);
        if self.id.is_some() || self.payload.is_some() {
            rows = rows.min(MAX_ROWS_WITH_STRINGS);
        }
        let mut batch = self.read_vectors(rows, remarks)?;
        self.read_labels(rows, &mut batch)?;
        self.left_in_group -= rows;
        self.next_row += rows as u64;
        Ok(Some(batch))
    }

    fn rows(&self) -> Option<u64> {
        self.metadata.file_metadata().num_rows().try_into().ok()
    }
}
