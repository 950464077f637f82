//! K-means trees, searched in place. A node's children have consecutive codes.

use std::ops::Range;

use crate::Result;
use crate::format::{Link, Section, TreeNode};
use crate::graph::{Candidate, record};
use crate::quantize::{Codec, Scorer};
use crate::storage::{SegmentFile, Shared};

pub(crate) const MAX_CHILDREN: usize = 64;
/// Far deeper than a build makes them; it ends the descent of a damaged tree.
const MAX_DEPTH: usize = 32;

pub(crate) struct Tree {
    pub nodes: Shared<TreeNode>,
    pub codes: Shared<u8>,
}

/// Where a descent starts, and how widely it looks.
#[derive(Clone, Copy)]
pub(crate) struct Descent {
    pub root: usize,
    /// The nodes followed on each level.
    pub branches: usize,
    pub leaves: usize,
}

impl Descent {
    /// A wide beam can afford to look down more branches. It also reaches past the query's own
    /// cluster, from which few links may lead out, so it enters at a leaf for every few places.
    pub fn for_beam(root: usize, ef: usize) -> Self {
        Self { root, branches: (1 + ef / 48).min(256), leaves: (ef / 8).clamp(8, 2048) }
    }
}

/// Here a candidate's link is a node's number.
#[derive(Default)]
pub(crate) struct TreeScratch {
    level: Vec<Candidate>,
    below: Vec<Candidate>,
    leaves: Vec<Candidate>,
}

/// Keeps `best` sorted and at most `count` long.
#[inline(always)]
fn keep_best(best: &mut Vec<Candidate>, count: usize, candidate: Candidate) {
    if best.get(count - 1).is_none_or(|worst| candidate < *worst) {
        let mut place = best.len().min(count - 1);
        best.resize(place + 1, candidate);
        while place > 0 && candidate < best[place - 1] {
            best[place] = best[place - 1];
            place -= 1;
        }
        best[place] = candidate;
    }
}

impl Tree {
    pub(super) fn open(
        router: &SegmentFile,
        (nodes_section, codes_section): (Section, Section),
        code_bytes: usize,
        roots: usize,
    ) -> Result<Self> {
        let nodes: Shared<TreeNode> = router.array(nodes_section)?;
        if nodes.len() < roots {
            let problem = format!("expected at least {roots} nodes, found {}", nodes.len());
            return Err(router.container.corrupt(nodes_section.name(), problem));
        }
        Ok(Self { codes: router.table(codes_section, nodes.len(), code_bytes)?, nodes })
    }

    /// Those that exist, if the tree is damaged.
    #[inline(always)]
    pub(super) fn children(&self, parent: usize) -> Range<usize> {
        let TreeNode { first_child, children, .. } = self.nodes[parent];
        let first = self.nodes.len().min(first_child as usize);
        first..self.nodes.len().min(first + MAX_CHILDREN.min(children as usize))
    }

    /// Scores the children of `parent`, and gives each to `visit` with whether it has children.
    #[inline(always)]
    fn expand(
        &self,
        codec: &Codec,
        scorer: &mut Scorer,
        parent: Link,
        mut visit: impl FnMut(Candidate, bool),
    ) {
        let run = self.children(parent.0 as usize);
        let (first, children) = (run.start, &self.nodes[run]);
        let mut codes: [&[u8]; MAX_CHILDREN] = [&[]; MAX_CHILDREN];
        for (child, code) in codes[..children.len()].iter_mut().enumerate() {
            *code = record(&self.codes, first + child, codec.code_bytes).unwrap_or_default();
        }
        let mut estimates = [0.0; MAX_CHILDREN];
        scorer.score(codec, (&codes[..children.len()], &[]), &mut estimates);
        for (child, (node, estimate)) in children.iter().zip(estimates).enumerate() {
            visit(Candidate::new(estimate, Link((first + child) as u32)), node.children > 0);
        }
    }

    /// Goes down a level at a time, following the best few nodes of each, and appends the entries
    /// of the best leaves to `entries`, best first. Returns the best leaf's estimate.
    pub fn descend(
        &self,
        codec: &Codec,
        scorer: &mut Scorer,
        descent: Descent,
        scratch: &mut TreeScratch,
        entries: &mut Vec<Link>,
    ) -> f32 {
        let Descent { root, branches, leaves: wanted } = descent;
        let TreeScratch { level, below, leaves } = scratch;
        leaves.clear();
        level.clear();
        level.push(Candidate::new(0.0, Link(root as u32)));
        for _ in 0..MAX_DEPTH {
            below.clear();
            for parent in level.iter() {
                self.expand(codec, scorer, parent.link(), |child, inner| match inner {
                    true => keep_best(below, branches, child),
                    false => keep_best(leaves, wanted, child),
                });
            }
            if below.is_empty() {
                break;
            }
            std::mem::swap(level, below);
        }
        entries.extend(leaves.iter().map(|leaf| self.nodes[leaf.link().0 as usize].entry));
        entries.extend((leaves.len() < wanted).then_some(self.nodes[root].entry));
        leaves.first().map_or(f32::INFINITY, |leaf| leaf.estimate())
    }
}
