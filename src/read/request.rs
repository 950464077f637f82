//! One search of a snapshot, and the hits that it returns.

use super::filter::Filter;
use super::nearest::Neighbour;
use super::newer::Newer;
use super::part::Part;
use super::plan::{Options, Plan};
use super::search::Searcher;
use super::snapshot::{Place, Snapshot};
use crate::attributes::Expression;
use crate::{Attributes, Id, Payload, Result};

/// One result of a search.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The vector's id.
    pub id: Id,
    /// The distance to the stored vector, never an estimate. Smaller is closer.
    pub distance: f32,
    /// The vector's payload, if the query [asked for it](super::Query::payloads) and the index has any.
    pub payload: Option<Payload>,
    /// Those of its attributes that the query [asked for](super::Query::attributes), if it did.
    pub attributes: Option<Attributes>,
}

impl Hit {
    /// The closest `k` of several searches' hits, each id once. Merging the searches of single
    /// [shards](super::Query::shards) gives what [probing](super::Query::probes) those shards does.
    pub fn merge(hits: impl IntoIterator<Item = Self>, k: usize) -> Vec<Self> {
        let mut hits: Vec<_> = hits.into_iter().collect();
        hits.sort_by(Self::closest_first);
        // Hosts with different instruction sets may differ in a copy's last bit, so copies need not be adjacent.
        let mut seen = std::collections::HashSet::new();
        hits.into_iter().filter(|hit| seen.insert(hit.id.clone())).take(k).collect()
    }

    pub(super) fn closest_first(&self, other: &Self) -> std::cmp::Ordering {
        self.distance.total_cmp(&other.distance).then_with(|| self.id.cmp(&other.id))
    }
}

/// What comes with each hit.
#[derive(Default)]
pub(super) struct Extras {
    pub payloads: bool,
    pub attributes: Option<Names>,
}

pub(crate) enum Names {
    All,
    Only(Vec<String>),
}

/// A query's options, or one round of a search for groups, which changes some of them.
#[derive(Clone, Copy)]
pub(super) struct Request<'a> {
    pub snapshot: &'a Snapshot,
    pub options: &'a Options<'a>,
    pub k: usize,
    pub extras: &'a Extras,
    /// A condition besides those of the options.
    pub also: Option<&'a Expression>,
}

impl<'a> Request<'a> {
    pub fn new(snapshot: &'a Snapshot, options: &'a Options<'a>) -> Self {
        Self { snapshot, options, k: options.k(), extras: &options.extras, also: None }
    }

    /// The filter for one of the snapshot's parts.
    pub fn filter(&self, part: usize) -> Filter<'a> {
        self.options.conditions.filter(self.snapshot, part, self.also)
    }

    /// For the first part.
    pub fn plan<'b>(&'b self, filter: &'b Filter<'b>) -> Result<Plan<'b>> {
        self.options.plan(self.snapshot.first(), filter, self.k)
    }

    /// Searches for a query that has been checked.
    pub fn run(&self, query: &[f32]) -> Result<Vec<Hit>> {
        let (part, filter) = (self.snapshot.first(), self.filter(0));
        let plan = self.plan(&filter)?;
        Searcher::with(|searcher| {
            searcher.prepare(part, query);
            searcher.run(part, &plan);
            let mut hits = self.hits(0, part, &searcher.found)?;
            if let Some(newer) = Newer::new(*self, plan.effort) {
                newer.complete(searcher, query, &mut hits)?;
            }
            Ok(hits)
        })
    }

    /// `part` is the snapshot's of that `number`.
    pub fn hits(&self, number: usize, part: &Part, found: &[Neighbour]) -> Result<Vec<Hit>> {
        let keys = found.iter().map(|neighbour| neighbour.key);
        part.catalog.prefetch(keys.clone());
        let mut hits = Vec::with_capacity(found.len());
        for &Neighbour { distance, key, .. } in found {
            hits.push(Hit { id: part.catalog.id(key)?, distance, payload: None, attributes: None });
        }
        for (hit, found) in hits.iter_mut().zip(found).take_while(|_| self.extras.payloads) {
            hit.payload = part.payload(found.link)?.or_else(|| self.snapshot.payload_from(&[]));
        }
        if self.extras.attributes.is_some() {
            part.columns.iter().for_each(|columns| columns.prefetch_rows(keys.clone()));
            for (hit, key) in hits.iter_mut().zip(keys) {
                hit.attributes = self.attributes(Place::Part(number, key))?;
            }
        }
        Ok(hits)
    }

    pub fn hit_at(&self, place: Place, id: Id, distance: f32) -> Result<Hit> {
        let payload = if self.extras.payloads { self.snapshot.payload(place)? } else { None };
        Ok(Hit { id, distance, payload, attributes: self.attributes(place)? })
    }

    #[inline]
    fn attributes(&self, place: Place) -> Result<Option<Attributes>> {
        self.extras
            .attributes
            .as_ref()
            .map(|names| self.snapshot.attributes(place, names))
            .transpose()
    }
}
