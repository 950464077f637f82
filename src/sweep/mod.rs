//! The other way to fill a beam: sweep whole cells of rows, the most promising first.
//!
//! A walk pays a cache miss for each code that it scores. A sweep reads a bit for each dimension, in
//! order, and scores the codes of the few rows that those bits cannot rule out. It looks at many
//! more rows, each for a thirtieth of the time, and wins where the beam would be wide.

mod order;
#[cfg(feature = "build")]
mod sketch;
mod survivors;
mod sweeper;
mod tables;

#[cfg(feature = "build")]
pub(crate) use sketch::{Sketch, panels};
pub(crate) use sweeper::{Care, Field, Sweeper};

use std::ops::Range;

use crate::Result;
use crate::format::{CellRecord, CodeKind, Link, LinkLayout, Section, Shape};
use crate::kernel::{BLOCK_PER_CODE_BYTE, MAX_SKETCHED_CODE_BYTES, PANEL};
use crate::storage::{SegmentFile, Shared};

/// Runs of slots that are close together, with a centroid and a sketch of each row.
pub(crate) struct Cells {
    pub records: Shared<CellRecord>,
    /// The centroids' codes.
    panels: Shared<u8>,
    /// By shard; empty where one is not open.
    pub sketches: Vec<Shared<u8>>,
    layout: LinkLayout,
    pub block_bytes: usize,
}

impl Cells {
    pub fn open<'a>(
        router: &SegmentFile,
        shards: impl Iterator<Item = Option<&'a SegmentFile>>,
        shape: &Shape,
    ) -> Result<Option<Self>> {
        if !router.container.has(Section::Cells) {
            return Ok(None);
        }
        if shape.codes != CodeKind::Nibbles || shape.code_bytes > MAX_SKETCHED_CODE_BYTES {
            return Err(router.container.corrupt("cells", "these codes cannot have sketches"));
        }
        let records: Shared<CellRecord> = router.array(Section::Cells)?;
        let padded = records.len().next_multiple_of(PANEL);
        let sketches = |shard: Option<&SegmentFile>| {
            shard.map_or(Ok(Shared::default()), |file| file.array(Section::Sketches))
        };
        Ok(Some(Self {
            panels: router.table(Section::CellCodes, padded, shape.code_bytes)?,
            sketches: shards.map(sketches).collect::<Result<_>>()?,
            records,
            layout: shape.layout,
            block_bytes: BLOCK_PER_CODE_BYTE * shape.code_bytes,
        }))
    }

    /// A cell's sketches, or `None` if they are not there.
    #[inline(always)]
    pub fn blocks(&self, cell: &CellRecord) -> Option<&[u8]> {
        let sketches = self.sketches.get(self.layout.shard(cell.first))?;
        let bytes = |blocks: u32| usize::try_from(u64::from(blocks) * self.block_bytes as u64).ok();
        sketches.get(bytes(cell.block)?..)?.get(..bytes(cell.rows.div_ceil(PANEL as u32))?)
    }

    /// The numbers of a shard's cells.
    fn within(&self, shard: usize) -> Range<usize> {
        let before =
            |shard| self.records.partition_point(|cell| self.layout.shard(cell.first) < shard);
        before(shard)..before(shard + 1).max(before(shard))
    }

    /// The number of the cell that has a slot.
    #[cfg_attr(not(feature = "build"), allow(dead_code))]
    fn holding(&self, link: Link) -> usize {
        self.records.partition_point(|cell| cell.first <= link).saturating_sub(1)
    }
}
