//! The kRt search: all shards' trees, best first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use super::tree::Tree;
use super::twig::{MAX_TWIG, Twig, Twigs};
use crate::format::Link;
use crate::graph::Candidate;
use crate::quantize::{Codec, Scorer};

/// Here a candidate's link is a node's number.
pub(super) type Queue = BinaryHeap<Reverse<Candidate>>;

#[derive(Clone, Copy)]
pub(super) struct Forest<'a> {
    pub trees: &'a Tree,
    pub twigs: &'a Twigs,
    pub codec: &'a Codec,
    pub roots: usize,
    /// The codes to score. The roots' children are scored even if they are more.
    pub budget: usize,
}

/// Scores a twig's nodes, or one node's children.
pub(super) struct RunScorer<'a> {
    forest: Forest<'a>,
    codes: Vec<&'a [u8]>,
    estimates: [f32; MAX_TWIG],
}

impl<'a> RunScorer<'a> {
    pub fn new(forest: Forest<'a>) -> Self {
        Self { forest, codes: Vec::with_capacity(MAX_TWIG), estimates: [0.0; MAX_TWIG] }
    }

    pub fn score(
        &mut self,
        scorer: &mut Scorer,
        runs: impl IntoIterator<Item = Range<usize>>,
    ) -> &[f32] {
        self.codes.clear();
        runs.into_iter().for_each(|run| self.codes.extend(self.forest.codes(run)));
        scorer.score(self.forest.codec, (&self.codes, &[]), &mut self.estimates);
        &self.estimates[..self.codes.len()]
    }
}

impl<'a> Forest<'a> {
    pub fn twig(self, parent: usize) -> Option<Twig> {
        self.twigs.below(self.trees, parent)
    }

    pub fn codes(self, run: Range<usize>) -> impl Iterator<Item = &'a [u8]> {
        let width = self.codec.code_bytes;
        run.map(move |node| &self.trees.codes[node * width..][..width])
    }

    /// Expands every root, and then the closest node each time, until the budget is spent. `visit`
    /// gets the entry of each, and the estimates of the nodes below it that were scored.
    ///
    /// `top` has the estimates of the roots' children, if they are known. `put_off` says whether
    /// the caller will score a node's twig later, which no step of the search depends on.
    pub fn search(
        self,
        (scorer, queue): (&mut Scorer, &mut Queue),
        mut top: Option<&[f32]>,
        mut put_off: impl FnMut(usize) -> bool,
        mut visit: impl FnMut(Link, &[f32]),
    ) {
        let (nodes, mut runs, mut spent) = (&self.trees.nodes, RunScorer::new(self), 0);
        let mut waiting = std::mem::take(queue).into_vec();
        waiting.clear();
        for root in 0..self.roots {
            let children = self.trees.children(root);
            let known = top.as_mut().and_then(|top| top.split_off(..children.len()));
            let estimates = known.unwrap_or_else(|| runs.score(scorer, [children.clone()]));
            spent += estimates.len();
            visit(nodes[root].entry, estimates);
            waiting.extend(self.parents_among(children, estimates));
        }
        *queue = waiting.into();
        // A sound tree runs out of nodes by itself; one with a cycle would not.
        while spent < self.budget.min(nodes.len()) {
            let Some(Reverse(closest)) = queue.pop() else { break };
            let parent = closest.link().0 as usize;
            if let Some(twig) = self.twig(parent) {
                spent += twig.len();
                if !put_off(parent) {
                    visit(nodes[parent].entry, runs.score(scorer, twig.runs()));
                }
            } else {
                let children = self.trees.children(parent);
                let estimates = runs.score(scorer, [children.clone()]);
                spent += estimates.len();
                visit(nodes[parent].entry, estimates);
                self.parents_among(children, estimates).for_each(|child| queue.push(child));
            }
        }
    }

    fn parents_among(
        self,
        run: Range<usize>,
        estimates: &[f32],
    ) -> impl Iterator<Item = Reverse<Candidate>> {
        let scored =
            run.zip(estimates).filter(move |(node, _)| self.trees.nodes[*node].children > 0);
        scored.map(|(node, &estimate)| Reverse(Candidate::new(estimate, Link(node as u32))))
    }
}

/// The smallest of `estimates`. Separate lanes let it run on vector registers.
#[inline(always)]
pub(super) fn least(estimates: &[f32]) -> f32 {
    let smaller = |least: f32, &other: &f32| if other < least { other } else { least };
    let (chunks, rest) = estimates.as_chunks::<4>();
    let mut lanes = [f32::INFINITY; 4];
    for chunk in chunks {
        lanes = std::array::from_fn(|lane| smaller(lanes[lane], &chunk[lane]));
    }
    lanes.iter().chain(rest).fold(f32::INFINITY, smaller)
}
