//! Links across empty space.
//!
//! Carving links each row to its neighbours, so clusters that lie far apart get no links between
//! them, and a walk that enters the wrong one is lost. So the entry tree is tried on a row from
//! every part of the data. Where it leads far astray, the rows that it leads to get a link back.

use rayon::prelude::*;

use super::link::{NO_ROW, SearchGraph};
use super::place::Placement;
use super::{Job, rows};
use crate::format::Link;
use crate::quantize::{Codec, Scorer};
use crate::route::{Descent, Tree, TreeScratch};
use crate::{Metric, Result};

/// A row is far from another at this many times the squared distance of that one's tenth link.
/// In data without gaps, a wrong entry point is rarely that far.
const FAR: f32 = 8.0;
const NEAR_LINKS: usize = 10;
/// Queries beside a row may get its entry points in another order.
const LINKED_ENTRIES: usize = 2;

pub(super) fn add(
    job: &Job,
    codec: &Codec,
    (tree, placement): (&Tree, &Placement),
    graph: &mut SearchGraph,
) -> Result<()> {
    // Under the inner product a row is not its own nearest neighbour, and all walks head outwards.
    if job.options.metric == Metric::Ip || graph.links.is_empty() {
        return Ok(());
    }
    let given = rows::as_given(job);
    let row_at =
        |link: Link| placement.shards[placement.layout.shard(link)][placement.layout.slot(link).0];
    let prepare = |row: u32, scorer: &mut Scorer| {
        let mut values = vec![0.0; job.points.dimensions];
        job.points.given(row, &mut values);
        scorer.prepare(codec, &values);
    };
    let distance = |scorer: &mut Scorer, row: u32| scorer.distance(&given, job.points.row(row));
    let rows_of =
        |links: &[u32]| links.iter().copied().filter(|&row| row != NO_ROW).collect::<Vec<_>>();

    let astray = |(scorer, scratch): &mut (Scorer, TreeScratch), row: u32| {
        prepare(row, scorer);
        let mut entries = Vec::new();
        tree.descend(codec, scorer, Descent::for_beam(0, 0), scratch, &mut entries);
        let entries: Vec<u32> = entries.into_iter().map(row_at).collect();
        let near = rows_of(graph.links(row)).into_iter().take(NEAR_LINKS);
        let limit = FAR * near.map(|link| distance(scorer, link)).fold(0.0, f32::max);
        entries
            .iter()
            .all(|&entry| distance(scorer, entry) > limit)
            .then_some((row, limit, entries))
    };
    let leaves =
        tree.nodes.par_iter().filter(|node| node.children == 0).map(|node| row_at(node.entry));
    let lost: Vec<_> = leaves.map_init(Default::default, astray).flatten().collect();

    let mut scorer = Scorer::default();
    for (row, limit, entries) in lost {
        job.monitor.check()?;
        prepare(row, &mut scorer);
        for &entry in entries.iter().take(LINKED_ENTRIES) {
            if rows_of(graph.links(entry))
                .into_iter()
                .all(|link| distance(&mut scorer, link) > limit)
            {
                graph.push_front(entry, row);
            }
        }
    }
    Ok(())
}
