//! A query to ranked shards and entry points.

mod tree;

pub(crate) use tree::{MAX_CHILDREN, Tree, TreeScratch};

use crate::Result;
use crate::format::{Link, Section, Shape};
use crate::quantize::{Codec, Target};
use crate::storage::SegmentFile;

/// Slots that a walk starts from.
pub(crate) type Entries = [Link; 8];

/// The router segment's search structures.
pub(crate) struct Routes {
    /// One small tree over all shards. A walk saves only a few hundred distance computations by
    /// starting well, so its routing must cost less than that.
    pub entry_tree: Tree,
    /// A tree for each shard, whose root is the node of the shard's number.
    pub forest: Tree,
    shards: usize,
}

impl Routes {
    pub fn open(router: &SegmentFile, shape: &Shape) -> Result<Self> {
        let open =
            |nodes, codes, roots| Tree::open(router, (nodes, codes), shape.code_bytes, roots);
        Ok(Self {
            entry_tree: open(Section::EntryNodes, Section::EntryCodes, 1)?,
            forest: open(Section::ForestNodes, Section::ForestCodes, shape.shards)?,
            shards: shape.shards,
        })
    }

    /// Where a walk across all shards starts. A wide beam can afford to look down more branches.
    pub fn entries(
        &self,
        codec: &Codec,
        target: &mut Target,
        ef: usize,
        scratch: &mut TreeScratch,
    ) -> Entries {
        self.entry_tree.descend(codec, target, (0, branches(ef)), scratch)
    }

    /// Where a walk within `shard` starts. The last is slot 0, from which every slot is reachable.
    pub fn shard_entries(
        &self,
        codec: &Codec,
        target: &mut Target,
        (shard, ef): (usize, usize),
        scratch: &mut TreeScratch,
    ) -> Entries {
        let mut entries = self.forest.descend(codec, target, (shard, branches(ef)), scratch);
        entries[entries.len() - 1] = self.forest.nodes[shard].entry;
        entries
    }

    /// All shards, by the distance of their closest representative found within `budget`.
    pub fn rank(
        &self,
        codec: &Codec,
        target: &mut Target,
        budget: usize,
        scratch: &mut TreeScratch,
    ) -> Vec<usize> {
        let mut closest = vec![f32::INFINITY; self.shards];
        self.forest.best_first(codec, target, (self.shards, budget), scratch, |shard, estimate| {
            closest[shard] = closest[shard].min(estimate);
        });
        let mut shards: Vec<_> = (0..self.shards).collect();
        shards.sort_by(|&a, &b| closest[a].total_cmp(&closest[b]));
        shards
    }
}

fn branches(ef: usize) -> usize {
    (1 + ef / 48).min(16)
}
