//! Gives every row links from some of its own nearest neighbours.
//!
//! A search near a row ends up at that row's neighbours. Pruning can leave none of them linking
//! back, above all for a row at the edge of its cluster, which is then all but lost.

use rayon::prelude::*;

use super::Job;
use super::link::{NEIGHBOURS, NO_ROW, SearchGraph};
use crate::{Metric, Result};

/// Even the narrowest useful beam finds most of this many nearest rows.
const NEAREST: usize = 6;
/// The beam may miss any one of them.
const LINKS_BACK: usize = 2;
/// Making room for one row may take away another's link back, so the check is repeated.
const ROUNDS: usize = 4;

pub(super) fn add(job: &Job, graph: &mut SearchGraph, neighbours: &[u32]) -> Result<()> {
    // Under the inner product, short rows are rightly nobody's neighbour.
    if job.options.metric == Metric::Ip {
        return Ok(());
    }
    let nearest = |row: u32| {
        neighbours[row as usize * NEIGHBOURS..][..NEAREST]
            .iter()
            .copied()
            .filter(|&from| from != NO_ROW)
    };
    let lacking = |graph: &SearchGraph, row: u32| {
        let back = nearest(row).filter(|&from| graph.links(from).contains(&row));
        LINKS_BACK - back.take(LINKS_BACK).count()
    };
    let mut suspects: Vec<u32> = (0..job.points.len() as u32).collect();
    let mut added = vec![0u8; job.points.len()];
    for _ in 0..ROUNDS {
        job.monitor.check()?;
        let lost =
            std::mem::take(&mut suspects).into_par_iter().filter(|&row| lacking(graph, row) > 0);
        for row in lost.collect::<Vec<_>>() {
            for _ in 0..lacking(graph, row) {
                // Half of a list stays as pruning chose it.
                let willing = |&from: &u32| {
                    usize::from(added[from as usize]) < graph.degree / 2
                        && !graph.links(from).contains(&row)
                };
                let is_full = |&from: &u32| graph.links(from)[graph.degree - 1] != NO_ROW;
                let Some(from) = nearest(row).filter(willing).min_by_key(is_full) else { break };
                suspects.extend(graph.links(from).last().filter(|&&evicted| evicted != NO_ROW));
                graph.push_front(from, row);
                added[from as usize] += 1;
            }
        }
        suspects.sort_unstable();
        suspects.dedup();
    }
    Ok(())
}
