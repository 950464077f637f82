//! Links among the rows that answer many queries.
//!
//! Under the inner product, rows in a narrow cone all rank nearly alike for every query: by how far
//! they reach along its axis. The first of them are no closer to each other than to any other row, so
//! nothing links them, and a walk must stumble on each one.

use std::collections::BTreeMap;

use super::ground_truth::{DEPTH, GroundTruth};
use super::link::SearchGraph;

/// A hub is among the neighbours of one query in this many. So common a row owes nothing to any one
/// sample, and calibration can use the same samples.
const ONE_IN: usize = 8;
/// In a small index every row is that common. A hub is this many times more so than chance.
const TIMES_CHANCE: usize = 8;

/// Links the hubs as a binary tree, the best ranked at its root. From any of them, a walk then
/// climbs to the root and descends in order.
pub(super) fn link(graph: &mut SearchGraph, truth: &GroundTruth, distinct_rows: usize) {
    let mut tallies: BTreeMap<u32, (usize, usize)> = BTreeMap::new();
    for sample in &truth.samples {
        for (rank, &(row, _)) in sample.neighbours.iter().take(DEPTH).enumerate() {
            let (count, score) = tallies.entry(row).or_default();
            (*count, *score) = (*count + 1, *score + DEPTH - rank);
        }
    }
    let samples = truth.samples.len();
    let least =
        (samples / ONE_IN).max(TIMES_CHANCE * DEPTH * samples / distinct_rows.max(1)).max(ONE_IN);
    let mut hubs: Vec<_> = tallies.into_iter().filter(|(_, (count, _))| *count >= least).collect();
    hubs.sort_by_key(|&(_, (_, score))| std::cmp::Reverse(score));
    for child in 1..hubs.len() {
        let (child, parent) = (hubs[child].0, hubs[(child - 1) / 2].0);
        for (from, to) in [(child, parent), (parent, child)] {
            if !graph.links(from).contains(&to) {
                graph.push_front(from, to);
            }
        }
    }
}
