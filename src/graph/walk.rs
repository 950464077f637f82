//! Follows links from entry points until no candidate in the beam is left to expand.
//!
//! The walk waits on memory, not on arithmetic. So it keeps two hops in flight: while one node's
//! neighbours are being scored, the next node's are already on their way to the cache.

use super::visited::Visited;
use super::{Beam, Candidate, Graph};
use crate::format::{Link, LinkLayout, MAX_DEGREE};
use crate::kernel::prefetch_all;
use crate::quantize::{Codec, Target};

/// The range of links that a walk may follow.
#[derive(Clone, Copy)]
pub(crate) struct Reach {
    first: u32,
    count: u32,
}

impl Reach {
    /// Every link but [`Link::NONE`].
    pub const ALL: Self = Self { first: 0, count: u32::MAX };

    pub fn shard(layout: LinkLayout, shard: usize) -> Self {
        Self { first: layout.link(shard, 0).0, count: layout.max_slots() as u32 }
    }

    #[inline(always)]
    pub fn contains(self, link: Link) -> bool {
        link.0.wrapping_sub(self.first) < self.count
    }
}

/// Slots whose codes have been asked for, and not yet scored.
struct Hop<'a> {
    links: [Link; 256],
    codes: [&'a [u8]; MAX_DEGREE],
    count: usize,
}

impl<'a> Hop<'a> {
    fn new() -> Self {
        Self { links: [Link(0); 256], codes: [&[]; MAX_DEGREE], count: 0 }
    }

    #[inline(always)]
    fn gather(&mut self, graph: &'a Graph, links: &[Link], reach: Reach, visited: &mut Visited) {
        let fresh = visited.sift(links, |link| reach.contains(link), &mut self.links);
        let mut count = 0;
        for at in 0..fresh.min(MAX_DEGREE) {
            let link = self.links[at];
            if let Some(code) = graph.code(link) {
                prefetch_all(code);
                (self.links[count % MAX_DEGREE], self.codes[count % MAX_DEGREE]) = (link, code);
                count += 1;
            }
        }
        self.count = count;
    }
}

/// A walk's memory, kept from one query to the next.
#[derive(Default)]
pub(crate) struct Walker {
    pub beam: Beam,
    visited: Visited,
}

pub static STATS: [std::sync::atomic::AtomicUsize; 4] =
    [const { std::sync::atomic::AtomicUsize::new(0) }; 4];

impl Walker {
    /// Starts a new query, with a beam of `width` for `k` results.
    pub fn reset(&mut self, graph: &Graph, width: usize, k: usize) {
        /// Ties are common in integer data, and a walk needs some to cross a plateau.
        const MIN_TIES: usize = 16;
        self.beam.reset(width, k.max(MIN_TIES));
        self.visited.reset(width.saturating_mul(graph.degree * 2));
    }

    /// Walks from `entries`. `observe` sees each hop's links and estimates, and may raise an
    /// estimate to infinity to hide its slot.
    #[inline]
    pub fn walk(
        &mut self,
        (graph, codec): (&Graph, &Codec),
        target: &mut Target,
        (entries, reach): (&[Link], Reach),
        mut observe: impl FnMut(&[Link], &mut [f32]),
    ) {
        codec.stored.simd.vectorize(
            #[inline(always)]
            || {
                let Self { beam, visited } = self;
                let (mut ready, mut next) = (&mut Hop::new(), &mut Hop::new());
                let mut estimates = [0.0; MAX_DEGREE];
                ready.gather(graph, &entries[..entries.len().min(MAX_DEGREE)], reach, visited);
                let (mut hops, mut scored) = (0, 0);
                loop {
                    match beam.pop() {
                        Some(node) => {
                            hops += 1;
                            next.gather(
                                graph,
                                graph.links(node).unwrap_or_default(),
                                reach,
                                visited,
                            );
                        }
                        None if ready.count == 0 => break,
                        None => next.count = 0,
                    }
                    if let Some(links) = beam.peek().and_then(|node| graph.links(node)) {
                        prefetch_all(links);
                    }
                    let links = &ready.links[..ready.count];
                    scored += links.len();
                    target.score(codec, &ready.codes[..links.len()], &mut estimates);
                    observe(links, &mut estimates[..links.len()]);
                    admit(beam, graph, links, &estimates);
                    std::mem::swap(&mut ready, &mut next);
                }
                STATS[0].fetch_add(hops, std::sync::atomic::Ordering::Relaxed);
                STATS[1].fetch_add(scored, std::sync::atomic::Ordering::Relaxed);
            },
        );
    }
}

#[inline(always)]
fn admit(beam: &mut Beam, graph: &Graph, links: &[Link], estimates: &[f32; MAX_DEGREE]) {
    // Most fail the threshold, unpredictably, so they are dropped without a branch.
    let threshold = beam.threshold();
    let (mut passed, mut count) = ([0u8; MAX_DEGREE], 0);
    for (at, &estimate) in estimates[..links.len()].iter().enumerate() {
        passed[count % MAX_DEGREE] = at as u8;
        count += usize::from(estimate < threshold);
    }
    for &at in &passed[..count] {
        let link = links[usize::from(at)];
        if beam.insert(Candidate::new(estimates[usize::from(at)], link)) == Some(0) {
            prefetch_all(graph.links(link).unwrap_or_default());
        }
    }
}
