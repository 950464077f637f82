//! Takes in the rows' attributes, and notes what their columns will need.

use std::collections::BTreeMap;
use std::hash::Hasher;

use zerocopy::IntoBytes;

use super::budget::AttributeSize;
use super::columns::Entry;
use crate::Result;
use crate::attributes::Row;
use crate::storage::{Shared, SpillFile, Tape};

/// A row's start, in a list that may have grown to twice its length.
const START_BYTES: u64 = 16;
/// What a name takes in a map, and later as two columns, besides its text.
const NAME_BYTES: u64 = 320;
/// What a value takes in its column if no other is equal to it.
const STORED_ENTRY_BYTES: u64 = 24;

/// Attributes as they arrive, in the order of the input.
pub(super) struct AttributeTape {
    bytes: Tape<u8>,
    /// Up to the last row that has any.
    starts: Vec<u64>,
    names: BTreeMap<Box<[u8]>, NameUse>,
    name_bytes: u64,
    /// The entries of the column that has the most.
    longest: usize,
    entries: usize,
}

#[derive(Clone, Copy)]
pub(super) struct NameUse {
    /// Where the name is first stored.
    pub offset: u64,
    /// Of its values, and of its lists' members.
    pub entries: [usize; 2],
}

pub(super) struct StoredAttributes {
    pub bytes: Shared<u8>,
    /// By place in the input, up to the last row that has any; `u64::MAX` for one that has none.
    pub starts: Vec<u64>,
    pub names: BTreeMap<Box<[u8]>, NameUse>,
}

impl AttributeTape {
    pub fn new(file: Option<SpillFile>) -> Self {
        let (starts, names) = Default::default();
        Self { bytes: Tape::new(file), starts, names, name_bytes: 0, longest: 0, entries: 0 }
    }

    /// What is held throughout the build.
    pub fn memory(&self) -> u64 {
        self.starts.len() as u64 * START_BYTES + self.name_bytes
    }

    pub fn size(&self) -> AttributeSize {
        let entries = self.entries as u64 * STORED_ENTRY_BYTES;
        AttributeSize {
            longest_column: (self.longest * size_of::<Entry>()) as u64,
            // The rows are in a spill file, and in the segment.
            disk: 2 * self.bytes.len() as u64 + entries,
        }
    }

    /// Rows come in order, but those without attributes may be left out.
    pub fn push(&mut self, number: usize, row: Row) -> Result<()> {
        if row.0.is_empty() {
            return Ok(());
        }
        let start = self.bytes.len();
        self.bytes.put(row.0)?;
        self.starts.resize(number, u64::MAX);
        self.starts.push(start as u64);
        for field in row.fields() {
            let used = match self.names.get_mut(field.name) {
                Some(used) => used,
                None => {
                    self.name_bytes += NAME_BYTES + field.name.len() as u64;
                    let offset = start as u64 + offset_in(row.0, field.starts[0]);
                    self.names
                        .entry(field.name.into())
                        .or_insert(NameUse { offset, entries: [0; 2] })
                }
            };
            let members = field.value.members().count();
            used.entries = [used.entries[0] + 1, used.entries[1] + members];
            self.entries += 1 + members;
            self.longest = used.entries.into_iter().fold(self.longest, usize::max);
        }
        Ok(())
    }

    /// `None` if no row has any.
    pub fn finish(self) -> Result<Option<StoredAttributes>> {
        let Self { bytes, starts, names, .. } = self;
        let bytes = bytes.finish()?;
        Ok((!starts.is_empty()).then_some(StoredAttributes { bytes, starts, names }))
    }
}

pub(super) fn offset_in(whole: &[u8], part: &[u8]) -> u64 {
    (part.as_ptr().addr() - whole.as_ptr().addr()) as u64
}

impl StoredAttributes {
    pub fn fingerprint(&self, hasher: &mut impl Hasher) {
        hasher.write(self.starts.as_bytes());
        hasher.write(&self.bytes);
    }
}
