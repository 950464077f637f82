//! Follows links from entry points until no candidate in the beam is left to expand.
//!
//! The walk waits on memory, not on arithmetic. So it keeps two hops in flight: while one node's
//! neighbours are being scored, the next node's are already on their way to the cache.

use zerocopy::IntoBytes;

use super::visited::Visited;
use super::{Beam, Candidate, Graph, record};
use crate::format::{Link, LinkLayout, MAX_DEGREE, Slot};
use crate::kernel::{COMPARED, below, prefetch_all};
use crate::quantize::{Codec, Scorer};

/// A hop with fewer new slots than this, and than half a node's links, takes a second node's too.
/// They share its fixed costs, and by then the walk would seldom have skipped that node.
const THIN_HOP: usize = 16;

/// The links that a walk may follow: those into one shard, or all.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    first: u32,
    count: u32,
}

impl Reach {
    /// Every link but [`Link::NONE`].
    pub const ALL: Self = Self { first: 0, count: u32::MAX };

    pub fn shard(layout: LinkLayout, shard: usize) -> Self {
        Self { first: layout.link(shard, Slot(0)).0, count: layout.max_slots() as u32 }
    }

    #[inline(always)]
    pub fn contains(self, link: Link) -> bool {
        link.0.wrapping_sub(self.first) < self.count
    }
}

/// Slots that are about to be scored.
struct Hop<'a> {
    links: [Link; MAX_DEGREE],
    codes: [&'a [u8]; MAX_DEGREE],
    count: usize,
}

/// The places of the bits that are set, lowest first.
#[inline(always)]
pub(crate) fn ones(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        place
    })
}

impl<'a> Hop<'a> {
    fn new() -> Self {
        Self { links: [Link(0); MAX_DEGREE], codes: [&[]; MAX_DEGREE], count: 0 }
    }

    /// Adds those of `links` that are new, within reach and open.
    #[inline(always)]
    fn gather(&mut self, graph: &'a Graph, links: &[Link], reach: Reach, visited: &mut Visited) {
        let (layout, code_bytes) = (graph.layout, graph.code_bytes);
        // Within these, one comparison says both that a shard exists and that it may be entered.
        let first = layout.shard(Link(reach.first));
        let end = graph.shards.len().min(layout.shard(Link(reach.first + (reach.count - 1))) + 1);
        let shards = graph.shards.get(first..end).unwrap_or_default();
        let mut count = self.count;
        for links in links.chunks(u64::BITS as usize) {
            for at in ones(visited.mark(links)) {
                let link = links[at];
                let nodes = shards.get(layout.shard(link).wrapping_sub(first));
                if let Some(code) =
                    nodes.and_then(|nodes| record(&nodes.codes, layout.slot(link).0, code_bytes))
                {
                    (self.links[count % MAX_DEGREE], self.codes[count % MAX_DEGREE]) = (link, code);
                    count += 1;
                }
            }
        }
        self.count = count.min(MAX_DEGREE);
    }

    #[inline(always)]
    fn codes(&self) -> &[&'a [u8]] {
        &self.codes[..self.count]
    }
}

/// Narrows the beam as the walk goes.
#[derive(Clone, Copy)]
pub(crate) struct Stop<'a> {
    pub k: usize,
    /// From the k-th best estimate to the limit for [`Beam::narrow`].
    pub limit: &'a dyn Fn(f32) -> f32,
}

/// Where a walk starts, where it may go, and when it ends.
#[derive(Clone, Copy)]
pub(crate) struct Course<'a> {
    pub graph: &'a Graph,
    pub codec: &'a Codec,
    pub entries: &'a [Link],
    pub reach: Reach,
    /// The best so many candidates are expanded. A later walk may go on to more.
    pub horizon: usize,
    pub stop: Option<Stop<'a>>,
}

/// A walk's memory, kept from one query to the next.
#[derive(Default)]
pub(crate) struct Walker {
    pub beam: Beam,
    visited: Visited,
    /// The candidates that the stopping rule wants expanded.
    wanted: usize,
    /// Whether it has not wanted some slot. If not, the walk has only run out of graph.
    has_refused: bool,
    /// The codes scored so far.
    pub scored: usize,
}

impl Walker {
    /// Starts a new query, with a beam of `width` for `k` results.
    pub fn reset(&mut self, width: usize, k: usize) {
        /// Ties are common in integer data, and a walk needs some to cross a plateau.
        const MIN_TIES: usize = 16;
        self.beam.reset(width, k.max(MIN_TIES));
        self.visited.clear();
        (self.wanted, self.has_refused, self.scored) = (usize::MAX, false, 0);
    }

    /// Whether the stopping rule has ended the walk, and not only its horizon.
    pub fn has_stopped(&self, horizon: usize) -> bool {
        self.has_refused && self.wanted <= horizon
    }

    /// Walks on from the beam as it is, and from the entries. `observe` sees each hop's links and
    /// estimates, and may raise an estimate to infinity to hide its slot.
    #[inline]
    pub fn walk(
        &mut self,
        course: Course,
        scorer: &mut Scorer,
        mut observe: impl FnMut(&[Link], &mut [f32]),
    ) {
        let Course { graph, codec, entries, reach, horizon, stop } = course;
        codec.stored.simd.vectorize(
            #[inline(always)]
            || {
                let Self { beam, visited, wanted, has_refused, scored } = self;
                // A beam that a rule stops is on average well short of its horizon.
                let quarters = if stop.is_some() { 5 } else { 8 };
                visited.grow(horizon.saturating_mul(graph.degree * quarters / 4));
                beam.horizon = horizon.min(*wanted);
                let (mut ready, mut next) = (&mut Hop::new(), &mut Hop::new());
                let mut estimates = [0.0; MAX_DEGREE];
                let (mut kth, mut limit) = (f32::NAN, 0.0);
                let mut entries = entries.chunks(MAX_DEGREE);
                ready.gather(graph, entries.next().unwrap_or_default(), reach, visited);
                ready.codes().iter().for_each(|code| prefetch_all(code));
                loop {
                    next.count = 0;
                    let links = match entries.next() {
                        None => beam.pop().map(|node| graph.links(node).unwrap_or_default()),
                        more => more,
                    };
                    match links {
                        Some(links) => next.gather(graph, links, reach, visited),
                        None if ready.count == 0 => break,
                        None => {}
                    }
                    if next.count < THIN_HOP.min(graph.degree / 2)
                        && next.count + graph.degree <= MAX_DEGREE
                        && let Some(links) = beam.pop().and_then(|node| graph.links(node))
                    {
                        next.gather(graph, links, reach, visited);
                    }
                    for node in [beam.peek(), beam.peek_second()].into_iter().flatten() {
                        prefetch_all(graph.links(node).unwrap_or_default());
                    }
                    let links = &ready.links[..ready.count];
                    scorer.score(codec, (ready.codes(), next.codes()), &mut estimates);
                    observe(links, &mut estimates[..links.len()]);
                    *scored += links.len();
                    let admitted = admit(beam, graph, links, &estimates);
                    *has_refused |= admitted < links.len();
                    if let Some(stop) = stop
                        && admitted > 0
                        && beam.candidates().len() > stop.k
                    {
                        let now = beam.candidates()[stop.k - 1].estimate();
                        if now != kth {
                            (kth, limit) = (now, (stop.limit)(now));
                        }
                        let held = beam.candidates().len();
                        *wanted = beam.narrow(stop.k, limit);
                        *has_refused |= *wanted < held;
                        beam.horizon = horizon.min(*wanted);
                    }
                    if scorer.ahead.is_on() {
                        read_links_ahead(beam, graph, scorer);
                    }
                    std::mem::swap(&mut ready, &mut next);
                }
            },
        );
    }
}

#[cold]
fn read_links_ahead(beam: &Beam, graph: &Graph, scorer: &mut Scorer) {
    scorer.ahead.ask(beam.waiting().filter_map(|node| graph.links(node)).map(IntoBytes::as_bytes));
}

/// Returns how many were below the beam's threshold.
#[inline(always)]
fn admit(beam: &mut Beam, graph: &Graph, links: &[Link], estimates: &[f32; MAX_DEGREE]) -> usize {
    let mut admitted = 0;
    for (links, estimates) in links.chunks(COMPARED).zip(estimates.as_chunks().0) {
        // Most fail the threshold, unpredictably, so they are dropped without a branch.
        let below = below(estimates, beam.threshold());
        for at in ones(u64::from(below) & ((1 << links.len()) - 1)) {
            admitted += 1;
            if beam.insert(Candidate::new(estimates[at], links[at])) {
                prefetch_all(graph.links(links[at]).unwrap_or_default());
            }
        }
    }
    admitted
}
