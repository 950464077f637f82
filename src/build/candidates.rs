//! Each row's candidate neighbours.

use std::ops::Range;

use super::leaves::{self, Gathering};
use super::runs::Runs;
use super::{Job, Stage, reservoir};
use crate::Result;
use crate::cluster::{Ball, Points};
use crate::random::mix;
use crate::storage::Buffer;

pub(super) struct Candidates {
    slots: usize,
    held: Held,
}

enum Held {
    Table(Buffer<u32>),
    Runs(Runs),
}

/// Memory for [`Candidates::for_each`] to reuse.
#[derive(Default)]
pub(super) struct Scratch {
    table: Vec<u32>,
    ranked: Vec<u64>,
    sorted: Vec<u32>,
}

impl Candidates {
    pub fn gather(job: &Job, points: &Points, rows: &[u32], gathering: Gathering) -> Result<Self> {
        let Gathering { carving, repetitions, slots, .. } = gathering;
        job.monitor.begin(Stage::Carve, rows.len() * carving.coverage() * repetitions)?;
        let roots = (0..repetitions as u64)
            .map(|repetition| Ball::new(rows.to_vec(), mix(job.seed("carving"), repetition)));
        let capacity = job.budget.rows_that_fit(2 * slots * size_of::<u32>());
        if capacity >= points.len() {
            let mut table = Buffer::zeroed(points.len() * 2 * slots)?;
            for root in roots {
                leaves::insert_edges(job, points, (gathering, vec![root]), (&mut table, &[]))?;
            }
            return Ok(Self { slots, held: Held::Table(table) });
        }
        let runs = Runs::gather(job, points, gathering, roots, capacity)?;
        Ok(Self { slots, held: Held::Runs(runs) })
    }

    /// Gives `each` every one of `rows` in turn, with its candidates, nearest first. They must
    /// lie in one [page](super::runs::PAGE_ROWS).
    pub fn for_each(
        &self,
        points: &Points,
        rows: Range<usize>,
        scratch: &mut Scratch,
        mut each: impl FnMut(u32, &[u32]),
    ) {
        let (Scratch { table, ranked, sorted }, width) = (scratch, 2 * self.slots);
        let table = match &self.held {
            Held::Table(whole) => &whole[rows.start * width..rows.end * width],
            Held::Runs(runs) => {
                table.clear();
                table.resize(rows.len() * width, 0);
                points.simd.vectorize(
                    #[inline(always)]
                    || runs.read(&rows, table),
                );
                table
            }
        };
        for (row, entry) in rows.zip(table.chunks_exact(width)) {
            reservoir::sorted(entry, ranked, sorted);
            each(row as u32, sorted);
        }
    }
}
