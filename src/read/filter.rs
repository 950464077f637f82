//! Which vectors a query may return.

use std::sync::OnceLock;

use super::AllowSet;
use super::allow::wrong_kind;
use super::live::LivePart;
use super::log::LogRow;
use super::part::Part;
use super::slots::{SlotList, SlotSet};
use super::snapshot::Snapshot;
use crate::attributes::{Expression, Selection};
use crate::format::{IdKind, Key, Link, Slot};
use crate::{Error, Id, Result};

/// Slots that a predicate is tried on, to guess what share of all it passes to within about 0.03.
const SAMPLE: usize = 256;
/// Listing this many takes no longer than guessing, and so few will be scanned in any case.
const LISTED_AT_ONCE: usize = 1024;

type Predicate<'a, T> = dyn Fn(&T) -> bool + Send + Sync + 'a;

/// What a query asks of its results. A vector must meet each condition that is set.
#[derive(Default)]
pub(super) struct Conditions<'a> {
    pub set: Option<&'a AllowSet>,
    pub number: Option<Box<Predicate<'a, u64>>>,
    pub text: Option<Box<Predicate<'a, str>>>,
    pub attributes: Option<&'a Expression>,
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

    /// The filter for one of the snapshot's parts, which must `also` pass.
    pub fn filter<'a>(
        &'a self,
        snapshot: &'a Snapshot,
        part: usize,
        also: Option<&Expression>,
    ) -> Filter<'a> {
        let columns = snapshot.parts[part].part.columns.as_ref();
        let selection = (self.attributes.or(also))
            .map(|_| Selection::new(columns, self.attributes.into_iter().chain(also)));
        Filter {
            selection: selection
                .filter(|selection| !matches!(selection, Selection::Constant(true))),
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
            && self.attributes.is_none_or(|expression| expression.matches(row.attributes))
            && match row.id {
                Id::Number(id) => self.number.as_ref().is_none_or(|test| test(id)),
                Id::Text(id) => self.text.as_ref().is_none_or(|test| test(id)),
            }
    }
}

/// A query's conditions on the slots of one part.
pub(super) struct Filter<'a> {
    set: Option<&'a SlotSet>,
    selection: Option<Selection<'a>>,
    /// The part, if deleted rows must be kept out.
    live: Option<&'a LivePart>,
    number: Option<&'a Predicate<'a, u64>>,
    text: Option<&'a Predicate<'a, str>>,
    /// The slots that pass, once a scan has needed them. A batch shares it.
    listed: OnceLock<SlotList>,
}

impl Filter<'_> {
    fn has_predicate(&self) -> bool {
        self.number.is_some() || self.text.is_some()
    }

    pub fn is_active(&self) -> bool {
        self.set.is_some()
            || self.live.is_some()
            || self.selection.is_some()
            || self.has_predicate()
    }

    #[inline]
    pub fn passes(&self, part: &Part, link: Link) -> bool {
        self.selection.as_ref().is_none_or(|selection| selection.passes(link))
            && self.passes_but_for_attributes(part, link)
    }

    #[inline]
    fn passes_but_for_attributes(&self, part: &Part, link: Link) -> bool {
        let catalog = &part.catalog;
        let passes_key = |&key: &Key| {
            self.number.is_none_or(|test| catalog.number(key).is_some_and(|id| test(&id)))
                && self.text.is_none_or(|test| catalog.text(key).is_some_and(test))
        };
        self.set.is_none_or(|set| set.contains(link))
            && self.live.is_none_or(|live| !live.is_deleted(link))
            && (!self.has_predicate() || part.key(link).is_some_and(passes_key))
    }

    /// Asks for the memory that [`passes`](Self::passes) will read, so that the misses overlap.
    pub fn prefetch(&self, links: impl Iterator<Item = Link> + Clone) {
        self.selection.iter().for_each(|selection| selection.prefetch(&links));
    }

    /// Every open slot that passes. With a predicate, the first call may try it on all of them.
    pub fn slots(&self, part: &Part) -> &SlotList {
        let is_prepared = !self.has_predicate() && self.selection.is_none();
        match (self.set, self.live) {
            (Some(set), _) if is_prepared => &set.list,
            (_, Some(live)) if is_prepared => live.listed(),
            _ => self.listed.get_or_init(|| SlotList::of_open(part, self.list(part))),
        }
    }

    /// Starts from the set or from the attributes, whichever has fewer candidates.
    fn list(&self, part: &Part) -> Vec<Link> {
        let (mut links, set) = (Vec::new(), self.set.map(|set| set.list.all()));
        let is_narrower = |selection: &&Selection| {
            set.is_none_or(|set| selection.candidate_count().is_some_and(|count| count < set.len()))
        };
        let narrower = self.selection.as_ref().filter(is_narrower);
        if !narrower.is_some_and(|selection| selection.list(&mut links)) {
            links = set.map_or_else(|| part.region_links(None).collect(), Vec::from);
            self.selection.iter().for_each(|selection| selection.retain(&mut links));
        }
        if self.set.is_some() || self.live.is_some() || self.has_predicate() {
            links.retain(|&link| self.passes_but_for_attributes(part, link));
        }
        links
    }

    /// About what share of the open slots passes.
    pub fn share(&self, part: &Part) -> f32 {
        let of_open = |slots: usize| slots as f32 / part.open_slots.max(1) as f32;
        let prepared =
            self.set.map(|set| set.list.all().len()).or(self.live.map(LivePart::open_slots));
        let Some(selection) = &self.selection else {
            return prepared
                .filter(|_| !self.has_predicate())
                .map_or_else(|| self.sample(part), of_open);
        };
        if selection
            .candidate_count()
            .into_iter()
            .chain(prepared)
            .any(|most| most <= LISTED_AT_ONCE)
        {
            return of_open(self.slots(part).all().len());
        }
        // Deletions may have nothing to do with the attributes, but a set or a shard is likely to.
        let is_alone = self.set.is_none() && !self.has_predicate() && part.is_whole();
        match is_alone.then(|| selection.estimate()).flatten() {
            Some(slots) => of_open(slots.ceil() as usize) * prepared.map_or(1.0, of_open),
            None => self.sample(part),
        }
    }

    fn sample(&self, part: &Part) -> f32 {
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
