//! Weighted adjacency lists, the input of every stage.

use std::ops::Range;

use super::pieces::{each, in_pieces};

/// Nodes in a block: small enough to share a level among threads, large enough that the table of
/// blocks stays in cache.
pub(super) const BLOCK_NODES: usize = 1024;

/// An edge weight: a byte between rows, a word between clusters.
pub(super) trait Weight: Copy + Default + Into<u32> + Send + Sync {}

impl Weight for u8 {}
impl Weight for u32 {}

/// The edges of consecutive nodes. Threads fill blocks on their own, so no list is counted twice or
/// moved.
pub(super) struct Block<W> {
    offsets: Vec<usize>,
    targets: Vec<u32>,
    weights: Vec<W>,
}

impl<W: Weight> Block<W> {
    /// `edges` is a hint.
    pub fn with_capacity(nodes: usize, edges: usize) -> Self {
        let mut offsets = Vec::with_capacity(nodes + 1);
        offsets.push(0);
        Self { offsets, targets: Vec::with_capacity(edges), weights: Vec::with_capacity(edges) }
    }

    pub fn push_edge(&mut self, target: u32, weight: W) {
        self.targets.push(target);
        self.weights.push(weight);
    }

    pub fn end_node(&mut self) {
        self.offsets.push(self.targets.len());
    }

    pub fn trimmed(mut self) -> Self {
        self.targets.shrink_to_fit();
        self.weights.shrink_to_fit();
        self
    }
}

/// A graph without loops or parallel edges, each edge listed at both ends. A node stands for one or
/// more rows; their number is its size.
pub(super) struct Graph<W> {
    blocks: Vec<Block<W>>,
    /// Empty when every node is one row.
    sizes: Vec<u32>,
    nodes: usize,
    rows: usize,
}

impl<W: Weight> Graph<W> {
    /// A node for each row. Every block but the last holds `BLOCK_NODES` nodes.
    pub fn of_rows(blocks: Vec<Block<W>>) -> Self {
        let nodes = blocks.iter().map(|block| block.offsets.len() - 1).sum();
        Self { blocks, sizes: Vec::new(), nodes, rows: nodes }
    }

    /// A node for each of `sizes`; `fill` makes the block for a range of them.
    pub fn of_groups(sizes: Vec<u32>, fill: impl Fn(Range<usize>) -> Block<W> + Sync) -> Self {
        let nodes = sizes.len();
        let blocks = each(nodes.div_ceil(BLOCK_NODES), &|block| {
            fill(block * BLOCK_NODES..nodes.min((block + 1) * BLOCK_NODES)).trimmed()
        });
        let rows = sizes.iter().map(|&size| size as usize).sum();
        Self { blocks, sizes, nodes, rows }
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    /// The sum of all sizes.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Twice the number of edges.
    pub fn edge_ends(&self) -> usize {
        self.blocks.iter().map(|block| block.targets.len()).sum()
    }

    /// Twice the weight of all edges.
    pub fn volume(&self) -> u64 {
        let of_block = |block: &Block<W>| {
            block.weights.iter().map(|&weight| u64::from(weight.into())).sum::<u64>()
        };
        each(self.blocks.len(), &|block| of_block(&self.blocks[block])).into_iter().sum()
    }

    #[inline]
    pub fn size(&self, node: usize) -> u32 {
        self.sizes.get(node).copied().unwrap_or(1)
    }

    /// The neighbours of `node`, each with the weight of its edge.
    #[inline]
    pub fn edges(&self, node: usize) -> impl ExactSizeIterator<Item = (usize, u32)> + '_ {
        let (block, index) = (&self.blocks[node / BLOCK_NODES], node % BLOCK_NODES);
        let span = block.offsets[index]..block.offsets[index + 1];
        let (targets, weights) = (&block.targets[span.clone()], &block.weights[span]);
        targets.iter().zip(weights).map(|(&target, &weight)| (target as usize, weight.into()))
    }

    /// The rows in each of `shards` shards.
    pub fn loads(&self, homes: &[u16], shards: usize) -> Vec<usize> {
        let mut loads = vec![0; shards];
        for (node, &home) in homes.iter().enumerate() {
            loads[usize::from(home)] += self.size(node) as usize;
        }
        loads
    }

    /// The weight of the edges whose ends have different labels.
    pub fn cut<L: PartialEq + Sync>(&self, labels: &[L]) -> u64 {
        let leaving = |node: usize| -> u64 {
            self.edges(node)
                .map(|(other, weight)| u64::from(weight) * u64::from(labels[other] != labels[node]))
                .sum()
        };
        in_pieces(self.nodes, &|nodes| nodes.map(leaving).sum::<u64>()).into_iter().sum::<u64>() / 2
    }

    /// The nodes on `side` and the edges among them, in their old order.
    pub fn half(&self, sides: &[bool], side: bool) -> Self {
        let kept: Vec<usize> = (0..self.nodes).filter(|&node| sides[node] == side).collect();
        let mut renamed = vec![0; self.nodes];
        for (new, &old) in kept.iter().enumerate() {
            renamed[old] = new as u32;
        }
        Self::of_groups(kept.iter().map(|&node| self.size(node)).collect(), |nodes| {
            let mut half = Block::with_capacity(nodes.len(), 0);
            for &node in &kept[nodes] {
                let (block, index) = (&self.blocks[node / BLOCK_NODES], node % BLOCK_NODES);
                for edge in block.offsets[index]..block.offsets[index + 1] {
                    let target = block.targets[edge] as usize;
                    if sides[target] == side {
                        half.push_edge(renamed[target], block.weights[edge]);
                    }
                }
                half.end_node();
            }
            half
        })
    }
}
