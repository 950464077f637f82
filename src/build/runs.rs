//! Candidates whose table does not fit the memory budget.
//!
//! The carving's balls are taken in groups. Each group fills a table of its own rows, which is
//! written out as a run. The runs are merged as they are read, to the very candidates that one
//! table would have held.

use std::ops::Range;

use rayon::prelude::*;

use super::leaves::{self, Gathering};
use super::link::NO_ROW;
use super::{Job, reservoir};
use crate::Result;
use crate::cluster::{Ball, Points};
use crate::storage::{Buffer, Shared, Tape};

/// A run can be read from the start of any page of this many rows.
pub(super) const PAGE_ROWS: usize = 1024;
/// Pages go to several files in turn, since the system lets only one thread write to a file.
const MAX_LANES: usize = 8;

pub(super) struct Runs(Vec<Lane<Shared<u32>>>);

/// Every n-th page of every run.
struct Lane<R> {
    /// A record is a row, a count, that many tags and that many candidates. A run's ascend by row.
    records: R,
    /// For each run, where its pages start and the last one ends.
    marks: Vec<Vec<usize>>,
}

impl Runs {
    /// Carves `roots` with a table of `capacity` rows.
    pub fn gather(
        job: &Job,
        points: &Points,
        gathering: Gathering,
        roots: impl Iterator<Item = Ball>,
        capacity: usize,
    ) -> Result<Self> {
        let lane = |_| Ok(Lane { records: Tape::new(job.spill_file()?), marks: Vec::new() });
        let mut group = Group {
            balls: Vec::new(),
            rows: 0,
            places: vec![NO_ROW; points.len()],
            table: Buffer::zeroed(capacity * 2 * gathering.slots)?,
            lanes: (0..rayon::current_num_threads().min(MAX_LANES))
                .map(lane)
                .collect::<Result<_>>()?,
        };
        for root in roots {
            gathering.carving.divide(points, root, capacity, &mut |ball| {
                if group.rows + group.newcomers(&ball) > capacity {
                    group.write_run(job, points, gathering)?;
                }
                group.add(ball);
                job.monitor.check()
            })?;
        }
        group.write_run(job, points, gathering)?;
        let finish = |Lane { records, marks }: Lane<Tape<u32>>| {
            Ok(Lane { records: records.finish()?, marks })
        };
        let lanes = group.lanes.into_iter().map(finish).collect::<Result<_>>()?;
        Ok(Self(lanes))
    }

    /// Enters the candidates of `rows`, which must lie in one page, in their empty table.
    #[inline(always)]
    pub fn read(&self, rows: &Range<usize>, table: &mut [u32]) {
        let page = rows.start / PAGE_ROWS;
        let (Lane { records, marks }, at) = (&self.0[page % self.0.len()], page / self.0.len());
        for marks in marks {
            merge(&records[marks[at]..marks[at + 1]], rows, table);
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
            reservoir::merge(&mut table[place * width..][..width], tags, candidates);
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
    lanes: Vec<Lane<Tape<u32>>>,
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
        let mut table = &mut self.table[..std::mem::take(&mut self.rows) * width];
        let balls = std::mem::take(&mut self.balls);
        leaves::insert_edges(job, points, (gathering, balls), (table, &self.places))?;

        let mut pages: Vec<Vec<Page>> = self.lanes.iter().map(|_| Vec::new()).collect();
        for (number, places) in self.places.chunks_mut(PAGE_ROWS).enumerate() {
            let members = places.iter().filter(|&&place| place != NO_ROW).count();
            let entries = table.split_off_mut(..members * width).unwrap_or_default();
            pages[number % self.lanes.len()].push(Page {
                first: number * PAGE_ROWS,
                places,
                entries,
            });
        }
        self.lanes.par_iter_mut().zip(pages).try_for_each(|(lane, pages)| lane.write(pages, width))
    }
}

/// A group's part of a page.
struct Page<'a> {
    first: usize,
    places: &'a mut [u32],
    entries: &'a mut [u32],
}

impl Lane<Tape<u32>> {
    /// Moves the `pages` of one run out of their group.
    fn write(&mut self, pages: Vec<Page>, width: usize) -> Result<()> {
        let mut marks = vec![self.records.len()];
        for Page { first, places, entries } in pages {
            let members = (first..).zip(places).filter(|(_, place)| **place != NO_ROW);
            for ((row, place), entry) in members.zip(entries.chunks_exact_mut(width)) {
                let (tags, candidates) = reservoir::taken(entry);
                let count = tags.len();
                for part in [&[row as u32, count as u32], tags, candidates] {
                    self.records.put(part)?;
                }
                entry[..count].fill(0);
                *place = NO_ROW;
            }
            marks.push(self.records.len());
        }
        self.marks.push(marks);
        Ok(())
    }
}
