//! One open shard.

use crate::Result;
use crate::format::{CodeKind, Key, PayloadKind, Section, Shape, StringSections};
use crate::graph::Nodes;
use crate::storage::{SegmentFile, Shared};

/// Byte strings of any length, one after another.
#[derive(Default)]
pub(super) struct Strings {
    pub ends: Shared<u64>,
    pub bytes: Shared<u8>,
}

impl Strings {
    pub fn open(file: &SegmentFile, sections: StringSections, count: usize) -> Result<Self> {
        Ok(Self { ends: file.table(sections.ends, count, 1)?, bytes: file.array(sections.bytes)? })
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
    pub keys: Shared<Key>,
    pub vectors: Shared<u8>,
    pub payloads: Strings,
}

impl Shard {
    pub fn open(file: SegmentFile, shape: &Shape, slots: usize) -> Result<(Self, Nodes)> {
        let vectors: Shared<u8> = file.table(Section::Vectors, slots, shape.row_bytes())?;
        let codes = match shape.codes {
            CodeKind::Stored => vectors.clone(),
            _ => file.table(Section::Codes, slots, shape.code_bytes)?,
        };
        let nodes = Nodes { codes, links: file.table(Section::Links, slots, shape.degree)? };
        let payloads = match shape.payloads {
            PayloadKind::None => Strings::default(),
            _ => Strings::open(&file, StringSections::PAYLOADS, slots)?,
        };
        Ok((Self { keys: file.table(Section::Keys, slots, 1)?, vectors, payloads, file }, nodes))
    }
}
