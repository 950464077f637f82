//! Each row's candidate neighbours.
//!
//! If their table does not fit the memory budget, the carving's balls are taken in groups. Each
//! group fills a table of its own rows, which is written out as a run. The runs are merged as they
//! are read, to the very candidates that one table would have held.

use std::ops::Range;

use super::leaves::{self, Gathering};
use super::link::NO_ROW;
use super::{Job, Stage, offers};
use crate::Result;
use crate::cluster::{Ball, Points};
use crate::random::mix;
use crate::storage::{Buffer, Shared, Tape};

/// Rows between the marks that a run can be read from.
const MARK_ROWS: usize = 1024;

pub(super) struct Candidates {
    slots: usize,
    held: Held,
}

enum Held {
    Table(Buffer<u32>),
    /// A record is a row, a count, that many tags and that many candidates. A run's records ascend by row.
    Runs {
        records: Shared<u32>,
        marks: Vec<Vec<usize>>,
    },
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
                leaves::offer(job, points, (gathering, vec![root]), (&mut table, &[]))?;
            }
            return Ok(Self { slots, held: Held::Table(table) });
        }
        let mut group = Group {
            balls: Vec::new(),
            rows: 0,
            places: vec![NO_ROW; points.len()],
            table: Buffer::zeroed(capacity * 2 * slots)?,
            records: Tape::new(job.spill_file()?),
            marks: Vec::new(),
        };
        for root in roots {
            carving.divide(points, root, capacity, &mut |ball| {
                if group.rows + group.newcomers(&ball) > capacity {
                    group.write_run(job, points, gathering)?;
                }
                group.add(ball);
                job.monitor.check()
            })?;
        }
        group.write_run(job, points, gathering)?;
        Ok(Self {
            slots,
            held: Held::Runs { records: group.records.finish()?, marks: group.marks },
        })
    }

    /// Gives `each` every one of `rows` in turn, with its candidates, nearest first.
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
            Held::Runs { records, marks } => {
                table.clear();
                table.resize(rows.len() * width, 0);
                for marks in marks {
                    let span = marks[rows.start / MARK_ROWS]..marks[rows.end.div_ceil(MARK_ROWS)];
                    points.simd.vectorize(
                        #[inline(always)]
                        || merge(&records[span], &rows, table),
                    );
                }
                table
            }
        };
        for (row, entry) in rows.zip(table.chunks_exact(width)) {
            offers::sorted(entry, ranked, sorted);
            each(row as u32, sorted);
        }
    }
}

/// Enters those of `records` that belong to `rows` in their table.
#[inline(always)]
fn merge(mut records: &[u32], rows: &Range<usize>, table: &mut [u32]) {
    let width = table.len() / rows.len();
    while let [row, count, rest @ ..] = records
        && (*row as usize) < rows.end
    {
        let (record, later) = rest.split_at(2 * *count as usize);
        if let Some(place) = (*row as usize).checked_sub(rows.start) {
            let (tags, candidates) = record.split_at(*count as usize);
            for (&tag, &candidate) in tags.iter().zip(candidates) {
                offers::take(&mut table[place * width..][..width], tag, candidate);
            }
        }
        records = later;
    }
}

/// Balls that share a table, and the runs of the groups before.
struct Group {
    balls: Vec<Ball>,
    /// Distinct rows in the balls.
    rows: usize,
    /// [`NO_ROW`] for the rows that are in none.
    places: Vec<u32>,
    table: Buffer<u32>,
    records: Tape<u32>,
    marks: Vec<Vec<usize>>,
}

impl Group {
    fn newcomers(&self, ball: &Ball) -> usize {
        ball.rows.iter().filter(|&&row| self.places[row as usize] == NO_ROW).count()
    }

    fn add(&mut self, ball: Ball) {
        self.rows += self.newcomers(&ball);
        ball.rows.iter().for_each(|&row| self.places[row as usize] = 0);
        self.balls.push(ball);
    }

    /// Carves the balls, and leaves the group empty.
    fn write_run(&mut self, job: &Job, points: &Points, gathering: Gathering) -> Result<()> {
        let members = self.places.iter_mut().filter(|place| **place != NO_ROW);
        members.zip(0..).for_each(|(place, number)| *place = number);
        let width = 2 * gathering.slots;
        let table = &mut self.table[..std::mem::take(&mut self.rows) * width];
        let balls = std::mem::take(&mut self.balls);
        leaves::offer(job, points, (gathering, balls), (table, &self.places))?;

        let mut marks = Vec::with_capacity(self.places.len().div_ceil(MARK_ROWS) + 1);
        for (row, place) in self.places.iter_mut().enumerate() {
            if row % MARK_ROWS == 0 {
                marks.push(self.records.len());
            }
            if *place != NO_ROW {
                let entry =
                    &mut table[std::mem::replace(place, NO_ROW) as usize * width..][..width];
                let (tags, candidates) = offers::taken(entry);
                let count = tags.len();
                for part in [&[row as u32, count as u32], tags, candidates] {
                    self.records.put(part)?;
                }
                entry[..count].fill(0);
            }
        }
        marks.push(self.records.len());
        self.marks.push(marks);
        Ok(())
    }
}
