//! Collects the rows of a text file into batches.

use std::mem::take;

use crate::Id;
use crate::input::base::{BATCH_BYTES, Batch, Parsed, Remarks, checked_dimensions, refuse, shown};

/// The reader of one text format.
pub(super) trait RowReader: Send {
    /// Adds the next row, or returns false at the end.
    fn read_row(&mut self, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<bool>;
}

#[derive(Default)]
pub(super) struct Rows {
    /// A reader appends a row's values here, and then calls [`Self::end_row`].
    pub values: Vec<f32>,
    /// The rest of the batch.
    batch: Batch,
    count: usize,
    /// The memory that ids and payloads take.
    text_bytes: usize,
    /// The file's dimensions, and the line that set them.
    first: Option<(usize, u64)>,
    /// Whether a note has said that ids look mangled.
    warned: bool,
}

impl Rows {
    /// `undecodable` says that U+FFFD in this row stands for bytes of an unknown encoding.
    pub fn end_row(
        &mut self,
        line: u64,
        id: Option<&str>,
        payload: Option<&str>,
        undecodable: bool,
        remarks: &mut Remarks,
    ) -> Parsed<()> {
        let found = self.values.len() - self.count * self.first.map_or(0, |first| first.0);
        let (expected, first_line) = *self.first.get_or_insert((found, line));
        if found != expected {
            refuse!("line {line} has {found} dimensions, but line {first_line} has {expected}");
        }
        checked_dimensions(found as u64).map_err(|fault| fault.within(format!("line {line}")))?;
        for text in id.into_iter().chain(payload) {
            if undecodable && text.contains(char::REPLACEMENT_CHARACTER) {
                refuse!(
                    "line {line}: {} has bytes that are not valid in the file's encoding; save \
                     it as UTF-8, or name the encoding, as in --encoding windows-1252",
                    shown(text)
                );
            }
            self.text_bytes += size_of::<Id>() + text.len();
        }
        if let Some(id) = id {
            if !self.warned && (id.is_empty() || is_float(id)) {
                self.warned = true;
                let id = shown(id);
                remarks
                    .note(format!("line {line} has the id {id}, which an export may have changed"));
            }
            self.batch.ids.get_or_insert_default().push(id.into());
        }
        if let Some(payload) = payload {
            self.batch.payloads.get_or_insert_default().push(payload.into());
            self.batch.text_payloads = true;
        }
        self.count += 1;
        Ok(())
    }

    pub fn is_full(&self) -> bool {
        size_of_val(&self.values[..]) + self.text_bytes >= BATCH_BYTES
    }

    pub fn take(&mut self) -> Option<Batch> {
        let (dimensions, _) = self.first.filter(|_| self.count > 0)?;
        (self.count, self.text_bytes) = (0, 0);
        Some(Batch { dimensions, values: take(&mut self.values), ..take(&mut self.batch) })
    }
}

/// Spreadsheets turn a long id into `1.23457E+15`, and data frames turn `7` into `7.0`.
fn is_float(id: &str) -> bool {
    (id.contains("E+") || id.contains("e+") || id.ends_with(".0") || id.ends_with(",0"))
        && crate::input::spelling::with_any_mark(id).is_some()
}
