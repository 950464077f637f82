//! Parquet, a few pages at a time, through the parquet crate's Arrow reader.

mod nesting;
mod pages;

use std::ops::Range;
use std::sync::Arc;

use arrow_array::ArrayRef;
use arrow_schema::{Schema, SchemaRef};
use parquet::arrow::arrow_reader::{ParquetRecordBatchReader, RowSelection, RowSelector};
use parquet::arrow::{ProjectionMask, parquet_to_arrow_field_levels, parquet_to_arrow_schema};
use parquet::basic::LogicalType;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};

use super::batches::Batches;
use super::datum::{EXTENSION, UUID};
use crate::input::base::{BATCH_BYTES, Budget, Parsed, Stream, refuse, unreadable};
use pages::{Group, Shelf};

/// What the reader of one column holds: a dictionary and a page of a megabyte each, as writers aim
/// for, and the next page as it is stored.
const COLUMN_BYTES: u64 = 3 << 20;
/// A dictionary hides the size of its strings, so batches with strings are short.
const MAX_ROWS_WITH_STRINGS: usize = 2048;
const SAMPLE_ROWS: usize = 1000;

pub(crate) struct Parquet {
    shelf: Arc<Shelf>,
    metadata: ParquetMetaData,
    schema: SchemaRef,
    budget: Budget,
    /// The row group being read, its rows that are still to come, and its reader unless it is
    /// read in windows.
    group: usize,
    left: Range<usize>,
    reader: Option<ParquetRecordBatchReader>,
    next_group: usize,
}

pub(crate) fn open(stream: Stream, budget: Budget) -> Parsed<Parquet> {
    let (file, length) = stream.into_file()?;
    if nesting::is_too_deep(&file) {
        refuse!("the schema is nested more than {} deep", nesting::MAX_NESTING);
    }
    let metadata = ParquetMetaDataReader::new().parse_and_finish(&file).map_err(|error| {
        unreadable(error).within(format!("no footer in {length} bytes; it may be cut short"))
    })?;
    let (schema, shelf) =
        (Arc::new(schema(&metadata)?), Arc::new(Shelf::new(file, length, budget)));
    Ok(Parquet {
        shelf,
        metadata,
        schema,
        budget,
        group: 0,
        left: 0..0,
        reader: None,
        next_group: 0,
    })
}

/// From Parquet's own types. The Arrow schema that some writers add would only restore ways of
/// holding the same values, and might name a type that the crate lacks.
fn schema(metadata: &ParquetMetaData) -> Parsed<Schema> {
    let (descriptor, pairs) =
        (metadata.file_metadata().schema_descr(), metadata.file_metadata().key_value_metadata());
    let schema = parquet_to_arrow_schema(descriptor, None).map_err(unreadable)?;
    if schema.fields().len() != descriptor.root_schema().get_fields().len() {
        refuse!("the schema has a group without columns");
    }
    let fields = schema.fields().iter().zip(descriptor.root_schema().get_fields());
    let fields = fields.map(|(field, stored)| match stored.get_basic_info().logical_type_ref() {
        Some(LogicalType::Uuid) => (**field).clone().with_metadata([(EXTENSION, UUID)]),
        _ => (**field).clone(),
    });
    let pandas = pairs.into_iter().flatten().filter(|pair| pair.key == "pandas");
    let pandas = pandas.filter_map(|pair| Some((pair.key.clone(), pair.value.clone()?)));
    let pandas: std::collections::HashMap<_, _> = pandas.collect();
    Ok(Schema::new_with_metadata(fields.collect::<Vec<_>>(), pandas))
}

impl Parquet {
    fn rows_in(&self, group: usize) -> Parsed<usize> {
        self.metadata.row_group(group).num_rows().try_into().map_err(unreadable)
    }

    /// The chunks of a row group that hold these top-level columns.
    fn chunks(&self, group: usize, roots: &[usize]) -> Vec<&ColumnChunkMetaData> {
        let schema = self.metadata.file_metadata().schema_descr();
        let is_wanted =
            |leaf: usize| roots.binary_search(&schema.get_column_root_idx(leaf)).is_ok();
        let chunks = self.metadata.row_group(group).columns().iter().enumerate();
        chunks.filter(|&(leaf, _)| is_wanted(leaf)).map(|(_, chunk)| chunk).collect()
    }

    /// How many rows of these columns take about `bytes` as arrays.
    fn rows_within(&self, bytes: usize, group: usize, roots: &[usize]) -> Parsed<usize> {
        let (mut total, mut most) = (0_u64, usize::MAX);
        for chunk in self.chunks(group, roots) {
            let is_text = chunk.column_type() == parquet::basic::Type::BYTE_ARRAY;
            // Each value has its levels beside it while it is decoded.
            let decoded = chunk
                .num_values()
                .saturating_mul(if chunk.column_descr().max_rep_level() > 0 { 12 } else { 8 });
            let stored =
                chunk.unencoded_byte_array_data_bytes().unwrap_or(chunk.uncompressed_size());
            let stored = if is_text { stored } else { 0 };
            total = total.saturating_add(decoded.saturating_add(stored).max(0) as u64);
            if is_text && chunk.unencoded_byte_array_data_bytes().is_none() {
                most = MAX_ROWS_WITH_STRINGS;
            }
        }
        let row_bytes = (total / self.rows_in(group)?.max(1) as u64).max(8);
        Ok(((bytes as u64 / row_bytes) as usize).clamp(1, most))
    }

    fn reader(
        &self,
        group: usize,
        roots: &[usize],
        rows: Range<usize>,
        at_a_time: usize,
    ) -> Parsed<ParquetRecordBatchReader> {
        let schema = self.metadata.file_metadata().schema_descr();
        let mask = ProjectionMask::roots(schema, roots.iter().copied());
        let levels = parquet_to_arrow_field_levels(schema, mask, None).map_err(unreadable)?;
        let selectors = vec![RowSelector::skip(rows.start), RowSelector::select(rows.len())];
        let selection = (rows.start > 0).then(|| RowSelection::from(selectors));
        let group = Group { shelf: &self.shelf, metadata: &self.metadata, number: group };
        let at_a_time = at_a_time.min(rows.len());
        ParquetRecordBatchReader::try_new_with_row_groups(&levels, &group, at_a_time, selection)
            .map_err(|error| self.shelf.fault(error))
    }

    /// Some rows of one column, by a reader that is dropped at once.
    fn window(&self, group: usize, root: usize, rows: Range<usize>) -> Parsed<ArrayRef> {
        let batch = self.reader(group, &[root], rows.clone(), rows.len())?.next().transpose();
        match batch.map_err(|error| self.shelf.fault(error))? {
            Some(batch) if batch.num_rows() == rows.len() => Ok(batch.column(0).clone()),
            _ => refuse!("{FEWER_ROWS}"),
        }
    }

    fn start_group(&mut self, roots: &[usize]) -> Parsed<()> {
        let group = self.next_group;
        (self.group, self.next_group, self.left) = (group, group + 1, 0..self.rows_in(group)?);
        let held = |chunk: &&ColumnChunkMetaData| {
            (chunk.uncompressed_size().max(0) as u64).saturating_mul(2).min(COLUMN_BYTES)
        };
        let held: u64 = self.chunks(group, roots).iter().map(held).sum();
        self.reader = None;
        // Otherwise a column for each dimension would hold hundreds of pages at once.
        if !self.left.is_empty() && (held <= self.budget.share() as u64 || roots.len() <= 4) {
            let at_a_time = self.rows_within(BATCH_BYTES, group, roots)?;
            self.reader = Some(self.reader(group, roots, self.left.clone(), at_a_time)?);
        }
        Ok(())
    }
}

const FEWER_ROWS: &str = "the file is damaged: a column has other rows than it declares";

impl Batches for Parquet {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn rows(&self) -> Option<u64> {
        self.metadata.file_metadata().num_rows().try_into().ok()
    }

    fn sample(&mut self, root: usize) -> Parsed<Option<ArrayRef>> {
        let groups = self.metadata.row_groups();
        let Some(group) = groups.iter().position(|group| group.num_rows() > 0) else {
            return Ok(None);
        };
        let rows = self.rows_within(BATCH_BYTES, group, &[root])?.min(SAMPLE_ROWS);
        self.window(group, root, 0..rows.min(self.rows_in(group)?)).map(Some)
    }

    fn next(&mut self, roots: &[usize]) -> Parsed<Option<Vec<ArrayRef>>> {
        while self.left.is_empty() {
            if self.next_group == self.metadata.num_row_groups() {
                return Ok(None);
            }
            self.start_group(roots)?;
        }
        let arrays = match self.reader.as_mut().map(|reader| reader.next().transpose()) {
            Some(Ok(Some(batch))) if batch.num_rows() <= self.left.len() => {
                batch.columns().to_vec()
            }
            Some(Ok(_)) => refuse!("{FEWER_ROWS}"),
            Some(Err(error)) => return Err(self.shelf.fault(error)),
            None => {
                let count = self.rows_within(self.budget.share(), self.group, roots)?;
                let rows = self.left.start..self.left.start + count.min(self.left.len());
                let window = |&root: &usize| self.window(self.group, root, rows.clone());
                roots.iter().map(window).collect::<Parsed<_>>()?
            }
        };
        self.left.start += arrays[0].len();
        Ok(Some(arrays))
    }
}
