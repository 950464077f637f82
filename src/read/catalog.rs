//! The overlap map: from ids to slots.
//!
//! A vector's key is the rank of its id among all ids. So ties break by key, whatever kind the ids
//! are, and an id is found by binary search.

use super::shard::Strings;
use crate::format::{CopyRecord, IdKind, Key, Link, PartManifest, Section, StringSections};
use crate::kernel::prefetch;
use crate::storage::{SegmentFile, Shared};
use crate::{Id, Result};

pub(super) enum Ids {
    /// The key is the id.
    Rows,
    Numbers(Shared<u64>),
    Text(Strings),
}

pub(super) struct Catalog {
    pub file: SegmentFile,
    pub homes: Shared<Link>,
    pub copies: Shared<CopyRecord>,
    /// Each input row's key; empty if the ids are row numbers.
    pub input_order: Shared<Key>,
    pub ids: Ids,
}

impl Catalog {
    pub fn open(file: SegmentFile, manifest: &PartManifest) -> Result<Self> {
        let count = manifest.shape.vectors;
        let ids = match manifest.shape.ids {
            IdKind::Rows => Ids::Rows,
            IdKind::Numbers => Ids::Numbers(file.table(Section::IdNumbers, count, 1)?),
            IdKind::Text => Ids::Text(Strings::open(&file, StringSections::IDS, count)?),
        };
        let input_order = match ids {
            Ids::Rows => Shared::default(),
            _ => file.table(Section::InputOrder, count, 1)?,
        };
        Ok(Self {
            homes: file.table(Section::Homes, count, 1)?,
            copies: file.table(Section::Copies, manifest.slots() - count, 1)?,
            input_order,
            ids,
            file,
        })
    }

    pub fn number(&self, key: Key) -> Option<u64> {
        match &self.ids {
            Ids::Rows => (key.index() < self.homes.len()).then_some(key.0.into()),
            Ids::Numbers(numbers) => numbers.get(key.index()).copied(),
            Ids::Text(_) => None,
        }
    }

    pub fn text(&self, key: Key) -> Option<&str> {
        let Ids::Text(strings) = &self.ids else { return None };
        str::from_utf8(strings.get(key.index())?).ok()
    }

    #[inline]
    pub fn id(&self, key: Key) -> Result<Id> {
        let id = self.number(key).map(Id::Number).or_else(|| self.text(key).map(Id::from));
        id.ok_or_else(|| self.file.container.corrupt("ids", format!("key {key} has no id")))
    }

    /// Asks for the memory that [`id`](Self::id) will read for `keys`, so that the misses overlap.
    pub fn prefetch(&self, keys: impl Iterator<Item = Key> + Clone) {
        let table = match &self.ids {
            Ids::Rows => return,
            Ids::Numbers(numbers) => numbers,
            Ids::Text(strings) => &strings.ends,
        };
        keys.clone().filter_map(|key| table.get(key.index())).for_each(prefetch);
        if let Ids::Text(strings) = &self.ids {
            let texts = keys.filter_map(|key| strings.get(key.index()));
            texts.flat_map(|text| [text.first(), text.last()]).flatten().for_each(prefetch);
        }
    }

    pub fn find(&self, id: &Id) -> Option<Key> {
        let key = match (&self.ids, id) {
            (Ids::Rows, Id::Number(row)) => usize::try_from(*row).ok()?,
            (Ids::Numbers(numbers), Id::Number(number)) => numbers.binary_search(number).ok()?,
            (Ids::Text(strings), Id::Text(text)) => {
                let (mut low, mut high) = (0, self.homes.len());
                while low < high {
                    let middle = low.midpoint(high);
                    match strings.get(middle)? < text.as_bytes() {
                        true => low = middle + 1,
                        false => high = middle,
                    }
                }
                (strings.get(low)? == text.as_bytes()).then_some(low)?
            }
            _ => return None,
        };
        (key < self.homes.len()).then_some(Key(key as u32))
    }

    pub fn key_of_row(&self, row: usize) -> Key {
        self.input_order.get(row).copied().unwrap_or(Key(row as u32))
    }

    /// The home of `key`, then its copies.
    pub fn slots(&self, key: Key) -> impl Iterator<Item = Link> + '_ {
        let copies = &self.copies[self.copies.partition_point(|copy| copy.key < key)..];
        let copies = copies.iter().take_while(move |copy| copy.key == key).map(|copy| copy.link);
        self.homes.get(key.index()).copied().into_iter().chain(copies)
    }
}
