//! One open shard.

use crate::Result;
use crate::format::{CodeKind, PayloadKind, Section, Shape};
use crate::graph::Part;
use crate::storage::{SegmentFile, Shared};

/// Byte strings of any length, one after another.
#[derive(Default)]
pub(super) struct Strings {
    pub ends: Shared<u64>,
    pub bytes: Shared<u8>,
}

impl Strings {
    pub fn open(
        file: &SegmentFile,
        (ends, bytes): (Section, Section),
        count: usize,
    ) -> Result<Self> {
        Ok(Self { ends: file.table(ends, count, 1)?, bytes: file.array(bytes)? })
    }

    pub fn get(&self, index: usize) -> Option<&[u8]> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.bytes.get(start.try_into().ok()?..end.try_into().ok()?)
    }
}

/// The cold bytes of a shard, by slot.
pub(super) struct Shard {
    pub file: SegmentFile,
    pub keys: Shared<u32>,
    pub vectors: Shared<u8>,
    pub payloads: Strings,
}

impl Shard {
    pub fn open(file: SegmentFile, shape: &Shape, slots: usize) -> Result<(Self, Part)> {
        let vectors: Shared<u8> = file.table(Section::Vectors, slots, shape.row_bytes())?;
        let codes = match shape.codes {
            CodeKind::Stored => vectors.clone(),
            _ => file.table(Section::Codes, slots, shape.code_bytes)?,
        };
        let part = Part { codes, links: file.table(Section::Links, slots, shape.degree)? };
        let payloads = match shape.payloads {
            PayloadKind::None => Strings::default(),
            _ => Strings::open(&file, (Section::PayloadEnds, Section::Payloads), slots)?,
        };
        Ok((Self { keys: file.table(Section::Keys, slots, 1)?, vectors, payloads, file }, part))
    }
}
