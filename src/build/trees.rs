//! Lays out the router's k-means trees: the forest of the shards, and the walk's entry tree.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::Job;
use super::duplicates::Duplicates;
use super::place::Placement;
use crate::Result;
use crate::cluster::{Branch, Points, RowBytes, TreeShape};
use crate::format::{Link, TreeNode};
use crate::kernel::Element;
use crate::quantize::{Codec, Encoder};

/// Three levels of about this many reach the leaves of a million rows in under 100 distances.
const ENTRY_CHILDREN: usize = 32;

pub(super) struct FlatTree {
    pub nodes: Vec<TreeNode>,
    pub codes: Vec<u8>,
}

pub(super) struct Trees {
    pub entry: FlatTree,
    pub forest: FlatTree,
}

fn leaves<'a>(branch: &'a Branch, out: &mut Vec<&'a Branch>) {
    if branch.children.is_empty() && branch.rows > 0 {
        out.push(branch);
    }
    branch.children.iter().for_each(|child| leaves(child, out));
}

pub(super) fn flatten(
    job: &Job,
    codec: &Codec,
    (placement, duplicates): (&Placement, &Duplicates),
    roots: Vec<Branch>,
) -> Result<Trees> {
    let mut forest =
        lay_out(job, codec, &roots, |medoid| medoid, |shard, row| placement.link_from(shard, row));
    for (shard, root) in forest
        .nodes
        .iter_mut()
        .zip(&roots)
        .enumerate()
        .filter(|(_, (_, root))| root.rows > 0)
        .map(|(shard, (node, _))| (shard, node))
    {
        root.entry = placement.layout.link(shard, 0);
    }

    // The entry tree clusters the forest's leaves anew, across shards, with a fan-out of its own.
    let mut all = Vec::new();
    roots.iter().for_each(|root| leaves(root, &mut all));
    let centroids: Vec<f32> = all.iter().flat_map(|leaf| &leaf.centroid).copied().collect();
    let Points { simd, dimensions, .. } = *job.points;
    let centroids =
        Points::new(simd, dimensions, Element::F32, RowBytes::Borrowed(centroids.as_bytes()));
    let shape =
        TreeShape { max_children: ENTRY_CHILDREN, leaf_rows: 1, advance: &|_| job.monitor.check() };
    let root = shape.grow(
        &centroids,
        &mut (0..all.len() as u32).collect::<Vec<_>>(),
        job.seed("entry tree"),
    )?;
    let row_of = |leaf: u32| duplicates.first_of(all[leaf as usize].medoid);
    let entry = lay_out(job, codec, &[root], row_of, |_, row| placement.homes[row as usize]);
    Ok(Trees { entry, forest })
}

/// Breadth first, so that the roots come first and each node's children are consecutive.
fn lay_out(
    job: &Job,
    codec: &Codec,
    roots: &[Branch],
    row_of: impl Fn(u32) -> u32 + Sync,
    link_of: impl Fn(usize, u32) -> Link,
) -> FlatTree {
    let mut branches: Vec<(usize, &Branch)> = roots.iter().enumerate().collect();
    let mut nodes = Vec::new();
    while let Some(&(root, branch)) = branches.get(nodes.len()) {
        let entry = if branch.rows > 0 { link_of(root, row_of(branch.medoid)) } else { Link::NONE };
        nodes.push(TreeNode {
            first_child: branches.len() as u32,
            children: branch.children.len() as u32,
            entry,
        });
        branches.extend(branch.children.iter().map(|child| (root, child)));
    }
    let mut codes = vec![0; nodes.len() * codec.code_bytes];
    let buffers = || (Encoder::new(codec), vec![0.0; job.points.dimensions]);
    codes.par_chunks_mut(codec.code_bytes).zip(&branches).for_each_init(
        buffers,
        |(encoder, values), (code, (_, branch))| {
            values.copy_from_slice(&branch.centroid);
            // The type of a stored row may not be able to hold a centroid.
            if codec.quantizer.is_none() && branch.rows > 0 {
                job.points.given(row_of(branch.medoid), values);
            }
            encoder.encode(values, code);
        },
    );
    FlatTree { nodes, codes }
}
