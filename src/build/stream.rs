//! Building from rows that arrive one at a time.

use std::borrow::Cow;
use std::fmt;

use super::attributes::AttributeTape;
use super::budget::{Budget, MIN_THRIFTY, Size};
use super::labels::{PayloadTape, id_bytes};
use super::{Builder, Input, Monitor, Rounded};
use crate::attributes::{Row, encode_row};
use crate::format::PartManifest;
use crate::storage::{Draft, Tape};
use crate::vectors::check_row;
use crate::{Attributes, Error, Id, Info, Payload, Result};

/// Rows between looks at whether the memory budget can still hold the build, since each look asks
/// the disk for its free space.
const CHECK_ROWS: usize = 4096;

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
    pub(super) builder: Builder,
    pub(super) monitor: Monitor,
    pub(super) size: Size,
    values: Tape<f32>,
    pub(super) ids: Vec<Id>,
    /// Whether the ids so far are only an export's row numbers.
    pub(super) ids_are_rows: bool,
    payloads: PayloadTape,
    attributes: AttributeTape,
    /// Whether to spare memory unasked. A merge does not: it would write several times the bytes.
    pub(super) is_thrifty: bool,
    /// Whether a spill file may have lost part of a row.
    broken: bool,
    draft: Draft,
}

fn given_twice(name: &'static str) -> Error {
    Error::argument(name, "were given both with the rows and all at once")
}

impl RowWriter {
    pub(crate) fn new(builder: Builder, dimensions: usize, draft: Draft) -> Result<Self> {
        let spill_file = || builder.options.spill_file(&draft);
        Ok(Self {
            values: Tape::new(spill_file()?),
            payloads: PayloadTape::new(spill_file()?),
            attributes: AttributeTape::new(spill_file()?),
            size: Size { rows: 0, dimensions, label_bytes: 0, attributes: Default::default() },
            ids: Vec::new(),
            ids_are_rows: false,
            is_thrifty: false,
            broken: false,
            monitor: builder.monitor(),
            builder,
            draft,
        })
    }

    /// Adds a row. If it is refused, the writer is as it was before the call.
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
        self.push_stored(vector, id, payload, Row::default())
    }

    /// Like [`push_row`](Self::push_row), for a row with attributes. Other rows need not have any.
    pub fn push_with_attributes(
        &mut self,
        vector: &[f32],
        id: Option<Id>,
        payload: Option<Payload>,
        attributes: &Attributes,
    ) -> Result<()> {
        self.push_stored(vector, id, payload, Row(&encode_row(self.size.rows, attributes)?))
    }

    pub(crate) fn push_stored(
        &mut self,
        vector: &[f32],
        id: Option<Id>,
        payload: Option<Payload>,
        attributes: Row,
    ) -> Result<()> {
        let row = self.size.rows;
        if !attributes.0.is_empty() && self.builder.attributes.is_some() {
            return Err(given_twice("attributes"));
        }
        check_row(row, vector, self.size.dimensions)?;
        for (name, given, earlier, all_at_once) in [
            ("ids", id.is_some(), self.ids.len(), self.builder.ids.is_some()),
            ("payloads", payload.is_some(), self.payloads.len(), self.builder.payloads.is_some()),
        ] {
            if given && all_at_once {
                return Err(given_twice(name));
            }
            if earlier != if given { row } else { 0 } {
                return Err(Error::argument(
                    name,
                    format!("of rows 0 and {row}, only one has one"),
                ));
            }
        }
        if row % CHECK_ROWS == CHECK_ROWS - 1 {
            self.expect_rows(row + 1)?;
            self.spare_memory()?;
        }
        let stored = payload.map_or(Ok(()), |payload| self.payloads.push(&payload));
        let stored = stored.and_then(|()| self.values.put(vector));
        let stored = stored.and_then(|()| self.attributes.push(row, attributes));
        self.broken |= matches!(stored, Err(Error::Io { .. }));
        stored?;
        self.size.rows += 1;
        self.size.label_bytes += id.as_ref().map_or(0, id_bytes);
        self.ids.extend(id);
        self.ids_are_rows = false;
        Ok(())
    }

    /// The build makes a sorted copy of the rows, so large ones wait on the disk if it has room.
    fn spare_memory(&mut self) -> Result<()> {
        /// Rows of unknown number could need any amount, but seldom more than the memory that they
        /// would otherwise take.
        const AMPLE_DISK: u64 = 8 << 30;
        let is_large = size_of::<f32>() as u64 * self.values.len() as u64 >= MIN_THRIFTY;
        let has_room =
            || fs4::available_space(self.draft.directory()).is_ok_and(|free| free > AMPLE_DISK);
        if self.is_thrifty && is_large && self.values.is_in_memory() && has_room() {
            self.values.spill_to(self.draft.spill_file()?)?;
        }
        Ok(())
    }

    /// Refuses now, and not after they are pushed, if the [memory budget](Builder::memory) or the
    /// disk could not hold a build of `rows` rows in all.
    pub fn expect_rows(&self, rows: usize) -> Result<()> {
        let (options, pushed) = (&self.builder.options, self.size.rows as u64);
        let labels = self.size.label_bytes + self.payloads.memory() + self.attributes.memory();
        let label_bytes = labels.div_ceil(pushed.max(1)).saturating_mul(rows as u64);
        if options.memory.is_some() {
            options.check_count(rows)?;
            let size = Size { rows, label_bytes, attributes: self.attributes.size(), ..self.size };
            Budget::new(options, size)?;
            size.check_disk(options, self.draft.directory(), 4 * self.values.len() as u64)?;
        }
        Ok(())
    }

    /// Builds and publishes the index.
    pub fn finish(self) -> Result<Info> {
        let (builder, part, draft) = self.build(None)?;
        builder.publish(part, &draft)
    }

    /// Writes a part, whose files last as long as the draft unless a manifest comes to list them.
    pub(crate) fn finish_part(self, rounded: Option<&Rounded>) -> Result<(PartManifest, Draft)> {
        self.build(rounded).map(|(_, part, draft)| (part, draft))
    }

    fn build(self, rounded: Option<&Rounded>) -> Result<(Builder, PartManifest, Draft)> {
        let Self {
            builder,
            monitor,
            size,
            values,
            ids,
            ids_are_rows,
            payloads,
            attributes,
            is_thrifty,
            broken,
            draft,
        } = self;
        if broken {
            return Err(Error::argument(
                "writer",
                "an earlier row could not be written to the disk",
            ));
        }
        let (values, ids) =
            (Box::new(values.finish()?), Cow::Owned(if ids_are_rows { Vec::new() } else { ids }));
        let input =
            Input { values, dimensions: size.dimensions, ids, payloads, attributes, is_thrifty };
        let part = builder.build_part(input, &monitor, &draft, rounded)?;
        Ok((builder, part, draft))
    }
}

impl fmt::Debug for RowWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RowWriter").field("rows", &self.size.rows).finish_non_exhaustive()
    }
}
