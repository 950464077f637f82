//! What the reader of every format offers.

use std::collections::HashMap;

use super::batch::Batch;
use super::fault::Parsed;

/// The reader of one file.
pub(crate) trait Part: Send {
    /// The next rows, at least one, or `None` at the end.
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>>;

    /// The number of rows, if it is known without reading them.
    fn rows(&self) -> Option<u64> {
        None
    }

    /// The dimensions, if they are known without reading a row.
    fn dimensions(&self) -> Option<usize> {
        None
    }
}

/// What readers find out besides the rows, and pass on to those of later files.
#[derive(Default)]
pub(crate) struct Remarks {
    /// Things to tell the user. The source reports each text once.
    pub notes: Vec<String>,
    /// The file marks its ids as strings, so digits stay strings too.
    pub string_ids: bool,
    /// The names of the dimensions in the first file that has a column for each.
    pub dimension_names: Option<Vec<String>>,
    /// Whether the first table had ids, and the name of their column.
    pub has_ids: Option<bool>,
    pub id_name: Option<String>,
    /// The rows of the files before this one.
    pub rows_before: u64,
    /// The file is an export of an index whose ids were its row numbers.
    pub numbered_rows: bool,
    /// For each attribute of a text table, a bit for each kind of value that its column holds.
    pub spellings: HashMap<String, u8>,
    /// The metric that the file declares.
    pub metric: Option<&'static str>,
}

impl Remarks {
    pub fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}
