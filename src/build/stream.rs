//! Building from rows that arrive one at a time.

use std::fmt;

use super::Builder;
use crate::storage::Draft;
use crate::vectors::check_row;
use crate::{Error, Id, Info, Payload, Result, Vectors};

/// A build that takes its rows one at a time, from [`Builder::stream`].
///
/// The output directory is locked from the start. Dropping the writer leaves it as it was.
///
/// ```
/// use nearcut::{Builder, Metric};
///
/// # let folder = tempfile::tempdir().unwrap();
/// let mut writer = Builder::new(Metric::L2).stream(2, folder.path())?;
/// writer.push_row(&[0.0, 1.0], Some("up".into()), None)?;
/// writer.push_row(&[0.0, -1.0], Some("down".into()), None)?;
/// assert_eq!(writer.finish()?.vectors, 2);
/// # Ok::<(), nearcut::Error>(())
/// ```
#[must_use = "nothing is built until `finish` is called"]
pub struct RowWriter {
    builder: Builder,
    dimensions: usize,
    values: Vec<f32>,
    ids: Vec<Id>,
    payloads: Vec<Payload>,
    draft: Draft,
}

impl RowWriter {
    pub(super) fn new(builder: Builder, dimensions: usize, draft: Draft) -> Self {
        Self {
            builder,
            dimensions,
            values: Vec::new(),
            ids: Vec::new(),
            payloads: Vec::new(),
            draft,
        }
    }

    /// Adds a row. After an error the writer is as it was before the call.
    pub fn push(&mut self, vector: &[f32]) -> Result<()> {
        self.push_row(vector, None, None)
    }

    /// Adds a row with its id, its payload or both. What one row has, all must have.
    pub fn push_row(
        &mut self,
        vector: &[f32],
        id: Option<Id>,
        payload: Option<Payload>,
    ) -> Result<()> {
        let row = self.values.len() / self.dimensions;
        check_row(row, vector, self.dimensions)?;
        for (name, given, earlier) in [
            ("ids", id.is_some(), self.ids.len()),
            ("payloads", payload.is_some(), self.payloads.len()),
        ] {
            if earlier != if given { row } else { 0 } {
                return Err(Error::argument(
                    name,
                    format!("of rows 0 and {row}, only one has one"),
                ));
            }
        }
        self.values.extend_from_slice(vector);
        self.ids.extend(id);
        self.payloads.extend(payload);
        Ok(())
    }

    /// Gives the ids of all rows at once, for when they are known only at the end.
    pub fn set_ids<I: Into<Id>>(&mut self, ids: impl IntoIterator<Item = I>) {
        self.builder.labels.ids = Some(ids.into_iter().map(Into::into).collect());
    }

    /// Builds and publishes the index.
    pub fn finish(self) -> Result<Info> {
        let Self { mut builder, dimensions, values, ids, payloads, draft } = self;
        adopt("ids", &mut builder.labels.ids, ids)?;
        adopt("payloads", &mut builder.labels.payloads, payloads)?;
        builder.build_into(Vectors::new(&values, dimensions), draft)
    }
}

fn adopt<T>(name: &'static str, all: &mut Option<Vec<T>>, pushed: Vec<T>) -> Result<()> {
    if !pushed.is_empty() && all.replace(pushed).is_some() {
        return Err(Error::argument(name, "were given both with the rows and all at once"));
    }
    Ok(())
}

impl fmt::Debug for RowWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.values.len() / self.dimensions;
        f.debug_struct("RowWriter").field("rows", &rows).finish_non_exhaustive()
    }
}
