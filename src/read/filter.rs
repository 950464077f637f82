//! Which vectors a query may return.

use std::sync::OnceLock;

use super::AllowSet;
use super::allow::wrong_kind;
use super::live::LivePart;
use super::log::LogRow;
use super::part::Part;
use super::snapshot::Snapshot;
use crate::format::{IdKind, Key, Link, Slot};
use crate::{Error, Id, Result};

/// Slots that a predicate is tried on, to guess what share of all it passes to within about 0.03.
const SAMPLE: usize = 256;

/// Open slots, as a sorted list for scanning and as bits for walking.
#[derive(Clone)]
pub(super) struct SlotSet {
    links: Vec<Link>,
    bits: Vec<u64>,
}

impl SlotSet {
    pub fn new(links: impl Iterator<Item = Link>) -> Self {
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
        if self.set.is_some_and(|set| !set.is_of(snapshot)) {
            return Err(Error::argument("allow", "the set was prepared by another reader"));
        }
        match snapshot.schema().ids {
            Some(IdKind::Text) if self.number.is_some() => Err(wrong_kind("filter", snapshot)),
            Some(IdKind::Rows | IdKind::Numbers) if self.text.is_some() => {
                Err(wrong_kind("filter", snapshot))
            }
            _ => Ok(()),
        }
    }

    /// The filter for one of the snapshot's parts.
    pub fn filter<'a>(&'a self, snapshot: &'a Snapshot, part: usize) -> Filter<'a> {
        Filter {
            set: self.set.map(|set| &set.parts[part]),
            // A set has no deleted rows.
            live: Some(&*snapshot.parts[part])
                .filter(|part| part.has_deleted() && self.set.is_none()),
            number: self.number.as_deref(),
            text: self.text.as_deref(),
            listed: OnceLock::new(),
        }
    }

    #[inline]
    pub fn passes_log_row(&self, row: &LogRow) -> bool {
        self.set.is_none_or(|set| set.log[row.place])
            && match row.id {
                Id::Number(id) => self.number.as_ref().is_none_or(|test| test(id)),
                Id::Text(id) => self.text.as_ref().is_none_or(|test| test(id)),
            }
    }
}

/// A query's conditions on the slots of one part.
pub(super) struct Filter<'a> {
    set: Option<&'a SlotSet>,
    /// The part, if deleted rows must be kept out.
    live: Option<&'a LivePart>,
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
        self.set.is_some() || self.live.is_some() || self.has_predicate()
    }

    #[inline]
    pub fn passes(&self, part: &Part, link: Link) -> bool {
        let catalog = &part.catalog;
        let passes_key = |&key: &Key| {
            self.number.is_none_or(|test| catalog.number(key).is_some_and(|id| test(&id)))
                && self.text.is_none_or(|test| catalog.text(key).is_some_and(test))
        };
        self.set.is_none_or(|set| set.contains(link))
            && self.live.is_none_or(|live| !live.is_deleted(link))
            && (!self.has_predicate() || part.key(link).is_some_and(passes_key))
    }

    /// Every open slot that passes. With a predicate, the first call tries it on all of them.
    pub fn slots(&self, part: &Part) -> &SlotSet {
        let passes = |link: &Link| self.passes(part, *link);
        if let Some(live) = self.live.filter(|_| !self.has_predicate()) {
            return live.listed();
        }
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
        let known = self.set.map(|set| set.links.len()).or(self.live.map(LivePart::open_slots));
        match known {
            Some(slots) if !self.has_predicate() => slots as f32 / part.open_slots.max(1) as f32,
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
