//! A set of ids, prepared for filtering.

use std::fmt;
use std::sync::{Arc, Weak};

use super::Reader;
use super::slots::{SlotList, SlotSet};
use super::snapshot::{Place, Snapshot};
use crate::{Condition, Error, Id, Result};

/// A set of ids, prepared by [`Reader::allow_set`] or [`Reader::allow_matching`] for any number of queries on that reader and
/// its clones.
///
/// It takes four bytes for each id, and about a quarter of a byte for each vector of the index.
#[derive(Clone)]
pub struct AllowSet {
    owner: Weak<Snapshot>,
    pub(super) parts: Vec<SlotSet>,
    /// For each place in the log.
    pub(super) log: Vec<bool>,
    vectors: usize,
}

pub(super) fn wrong_kind(name: &'static str, snapshot: &Snapshot) -> Error {
    let (has, given) = match snapshot.schema().has_text_ids() {
        true => ("strings", "numbers"),
        false => ("numbers", "strings"),
    };
    Error::argument(name, format!("the ids of this index are {has}, not {given}"))
}

impl AllowSet {
    pub(super) fn new(snapshot: &Arc<Snapshot>, ids: impl Iterator<Item = Id>) -> Result<Self> {
        let schema = snapshot.schema();
        let mut keys = vec![Vec::new(); snapshot.parts.len()];
        let mut log = vec![false; snapshot.log.places()];
        for id in ids {
            if schema.ids.is_some() && schema.has_text_ids() != matches!(id, Id::Text(_)) {
                return Err(wrong_kind("allow", snapshot));
            }
            match snapshot.find(&id) {
                Some(Place::Part(number, key)) => keys[number].push(key),
                Some(Place::Log(row)) => log[row.place] = snapshot.has_open_shards(),
                None => {}
            }
        }
        let (mut parts, mut vectors) = (Vec::new(), log.iter().filter(|&&passes| passes).count());
        for (mut keys, part) in keys.into_iter().zip(snapshot.parts.iter().map(|live| &live.part)) {
            keys.sort_unstable();
            keys.dedup();
            let open_slots = |key| part.catalog.slots(key).filter(|&link| part.row(link).is_some());
            keys.retain(|&key| open_slots(key).next().is_some());
            parts
                .push(SlotList::new(keys.iter().flat_map(|&key| open_slots(key)).collect()).into());
            vectors += keys.len();
        }
        Ok(Self { owner: Arc::downgrade(snapshot), parts, log, vectors })
    }

    pub(super) fn matching(snapshot: &Arc<Snapshot>, condition: &Condition) -> Self {
        let (mut parts, mut vectors) = (Vec::new(), 0);
        let in_log = snapshot.select(condition, |part, slots| {
            vectors += part.vectors_in(slots);
            parts.push(slots.clone().into());
        });
        let mut log = vec![false; snapshot.log.places()];
        in_log.iter().for_each(|row| log[row.place] = true);
        Self { owner: Arc::downgrade(snapshot), parts, log, vectors: vectors + in_log.len() }
    }

    pub(super) fn is_of(&self, snapshot: &Snapshot) -> bool {
        std::ptr::eq(self.owner.as_ptr(), snapshot)
    }

    /// Whether `reader` can search with this set. After a commit or a merge, prepare it again.
    pub fn is_for(&self, reader: &Reader) -> bool {
        self.is_of(&reader.snapshot)
    }

    /// The number of vectors in the open shards that the set passes.
    pub fn len(&self) -> usize {
        self.vectors
    }

    /// Whether the set passes no vector.
    pub fn is_empty(&self) -> bool {
        self.vectors == 0
    }
}

impl fmt::Debug for AllowSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AllowSet").field("len", &self.vectors).finish_non_exhaustive()
    }
}
