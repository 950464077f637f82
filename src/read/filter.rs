//! Which vectors a query may return.

use std::fmt;
use std::sync::{Arc, OnceLock, Weak};

use super::catalog::Ids;
use super::part::Part;
use super::snapshot::Snapshot;
use crate::format::{Key, Link, Slot};
use crate::{Error, Id, Result};

/// Slots that a predicate is tried on, to guess what share of all it passes to within about 0.03.
const SAMPLE: usize = 256;

/// A set of ids, prepared by [`Reader::allow_set`](super::Reader::allow_set) for any number of
/// queries on that reader and its clones.
///
/// It takes four bytes for each id, and about a quarter of a byte for each vector of the index.
#[derive(Clone)]
pub struct AllowSet {
    owner: Weak<Snapshot>,
    slots: SlotSet,
    vectors: usize,
}

/// Open slots, as a sorted list for scanning and as bits for walking.
#[derive(Clone)]
pub(super) struct SlotSet {
    links: Vec<Link>,
    bits: Vec<u64>,
}

impl SlotSet {
    fn new(links: impl Iterator<Item = Link>) -> Self {
        let mut bits = Vec::new();
        for Link(link) in links {
            let word = link as usize / 64;
            bits.resize(bits.len().max(word + 1), 0u64);
            bits[word] |= 1 << (link % 64);
        }
        let mut links = Vec::new();
        for (word, mut rest) in bits.iter().copied().enumerate() {
            while rest != 0 {
                links.push(Link(word as u32 * 64 + rest.trailing_zeros()));
                rest &= rest - 1;
            }
        }
        Self { links, bits }
    }

    #[inline(always)]
    fn contains(&self, Link(link): Link) -> bool {
        self.bits.get(link as usize / 64).is_some_and(|word| word >> (link % 64) & 1 == 1)
    }

    /// Those in `shard`, or all.
    pub fn within(&self, part: &Part, shard: Option<usize>) -> &[Link] {
        let Some(shard) = shard else { return &self.links };
        let before =
            |shard| self.links.partition_point(|&link| part.graph.layout.shard(link) < shard);
        &self.links[before(shard)..before(shard + 1)]
    }
}

fn wrong_kind(name: &'static str, part: &Part) -> Error {
    let (has, given) = match part.catalog.ids {
        Ids::Text(_) => ("strings", "numbers"),
        _ => ("numbers", "strings"),
    };
    Error::argument(name, format!("the ids of this index are {has}, not {given}"))
}

impl AllowSet {
    pub(super) fn new(snapshot: &Arc<Snapshot>, ids: impl Iterator<Item = Id>) -> Result<Self> {
        let part = &snapshot.part;
        let mut keys = Vec::new();
        for id in ids {
            if matches!(id, Id::Text(_)) != matches!(part.catalog.ids, Ids::Text(_)) {
                return Err(wrong_kind("allow", part));
            }
            keys.extend(part.catalog.find(&id));
        }
        keys.sort_unstable();
        keys.dedup();
        let open_slots = |key| part.catalog.slots(key).filter(|&link| part.row(link).is_some());
        keys.retain(|&key| open_slots(key).next().is_some());
        let slots = SlotSet::new(keys.iter().flat_map(|&key| open_slots(key)));
        Ok(Self { owner: Arc::downgrade(snapshot), slots, vectors: keys.len() })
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

type Predicate<'a, T> = dyn Fn(&T) -> bool + Send + Sync + 'a;

/// What a query asks of its results. A vector must meet each condition that is set.
#[derive(Default)]
pub(super) struct Conditions<'a> {
    pub set: Option<&'a AllowSet>,
    pub number: Option<Box<Predicate<'a, u64>>>,
    pub text: Option<Box<Predicate<'a, str>>>,
}

impl Conditions<'_> {
    pub fn check(&self, snapshot: &Snapshot) -> Result<()> {
        if self.set.is_some_and(|set| !std::ptr::eq(set.owner.as_ptr(), snapshot)) {
            return Err(Error::argument("allow", "the set was prepared by another reader"));
        }
        let part = &snapshot.part;
        match part.catalog.ids {
            Ids::Text(_) if self.number.is_some() => Err(wrong_kind("filter", part)),
            Ids::Rows | Ids::Numbers(_) if self.text.is_some() => Err(wrong_kind("filter", part)),
            _ => Ok(()),
        }
    }

    pub fn filter(&self) -> Filter<'_> {
        Filter {
            set: self.set.map(|set| &set.slots),
            number: self.number.as_deref(),
            text: self.text.as_deref(),
            listed: OnceLock::new(),
        }
    }
}

/// A query's conditions on the slots of one part.
pub(super) struct Filter<'a> {
    set: Option<&'a SlotSet>,
    number: Option<&'a Predicate<'a, u64>>,
    text: Option<&'a Predicate<'a, str>>,
    /// The slots that pass, once a scan has needed them. A batch shares it.
    listed: OnceLock<SlotSet>,
}

impl Filter<'_> {
    fn has_predicate(&self) -> bool {
        self.number.is_some() || self.text.is_some()
    }

    pub fn is_active(&self) -> bool {
        self.set.is_some() || self.has_predicate()
    }

    #[inline]
    pub fn passes(&self, part: &Part, link: Link) -> bool {
        let catalog = &part.catalog;
        let passes_key = |&key: &Key| {
            self.number.is_none_or(|test| catalog.number(key).is_some_and(|id| test(&id)))
                && self.text.is_none_or(|test| catalog.text(key).is_some_and(test))
        };
        self.set.is_none_or(|set| set.contains(link))
            && (!self.has_predicate() || part.key(link).is_some_and(passes_key))
    }

    /// Every open slot that passes. With a predicate, the first call tries it on all of them.
    pub fn slots(&self, part: &Part) -> &SlotSet {
        let passes = |link: &Link| self.passes(part, *link);
        match self.set {
            Some(set) if !self.has_predicate() => set,
            Some(set) => {
                self.listed.get_or_init(|| SlotSet::new(set.links.iter().copied().filter(passes)))
            }
            None => {
                self.listed.get_or_init(|| SlotSet::new(part.region_links(None).filter(passes)))
            }
        }
    }

    /// About what share of the open slots passes.
    pub fn share(&self, part: &Part) -> f32 {
        let of_set = self.set.map(|set| set.links.len() as f32 / part.open_slots.max(1) as f32);
        match of_set {
            Some(share) if !self.has_predicate() => share,
            _ => {
                let shards = &part.open_shards;
                let sample = (0..SAMPLE).filter_map(|at| {
                    let shard = *shards.get(at * shards.len() / SAMPLE)?;
                    // The golden ratio spreads the sample evenly, and in step with no pattern of ids.
                    let slots = part.shards[shard].as_ref()?.keys.len();
                    let slot = ((at as f64 * 0.618_033_988_75).fract() * slots as f64) as usize;
                    Some(part.graph.layout.link(shard, Slot(slot)))
                });
                sample.filter(|&link| self.passes(part, link)).count() as f32 / SAMPLE as f32
            }
        }
    }
}
