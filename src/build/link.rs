//! Builds the two graphs: the one that is searched, and the one that is partitioned.

use rayon::prelude::*;

use super::candidates::{Candidates, Gathering};
use super::duplicates::{Duplicates, Repeat};
use super::prune::Pruner;
use super::survey::Survey;
use super::{Job, Stage};
use crate::cluster::Carving;
use crate::storage::Buffer;
use crate::{Metric, Result, knob};

/// Pads a list of rows.
pub(super) const NO_ROW: u32 = u32::MAX;
/// The k of the graph that is partitioned, as in the paper.
pub(super) const NEIGHBOURS: usize = 10;
const TASK_ROWS: usize = 256;

pub(super) struct Graphs {
    /// `degree` rows for each row, the most needed first.
    pub links: Buffer<u32>,
    pub degree: usize,
    /// About the [`NEIGHBOURS`] nearest rows of each row.
    pub neighbours: Vec<u32>,
}

pub(super) fn link(job: &Job, duplicates: &Duplicates, survey: &Survey) -> Result<Graphs> {
    let scaled;
    let mut points = job.points;
    if job.options.metric == Metric::Ip {
        let power = knob("IPPOW", 1.0);
        scaled = job.points.as_given().rescaled(|length| length.powf(power))?;
        points = &scaled;
    }
    let degree = job.options.degree.unwrap_or(knob("DEGREE", 32.0) as usize);
    let _ = survey;
    let carving = Carving {
        fanout: [knob("F0", 10.0) as usize, knob("F1", 3.0) as usize],
        max_leaf: knob("MAXLEAF", 1024.0) as usize,
        mean_leaf: knob("LEAF", 256.0) as usize,
    };
    let gathering = Gathering {
        carving,
        per_leaf: knob("LEAFK", 3.0) as usize,
        slots: knob("SLOTS", 64.0) as usize,
    };
    let candidates = Candidates::gather(job, (points, &duplicates.distinct), gathering)?;

    job.monitor.begin(Stage::Prune, points.len())?;
    let mut links = Buffer::zeroed(points.len() * degree)?;
    let mut neighbours = vec![NO_ROW; points.len() * NEIGHBOURS];
    let slacks = [knob("A0", 1.0), knob("A1", 1.2)];
    let tasks = links
        .par_chunks_mut(TASK_ROWS * degree)
        .zip(neighbours.par_chunks_mut(TASK_ROWS * NEIGHBOURS));
    let total = std::sync::atomic::AtomicUsize::new(0);
    tasks.enumerate().try_for_each(|(task, (links, neighbours))| {
        let (mut pruner, mut scratch, mut sorted) =
            (Pruner::new(points, slacks), Vec::new(), Vec::new());
        links.fill(NO_ROW);
        let lists = links.chunks_exact_mut(degree).zip(neighbours.chunks_exact_mut(NEIGHBOURS));
        for (row, (links, neighbours)) in (task as u32 * TASK_ROWS as u32..).zip(lists) {
            candidates.sorted(row, &mut scratch, &mut sorted);
            total.fetch_add(sorted.len(), std::sync::atomic::Ordering::Relaxed);
            neighbours.iter_mut().zip(&sorted).for_each(|(neighbour, &row)| *neighbour = row);
            pruner.prune(row, &sorted, links);
        }
        job.monitor.advance(links.len() / degree)
    })?;
    if knob("TRACE", 0.0) > 0.0 {
        eprintln!(
            "  candidates {} links {}",
            total.into_inner() as f32 / points.len() as f32,
            links.iter().filter(|&&l| l != NO_ROW).count() as f32 / points.len() as f32
        );
    }
    if let Ok(path) = std::env::var("KNN") {
        std::fs::write(path, zerocopy::IntoBytes::as_bytes(&neighbours[..])).unwrap();
    }
    let mut graphs = Graphs { links, degree, neighbours };
    graphs.chain(&duplicates.repeats);
    Ok(graphs)
}

impl Graphs {
    pub fn links(&self, row: u32) -> &[u32] {
        &self.links[row as usize * self.degree..][..self.degree]
    }

    fn push_front(&mut self, row: u32, link: u32) {
        let links = &mut self.links[row as usize * self.degree..][..self.degree];
        links.rotate_right(1);
        links[0] = link;
    }

    /// Gives each copy the links of the first, one to the first, and one from the copy before it.
    fn chain(&mut self, repeats: &[Repeat]) {
        for &Repeat { row, previous, first } in repeats {
            let from = first as usize * self.degree;
            self.links.copy_within(from..from + self.degree, row as usize * self.degree);
            self.push_front(row, first);
            self.neighbours[row as usize * NEIGHBOURS] = previous;
        }
        for repeat in repeats {
            self.push_front(repeat.previous, repeat.row);
        }
    }
}
