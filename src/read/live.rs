//! A part less its deleted rows.
//!
//! A deleted row stays in the graph as a stepping stone, and is only kept out of results.

use std::sync::{Arc, OnceLock};

use super::part::Part;
use super::slots::SlotList;
use crate::format::{DeletedCount, Key, Link, PartManifest, Slot};
use crate::storage::Shared;
use crate::{Id, Result};

pub(crate) struct LivePart {
    pub part: Arc<Part>,
    /// For each shard, open or not, a bit for each slot. Empty if no row is deleted. A commit
    /// copies only the shards that it changes.
    deleted: Vec<Shared<u64>>,
    pub count: DeletedCount,
    /// The open slots that are live, once a scan has needed them.
    listed: OnceLock<SlotList>,
    /// Counted on first use, since without all shards that means reading the bits.
    open: OnceLock<OpenCount>,
}

#[derive(Clone, Copy)]
struct OpenCount {
    vectors: usize,
    slots: usize,
}

/// The words that each shard's bits take.
pub(super) fn words_by_shard(part: &PartManifest) -> impl Iterator<Item = usize> {
    part.shards().iter().map(|shard| (shard.slots as usize).div_ceil(64))
}

impl LivePart {
    pub fn whole(part: Arc<Part>) -> Self {
        Self::new(part, Vec::new(), DeletedCount::default())
    }

    pub(super) fn new(part: Arc<Part>, deleted: Vec<Shared<u64>>, count: DeletedCount) -> Self {
        Self { part, deleted, count, listed: OnceLock::new(), open: OnceLock::new() }
    }

    /// This part without `keys`, or `None` if one of them is not a live key of it.
    pub fn without(&self, keys: impl Iterator<Item = Key>) -> Option<Self> {
        let Part { catalog, graph, manifest, .. } = &*self.part;
        let (mut links, mut count) = (Vec::new(), self.count);
        for key in keys {
            catalog.homes.get(key.index())?;
            links.extend(catalog.slots(key));
            count.vectors = count.vectors.checked_add(1)?;
        }
        count.slots = count.slots.checked_add(links.len().try_into().ok()?)?;
        links.sort_unstable();
        let mut deleted = self.deleted.clone();
        if deleted.is_empty() && !links.is_empty() {
            deleted = words_by_shard(manifest).map(|words| vec![0; words].into()).collect();
        }
        let layout = graph.layout;
        for links in links.chunk_by(|&a, &b| layout.shard(a) == layout.shard(b)) {
            let shard = deleted.get_mut(layout.shard(links[0]))?;
            let mut words = shard.to_vec();
            for &link in links {
                let Slot(slot) = layout.slot(link);
                let word =
                    words.get_mut(slot / 64).filter(|word| **word >> (slot % 64) & 1 == 0)?;
                *word |= 1 << (slot % 64);
            }
            *shard = words.into();
        }
        let in_range = count.vectors as usize <= manifest.shape.vectors;
        in_range.then(|| Self::new(self.part.clone(), deleted, count))
    }

    pub fn has_deleted(&self) -> bool {
        self.count.vectors > 0
    }

    pub(super) fn deleted_bits(&self) -> &[Shared<u64>] {
        &self.deleted
    }

    #[inline(always)]
    pub(super) fn is_deleted(&self, link: Link) -> bool {
        let layout = self.part.graph.layout;
        let Slot(slot) = layout.slot(link);
        let word = self.deleted.get(layout.shard(link)).and_then(|words| words.get(slot / 64));
        word.is_some_and(|word| word >> (slot % 64) & 1 == 1)
    }

    pub fn is_live(&self, key: Key) -> bool {
        let home = || self.part.catalog.homes.get(key.index());
        !self.has_deleted() || home().is_none_or(|&home| !self.is_deleted(home))
    }

    pub fn find(&self, id: &Id) -> Option<Key> {
        self.part.catalog.find(id).filter(|&key| self.is_live(key))
    }

    pub fn id(&self, key: Key) -> Result<Id> {
        self.part.catalog.id(key)
    }

    /// The key of a row of the part's input, unless it is deleted.
    pub fn key_of_row(&self, row: usize) -> Option<Key> {
        Some(self.part.catalog.key_of_row(row)).filter(|&key| self.is_live(key))
    }

    /// Live vectors, in shards that are open or not.
    pub fn len(&self) -> usize {
        self.part.shape().vectors - self.count.vectors as usize
    }

    pub(super) fn deleted_in(&self, shard: usize) -> usize {
        let words = self.deleted.get(shard).map_or(&[][..], |words| words);
        words.iter().map(|word| word.count_ones() as usize).sum()
    }

    fn open(&self) -> OpenCount {
        let part = &*self.part;
        if part.is_whole() {
            let slots = part.open_slots.saturating_sub(self.count.slots as usize);
            return OpenCount { vectors: self.len(), slots };
        }
        *self.open.get_or_init(|| {
            let deleted = part.open_shards.iter().map(|&shard| self.deleted_in(shard));
            let slots = part.open_slots.saturating_sub(deleted.sum());
            let counts = |&link: &Link| part.key(link).is_some() && !self.is_deleted(link);
            let groups = part.catalog.copies.chunk_by(|a, b| a.key == b.key);
            let repeats =
                groups.map(|group| part.catalog.slots(group[0].key).filter(counts).skip(1).count());
            OpenCount { vectors: slots.saturating_sub(repeats.sum()), slots }
        })
    }

    /// Distinct live vectors in the open shards.
    pub(super) fn open_vectors(&self) -> usize {
        self.open().vectors
    }

    pub(super) fn open_slots(&self) -> usize {
        self.open().slots
    }

    pub(super) fn listed(&self) -> &SlotList {
        let live = || self.part.region_links(None).filter(|&link| !self.is_deleted(link));
        self.listed.get_or_init(|| SlotList::new(live().collect()))
    }
}

#[cfg(feature = "build")]
impl LivePart {
    /// The keys that were live in `earlier`, an older view of the same part, and are not now.
    pub fn deleted_since(&self, earlier: &Self) -> Vec<Key> {
        let (layout, mut keys) = (self.part.graph.layout, Vec::new());
        for (shard, words) in self.deleted.iter().enumerate() {
            for (at, word) in words.iter().enumerate() {
                let mut new = word & !earlier.deleted.get(shard).map_or(0, |words| words[at]);
                while new != 0 {
                    let slot = Slot(at * 64 + new.trailing_zeros() as usize);
                    keys.extend(self.part.key(layout.link(shard, slot)));
                    new &= new - 1;
                }
            }
        }
        keys.sort_unstable();
        keys.dedup();
        keys
    }
}
