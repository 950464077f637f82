//! The attribute segment of a part, read in place.
//!
//! Each row is stored once, whole. For each name there is a column of the rows' values, and one of
//! the members of their lists. A column's distinct values are in order, so a comparison is a range
//! of **ranks**; each rank lists the slots that have it, and a full column has each slot's rank too.

use std::ops::Range;
use std::path::Path;

use zerocopy::{FromBytes, Immutable};

use super::item::{Item, Row};
use crate::format::{ColumnRecord, FileKind, Key, Link, LinkLayout, PartManifest, Section, Slot};
use crate::kernel::prefetch;
use crate::storage::{SegmentFile, Shared};
use crate::{Access, Error, Result};

pub(crate) struct Columns {
    pub file: SegmentFile,
    pub(super) rows: Shared<u8>,
    /// By key.
    pub(super) row_starts: Shared<u64>,
    pub(super) records: Shared<ColumnRecord>,
    data: Shared<u8>,
    layout: LinkLayout,
    /// Where each shard's slots start among those of all shards, and where the last one's end.
    shard_starts: Vec<usize>,
}

/// Each slot's rank plus one, or zero if it has no value.
#[derive(Clone, Copy)]
pub(super) enum SlotRanks<'a> {
    /// Few slots have a value, or each may have several.
    None,
    Narrow(&'a [u8]),
    Medium(&'a [u16]),
    Wide(&'a [u32]),
}

#[derive(Clone, Copy)]
pub(super) struct Column<'a> {
    pub all: &'a Columns,
    /// Its place among the columns.
    pub number: usize,
    pub of_members: bool,
    /// Where in the rows each distinct value is.
    values: &'a [u64],
    ends: &'a [u64],
    pub postings: &'a [Link],
    pub ranks: SlotRanks<'a>,
}

fn take<'a, T: FromBytes + Immutable>(bytes: &mut &'a [u8], count: u64) -> Option<&'a [T]> {
    let (taken, rest) = <[T]>::ref_from_prefix_with_elems(bytes, count.try_into().ok()?).ok()?;
    *bytes = rest;
    Some(taken)
}

impl Columns {
    /// `None` if the part has no attributes.
    pub fn open(directory: &Path, part: &PartManifest, access: Access) -> Result<Option<Self>> {
        let Some(segment) = part.attributes() else { return Ok(None) };
        let file = SegmentFile::open(directory, segment, FileKind::Attributes, access)?;
        let mut shard_starts = vec![0];
        for shard in part.shards() {
            shard_starts.push(shard_starts[shard_starts.len() - 1] + shard.slots as usize);
        }
        Ok(Some(Self {
            rows: file.array(Section::AttributeRows)?,
            row_starts: file.table(Section::AttributeStarts, part.shape.vectors, 1)?,
            records: file.array(Section::Columns)?,
            data: file.array(Section::ColumnData)?,
            layout: part.shape.layout,
            shard_starts,
            file,
        }))
    }

    pub fn row(&self, key: Key) -> Result<Row<'_>> {
        let read = |start: u64| {
            let from = self.rows.get(start.try_into().ok()?..)?;
            let mut rest = from;
            Item::read(&mut rest).map(|_| Row(&from[..from.len() - rest.len()]))
        };
        match self.row_starts.get(key.index()) {
            Some(&u64::MAX) => Ok(Row::default()),
            start => start.and_then(|&start| read(start)).ok_or_else(|| self.unreadable(key)),
        }
    }

    /// Asks for the memory that [`row`](Self::row) will read for `keys`, so that the misses overlap.
    pub fn prefetch_rows(&self, keys: impl Iterator<Item = Key> + Clone) {
        let starts = keys.filter_map(|key| self.row_starts.get(key.index()));
        starts.clone().for_each(prefetch);
        starts.filter_map(|&start| self.rows.get(start as usize)).for_each(prefetch);
    }

    pub fn unreadable(&self, key: Key) -> Error {
        let problem = format!("those of key {key} are unreadable");
        self.file.container.corrupt(Section::AttributeRows.name(), problem)
    }

    pub(super) fn name_of(&self, record: &ColumnRecord) -> &[u8] {
        Item::at(&self.rows, record.name).text().unwrap_or_default()
    }

    /// In order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let of_values = self.records.iter().filter(|record| record.of_members == 0);
        of_values.filter_map(|record| str::from_utf8(self.name_of(record)).ok())
    }

    pub fn has(&self, name: &str) -> bool {
        self.find(name.as_bytes(), false).is_some()
    }

    pub(super) fn find(&self, name: &[u8], of_members: bool) -> Option<Column<'_>> {
        let wanted = (name, u32::from(of_members));
        let order = |record: &ColumnRecord| (self.name_of(record), record.of_members).cmp(&wanted);
        self.column(self.records.binary_search_by(order).ok()?)
    }

    /// `None` if its arrays are out of range.
    pub(super) fn column(&self, number: usize) -> Option<Column<'_>> {
        let (record, slots) = (self.records.get(number)?, self.slots() as u64);
        let bytes = &mut self.data.get(record.offset.try_into().ok()?..)?;
        Some(Column {
            all: self,
            number,
            of_members: record.of_members != 0,
            values: take(bytes, record.values)?,
            ends: take(bytes, record.values)?,
            postings: take(bytes, record.postings)?,
            ranks: match record.rank_bytes {
                0 => SlotRanks::None,
                1 => SlotRanks::Narrow(take(bytes, slots)?),
                2 => SlotRanks::Medium(take(bytes, slots)?),
                4 => SlotRanks::Wide(take(bytes, slots)?),
                _ => return None,
            },
        })
    }

    /// In all shards, open or not.
    pub(super) fn slots(&self) -> usize {
        self.shard_starts[self.shard_starts.len() - 1]
    }

    /// The place of a slot among those of all shards, or one past them if there is no such slot.
    #[inline(always)]
    pub(super) fn position(&self, link: Link) -> usize {
        match self.shard_starts.get(self.layout.shard(link)..) {
            Some(&[start, end, ..]) if self.layout.slot(link).0 < end - start => {
                start + self.layout.slot(link).0
            }
            _ => self.slots(),
        }
    }

    /// Like [`position`](Self::position) for a loop, but any number for a link that names no slot.
    #[inline(always)]
    pub(super) fn positions(&self) -> impl Fn(Link) -> usize {
        let (layout, starts) = (self.layout, &self.shard_starts[..]);
        move |link| starts[layout.shard(link).min(starts.len() - 1)] + layout.slot(link).0
    }

    /// The link of each shard's first slot, and the positions of its slots.
    pub(super) fn shards(&self) -> impl Iterator<Item = (Link, Range<usize>)> {
        let first = |shard| self.layout.link(shard, Slot(0));
        self.shard_starts
            .windows(2)
            .enumerate()
            .map(move |(shard, ends)| (first(shard), ends[0]..ends[1]))
    }
}

impl SlotRanks<'_> {
    /// The rank at `position`; past any rank if there is no value there.
    #[inline(always)]
    pub fn get(self, position: usize) -> usize {
        let stored = match self {
            Self::None => None,
            Self::Narrow(ranks) => ranks.get(position).map(|&rank| rank as usize),
            Self::Medium(ranks) => ranks.get(position).map(|&rank| rank as usize),
            Self::Wide(ranks) => ranks.get(position).map(|&rank| rank as usize),
        };
        stored.unwrap_or(0).wrapping_sub(1)
    }

    #[inline(always)]
    pub fn prefetch(self, position: usize) {
        match self {
            Self::None => {}
            Self::Narrow(ranks) => ranks.get(position).into_iter().for_each(prefetch),
            Self::Medium(ranks) => ranks.get(position).into_iter().for_each(prefetch),
            Self::Wide(ranks) => ranks.get(position).into_iter().for_each(prefetch),
        }
    }
}

impl<'a> Column<'a> {
    /// The number of distinct values.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn value(&self, rank: usize) -> Item<'a> {
        self.values.get(rank).map_or(Item::Null, |&at| Item::at(&self.all.rows, at))
    }

    /// The first rank in `within` whose value is not `before`.
    pub fn first_not(&self, within: Range<usize>, before: impl Fn(Item) -> bool) -> usize {
        let values = self.values.get(within.clone()).unwrap_or_default();
        within.start + values.partition_point(|&at| before(Item::at(&self.all.rows, at)))
    }

    /// The slots of these ranks: by rank, and then by link.
    pub fn postings_of(&self, ranks: &Range<usize>) -> &'a [Link] {
        let end = |rank: usize| {
            let end = rank.checked_sub(1).and_then(|last| self.ends.get(last)).copied();
            usize::try_from(end.unwrap_or(0)).unwrap_or(usize::MAX)
        };
        self.postings.get(end(ranks.start)..end(ranks.end)).unwrap_or_default()
    }
}
