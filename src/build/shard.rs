//! Decides which rows each shard holds.

use super::link::NEIGHBOURS;
use super::{Job, Stage};
use crate::Result;
use crate::partition::cut_graph;

pub(super) struct Members {
    /// Each row's home shard.
    pub homes: Vec<u32>,
    /// Each shard's rows, copies included.
    pub shards: Vec<Vec<u32>>,
}

pub(super) fn assign(job: &Job, neighbours: Vec<u32>) -> Result<Members> {
    job.monitor.begin(Stage::Partition, 0)?;
    let rows = job.points.len();
    let count = job.options.shards_for(rows);
    let homes = match count {
        1 => vec![0; rows],
        _ => cut_graph(&neighbours, NEIGHBOURS, count, job.seed("partition"), &|| {
            job.monitor.is_cancelled()
        })?,
    };
    let mut shards = vec![Vec::new(); count];
    for (row, &home) in homes.iter().enumerate() {
        shards[home as usize].push(row as u32);
    }
    Ok(Members { homes, shards })
}
