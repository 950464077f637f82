//! Gives every row a link from one of its own near neighbours.
//!
//! A search near a row ends up at that row's neighbours. Pruning can leave none of them linking
//! back, above all for a row at the edge of its cluster, which is then all but lost.

use rayon::prelude::*;

use super::Job;
use super::link::{NO_ROW, SearchGraph};
use crate::{Metric, Result};

/// Even the narrowest useful beam expands this many of a row's nearest links.
const NEAR_LINKS: usize = 4;
/// Making room for one row may take away another's link back, so the check is repeated.
const ROUNDS: usize = 4;

pub(super) fn add(job: &Job, graph: &mut SearchGraph) -> Result<()> {
    // Under the inner product, short rows are rightly nobody's neighbour.
    if job.options.metric == Metric::Ip {
        return Ok(());
    }
    let mut suspects: Vec<u32> = (0..job.points.len() as u32).collect();
    let mut added = vec![0u8; job.points.len()];
    for _ in 0..ROUNDS {
        job.monitor.check()?;
        let near = |graph: &SearchGraph, row: u32, added: &[u8]| -> [u32; NEAR_LINKS] {
            let own = &graph.links(row)[added[row as usize].into()..];
            std::array::from_fn(|at| own.get(at).copied().unwrap_or(NO_ROW))
        };
        let links_back = |row, from: u32| from != NO_ROW && graph.links(from).contains(&row);
        let is_lost =
            |&row: &u32| !near(graph, row, &added).into_iter().any(|from| links_back(row, from));
        let lost: Vec<u32> =
            std::mem::take(&mut suspects).into_par_iter().filter(is_lost).collect();
        for row in lost {
            // Half of a list stays as pruning chose it.
            let willing = |&from: &u32| {
                from != NO_ROW && usize::from(added[from as usize]) < graph.degree / 2
            };
            let burden =
                |&from: &u32| (graph.links(from)[graph.degree - 1] != NO_ROW, added[from as usize]);
            if let Some(from) =
                near(graph, row, &added).into_iter().filter(willing).min_by_key(burden)
            {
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
