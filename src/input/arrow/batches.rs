//! Where a table's arrays come from.

use arrow_array::{ArrayRef, RecordBatch, RecordBatchReader};
use arrow_schema::SchemaRef;

use crate::input::base::{Parsed, unreadable};

/// What messages call a table that is no file.
pub(crate) const NAME: &str = "table";

/// A table, some rows at a time. Columns are counted among the schema's top-level fields.
pub(crate) trait Batches: Send {
    fn schema(&self) -> SchemaRef;

    /// The number of rows, if it is known without reading them.
    fn rows(&self) -> Option<u64>;

    /// The first rows of a column, which [`next`](Self::next) still gives. `None` if there are none.
    fn sample(&mut self, column: usize) -> Parsed<Option<ArrayRef>>;

    /// The next rows of these columns, which are ascending and the same in every call.
    fn next(&mut self, columns: &[usize]) -> Parsed<Option<Vec<ArrayRef>>>;
}

type Rest = Box<dyn Iterator<Item = Parsed<RecordBatch>> + Send>;

/// Batches that come whole, and only once.
pub(crate) struct Pulled {
    schema: SchemaRef,
    rows: Option<u64>,
    first: Option<RecordBatch>,
    rest: Rest,
}

impl Pulled {
    pub fn from_reader(
        reader: impl RecordBatchReader + Send + 'static,
        rows: Option<u64>,
    ) -> Parsed<Self> {
        Self::new(reader.schema(), rows, reader.map(|batch| batch.map_err(unreadable)))
    }

    pub fn new(
        schema: SchemaRef,
        rows: Option<u64>,
        batches: impl Iterator<Item = Parsed<RecordBatch>> + Send + 'static,
    ) -> Parsed<Self> {
        let is_empty =
            |batch: &Parsed<RecordBatch>| batch.as_ref().is_ok_and(|b| b.num_rows() == 0);
        let mut rest = Box::new(batches.filter(move |batch| !is_empty(batch)).fuse());
        Ok(Self { schema, rows, first: rest.next().transpose()?, rest })
    }
}

impl Batches for Pulled {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn rows(&self) -> Option<u64> {
        self.rows
    }

    fn sample(&mut self, column: usize) -> Parsed<Option<ArrayRef>> {
        Ok(self.first.as_ref().map(|batch| batch.column(column).clone()))
    }

    fn next(&mut self, columns: &[usize]) -> Parsed<Option<Vec<ArrayRef>>> {
        let batch = self.first.take().map(Ok).or_else(|| self.rest.next()).transpose()?;
        Ok(batch.map(|batch| columns.iter().map(|&at| batch.column(at).clone()).collect()))
    }
}
