//! What the reader of every format offers.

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

/// What readers find out besides the rows.
#[derive(Default)]
pub(crate) struct Remarks {
    /// Things to tell the user. The source reports each text once.
    pub notes: Vec<String>,
    /// The file marks its ids as strings, so digits stay strings too.
    pub string_ids: bool,
    /// The names of the dimensions in the first file that has a column for each.
    pub dimension_names: Option<Vec<String>>,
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
