//! Lays out the router: the forest of the shards, the walk's entry tree, and what the chosen
//! router needs besides.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::duplicates::Duplicates;
use super::hashing::{self, HashTables};
use super::place::Placement;
use super::{Job, hnsw, link, reach};
use crate::cluster::{Branch, Points, RowBytes, TreeShape};
use crate::format::{Link, LinkLayout, ROUTER_DEGREE, Section, Slot, TreeNode};
use crate::kernel::Element;
use crate::quantize::{Codec, Encoder};
use crate::route::Tree;
use crate::storage::FileWriter;
use crate::{Metric, Result, Router};

/// Three levels of about this many reach the leaves of a million rows in under 100 distances.
const ENTRY_CHILDREN: usize = 32;

enum Retriever {
    Forest,
    Graph(Vec<Link>),
    Hash(HashTables),
}

pub(super) struct RouterParts {
    pub entry: Tree,
    pub forest: Tree,
    retriever: Retriever,
}

/// Each branch with the number of its root, breadth first: so the roots come first, and each
/// branch's children are consecutive.
fn breadth_first(roots: &[Branch]) -> Vec<(usize, &Branch)> {
    let mut branches: Vec<_> = roots.iter().enumerate().collect();
    let mut next = 0;
    while let Some(&(root, branch)) = branches.get(next) {
        branches.extend(branch.children.iter().map(|child| (root, child)));
        next += 1;
    }
    branches
}

/// Calls `work` with the centroids of `branches` as points, and all their numbers.
fn with_centroids<'a, R>(
    job: &Job,
    branches: impl Iterator<Item = &'a Branch>,
    work: impl FnOnce(Points, Vec<u32>) -> Result<R>,
) -> Result<R> {
    let Points { simd, dimensions, .. } = *job.points;
    let centroids: Vec<f32> = branches.flat_map(|branch| &branch.centroid).copied().collect();
    let points =
        Points::new(simd, dimensions, Element::F32, RowBytes::Borrowed(centroids.as_bytes()));
    let points =
        if job.options.metric == Metric::Cosine { points.rescaled(|_| 1.0)? } else { points };
    let numbers = (0..points.len() as u32).collect();
    work(points, numbers)
}

pub(super) fn train(
    job: &Job,
    codec: &Codec,
    placement: &Placement,
    duplicates: &Duplicates,
    roots: Vec<Branch>,
) -> Result<RouterParts> {
    let branches = breadth_first(&roots);
    let forest = lay_out(job, codec, &branches, |node, shard, row| match node < roots.len() {
        true => placement.layout.link(shard, Slot(0)),
        false => placement.link_from(shard, row),
    });

    // The entry tree clusters the forest's leaves anew, across shards, with a fan-out of its own.
    let all = || branches.iter().map(|branch| branch.1);
    let leaves: Vec<&Branch> =
        all().filter(|branch| branch.children.is_empty() && branch.rows > 0).collect();
    let shape =
        TreeShape { max_children: ENTRY_CHILDREN, leaf_rows: 1, advance: &|_| job.monitor.check() };
    let root = with_centroids(job, leaves.iter().copied(), |points, mut numbers| {
        shape.grow(&points, &mut numbers, job.seed("entry tree"))
    })?;
    let row_of = |leaf: u32| duplicates.first_of(leaves[leaf as usize].medoid);
    let entry = lay_out(job, codec, &breadth_first(&[root]), |_, _, leaf| {
        placement.homes[row_of(leaf) as usize]
    });

    let retriever = match job.options.router {
        Router::Krt => Retriever::Forest,
        Router::Hrt => Retriever::Hash(hashing::train(job, codec, placement)?),
        Router::KrtHnsw => with_centroids(job, all(), |points, numbers| {
            let inverted = link::inverted(&points, job.options.metric)?;
            let points = inverted.as_ref().unwrap_or(&points);
            let mut links =
                hnsw::links(job, points, &numbers, ROUTER_DEGREE, |node| Link(node as u32))?;
            reach::connect(&mut links, ROUTER_DEGREE, LinkLayout::SINGLE, 0);
            Ok(Retriever::Graph(links))
        })?,
    };
    Ok(RouterParts { entry, forest, retriever })
}

/// `entry_of` takes a node's number, its root's and its medoid to a slot.
fn lay_out(
    job: &Job,
    codec: &Codec,
    branches: &[(usize, &Branch)],
    entry_of: impl Fn(usize, usize, u32) -> Link,
) -> Tree {
    let descendants: usize = branches.iter().map(|(_, branch)| branch.children.len()).sum();
    let mut next_child = (branches.len() - descendants) as u32;
    let node = |(number, &(root, branch)): (usize, &(usize, &Branch))| {
        let entry =
            if branch.rows > 0 { entry_of(number, root, branch.medoid) } else { Link::NONE };
        let children = branch.children.len() as u32;
        next_child += children;
        TreeNode { first_child: next_child - children, children, entry }
    };
    let nodes: Vec<_> = branches.iter().enumerate().map(node).collect();

    let mut codes = vec![0; branches.len() * codec.code_bytes];
    let buffers = || (Encoder::new(codec), vec![0.0; job.points.dimensions]);
    codes.par_chunks_mut(codec.code_bytes).zip(branches).for_each_init(
        buffers,
        |(encoder, values), (code, (_, branch))| {
            values.copy_from_slice(&branch.centroid);
            // Where the beam scores stored rows of bytes, a centroid of length 1 would round to nothing.
            if job.options.metric == Metric::Cosine && codec.quantizer.is_none() {
                let largest = values
                    .iter()
                    .fold(f32::MIN_POSITIVE, |largest, value| value.abs().max(largest));
                values.iter_mut().for_each(|value| *value = *value / largest * f32::from(i8::MAX));
            }
            encoder.encode(values, code);
        },
    );
    Tree { nodes: nodes.into(), codes: codes.into() }
}

impl RouterParts {
    pub fn write(&self, writer: &mut FileWriter) -> Result<()> {
        writer.section(Section::EntryNodes, &self.entry.nodes)?;
        writer.section(Section::EntryCodes, &self.entry.codes)?;
        writer.section(Section::ForestNodes, &self.forest.nodes)?;
        writer.section(Section::ForestCodes, &self.forest.codes)?;
        match &self.retriever {
            Retriever::Forest => Ok(()),
            Retriever::Graph(links) => writer.section(Section::ForestLinks, links),
            Retriever::Hash(tables) => tables.write(writer),
        }
    }
}
