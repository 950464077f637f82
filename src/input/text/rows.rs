//! Collects the rows of a text file into batches.

use std::mem::take;

use crate::Attributes;
use crate::input::base::{BATCH_BYTES, Batch, Parsed, Remarks, checked_dimensions, refuse, shown};

/// The reader of one text format.
pub(super) trait RowReader: Send {
    /// Adds the next row, or returns false at the end.
    fn read_row(&mut self, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<bool>;

    /// Whether reading a row would wait for an interactive input.
    fn is_idle(&mut self) -> Parsed<bool>;
}

/// What a row has besides its vector.
#[derive(Default)]
pub(super) struct Labels<'a> {
    pub id: Option<&'a str>,
    pub payload: Option<&'a str>,
    /// In place of a payload of text.
    pub bytes: Option<Vec<u8>>,
    pub attributes: Option<Attributes>,
    /// Whether U+FFFD in this row stands for bytes of an unknown encoding.
    pub undecodable: bool,
}

#[derive(Default)]
pub(super) struct Rows {
    /// A reader appends a row's values here, and then calls [`Self::end_row`].
    pub values: Vec<f32>,
    /// The rest of the batch.
    batch: Batch,
    count: usize,
    /// The memory that ids, payloads and attributes take.
    text_bytes: usize,
    /// The file's dimensions, and the line that set them.
    first: Option<(usize, u64)>,
    /// Whether the payloads are text, once there is one.
    pub text_payloads: Option<bool>,
    /// Whether a note has said that ids look mangled.
    warned: bool,
}

impl Rows {
    pub fn end_row(&mut self, line: u64, labels: Labels, remarks: &mut Remarks) -> Parsed<()> {
        let Labels { id, payload, bytes, attributes, undecodable } = labels;
        let found = self.values.len() - self.count * self.first.map_or(0, |first| first.0);
        let (expected, first_line) = *self.first.get_or_insert((found, line));
        if found != expected {
            refuse!("line {line} has {found} dimensions, but line {first_line} has {expected}");
        }
        checked_dimensions(found as u64).map_err(|fault| fault.within(format!("line {line}")))?;
        let spelt = attributes.iter().flatten().filter(|_| undecodable);
        let spelt: Vec<_> =
            spelt.map(|(name, value)| format!("{name}: {}", value.to_json())).collect();
        for text in id.into_iter().chain(payload).chain(spelt.iter().map(String::as_str)) {
            if undecodable && text.contains(char::REPLACEMENT_CHARACTER) {
                refuse!(
                    "line {line}: {} has bytes that are not valid in the file's encoding; save \
                     it as UTF-8, or name the encoding, as in --encoding windows-1252",
                    shown(text)
                );
            }
        }
        if let Some(id) = id {
            if !self.warned && (id.is_empty() || is_float(id)) {
                self.warned = true;
                let id = shown(id);
                remarks
                    .note(format!("line {line} has the id {id}, which an export may have changed"));
            }
            self.text_bytes += self.batch.push_id(id.into());
        }
        let is_text = (payload.is_some() || bytes.is_some()).then_some(payload.is_some());
        self.text_payloads = self.text_payloads.or(is_text);
        if let Some(bytes) = bytes.or_else(|| payload.map(Into::into)) {
            self.text_bytes += self.batch.push_payload(bytes, payload.is_some());
        }
        if let Some(attributes) = attributes {
            self.text_bytes += self.batch.push_attributes(attributes);
        }
        self.count += 1;
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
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
