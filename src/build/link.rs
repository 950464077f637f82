//! Builds the two graphs: the one that is searched, and the one that is partitioned.

use rayon::prelude::*;

use super::candidates::{Candidates, Gathering};
use super::duplicates::{Duplicates, Repeat};
use super::prune::Pruner;
use super::survey::Survey;
use super::{Job, Stage, backlink};
use crate::cluster::{Carving, Points, sample};
use crate::format::Link;
use crate::kernel::LINE;
use crate::quantize::{Codec, normalize};
use crate::random::Random;
use crate::storage::Buffer;
use crate::{GraphKind, Metric, Result};

/// Pads a list of rows.
pub(super) const NO_ROW: u32 = u32::MAX;
/// The k of the graph that is partitioned, as in the paper.
pub(super) const NEIGHBOURS: usize = 10;
const TASK_ROWS: usize = 256;
const LINKS_PER_LINE: usize = LINE / size_of::<Link>();
/// HNSW's usual M of 16.
const USUAL_DEGREE: usize = 2 * LINKS_PER_LINE;
const WIDEST_DEGREE: usize = 4 * LINKS_PER_LINE;

pub(super) struct Graphs {
    /// `degree` rows for each row, the most needed first. Empty if each shard gets an HNSW graph.
    pub links: Buffer<u32>,
    pub degree: usize,
    /// About the [`NEIGHBOURS`] nearest rows of each row. Empty if nothing needs them.
    pub neighbours: Vec<u32>,
}

/// The points whose Euclidean neighbours make good links under the metric, if not `points` themselves.
///
/// Under the inner product the answers are the long vectors, far out and far apart. Inverting every
/// vector in a sphere brings them together at the centre (the Möbius transformation of Zhou, Tan, Xu
/// and Li, 2019). On GloVe that took a third of the distance computations of plain or normalized points.
pub(super) fn inverted<'a>(points: &'a Points, metric: Metric) -> Result<Option<Points<'a>>> {
    /// Shorter vectors would be thrown so far out that the products lose the rest.
    const SHORTEST: f32 = 1e-3;
    if metric != Metric::Ip {
        return Ok(None);
    }
    let mut values = vec![0.0; points.dimensions];
    let length = |row: usize| {
        points.given(row as u32, &mut values);
        normalize(points.simd, &mut values)
    };
    let sample = (0..points.len()).step_by(points.len().div_ceil(1024).max(1));
    let mut lengths: Vec<f32> = sample.map(length).filter(|&length| length > 0.0).collect();
    lengths.sort_unstable_by(f32::total_cmp);
    let median = lengths.get(lengths.len() / 2).copied().unwrap_or(1.0);
    points.as_given().rescaled(|length| 1.0 / (length / median).max(SHORTEST)).map(Some)
}

/// Harder data needs more and larger leaves to find its true neighbours. The constants are fitted
/// to the point where more carving stopped making searches faster.
fn gathering(job: &Job, difficulty: f32) -> Gathering {
    let asked = &job.options.carving;
    let fanout = asked.fanout.unwrap_or([
        (difficulty / 2.2).clamp(7.0, 10.0) as usize,
        if difficulty < 16.0 { 2 } else { 3 },
    ]);
    let mean_leaf = asked.leaf_size.unwrap_or((difficulty * 9.0).clamp(160.0, 256.0) as usize);
    let widest =
        job.options.degree.unwrap_or(if difficulty < 26.0 { USUAL_DEGREE } else { WIDEST_DEGREE });
    Gathering {
        carving: Carving { fanout, mean_leaf },
        repetitions: asked.repetitions.unwrap_or(1),
        per_leaf: asked.neighbours.unwrap_or(if fanout[1] < 3 { 4 } else { 3 }),
        slots: (widest + USUAL_DEGREE).next_multiple_of(LINKS_PER_LINE),
    }
}

/// Whole cache lines of links, enough for what pruning leaves of most rows' candidates.
fn choose_degree(
    job: &Job,
    codec: &Codec,
    points: &Points,
    (candidates, rows): (&Candidates, &[u32]),
) -> usize {
    let rows = sample(rows, 512, &mut Random::new(job.seed("degree")));
    let mut pruner = Pruner::new(points);
    let links: usize =
        rows.iter().map(|&row| pruner.prune(row, candidates, &mut [0; WIDEST_DEGREE])).sum();
    let mean = links.div_ceil(rows.len().max(1));
    if mean <= LINKS_PER_LINE / 2 {
        return LINKS_PER_LINE;
    }
    // Extra links must not take the index past twice the size of its vectors as f32.
    let codes = if codec.quantizer.is_some() { codec.code_bytes } else { 0 };
    let others = codec.stored.row_bytes() + codes + codec.code_bytes / 8 + 12;
    let affordable =
        (2 * size_of::<f32>() * points.dimensions).saturating_sub(others) / LINE * LINKS_PER_LINE;
    (mean + mean / 10)
        .next_multiple_of(LINKS_PER_LINE)
        .min(affordable)
        .clamp(USUAL_DEGREE, WIDEST_DEGREE)
}

pub(super) fn link(
    job: &Job,
    codec: &Codec,
    (duplicates, survey): (&Duplicates, &Survey),
) -> Result<Graphs> {
    let options = job.options;
    let own_graphs = options.graph == GraphKind::Hnsw;
    if own_graphs && !options.needs_neighbours() {
        let degree = options.degree.unwrap_or(USUAL_DEGREE);
        return Ok(Graphs { links: Buffer::zeroed(0)?, degree, neighbours: Vec::new() });
    }
    let inverted = inverted(job.points, options.metric)?;
    let points = inverted.as_ref().unwrap_or(job.points);
    let candidates =
        Candidates::gather(job, (points, &duplicates.distinct), gathering(job, survey.difficulty))?;

    let mut neighbours = vec![NO_ROW; points.len() * NEIGHBOURS];
    neighbours.par_chunks_mut(NEIGHBOURS).enumerate().for_each_init(
        Default::default,
        |(scratch, sorted), (row, neighbours)| {
            candidates.sorted(row as u32, scratch, sorted);
            neighbours.iter_mut().zip(sorted.iter()).for_each(|(neighbour, &row)| *neighbour = row);
        },
    );
    for repeat in &duplicates.repeats {
        neighbours[repeat.row as usize * NEIGHBOURS] = repeat.previous;
    }
    if own_graphs {
        let degree = options.degree.unwrap_or(USUAL_DEGREE);
        return Ok(Graphs { links: Buffer::zeroed(0)?, degree, neighbours });
    }

    job.monitor.begin(Stage::Prune, points.len())?;
    let degree = options
        .degree
        .unwrap_or_else(|| choose_degree(job, codec, points, (&candidates, &duplicates.distinct)));
    let mut links = Buffer::zeroed(points.len() * degree)?;
    links.par_chunks_mut(TASK_ROWS * degree).enumerate().try_for_each(|(task, links)| {
        let mut pruner = Pruner::new(points);
        links.fill(NO_ROW);
        for (row, links) in ((task * TASK_ROWS) as u32..).zip(links.chunks_exact_mut(degree)) {
            pruner.prune(row, &candidates, links);
        }
        job.monitor.advance(links.len() / degree)
    })?;
    let mut graphs = Graphs { links, degree, neighbours };
    backlink::add(job, &mut graphs)?;
    graphs.chain(&duplicates.repeats);
    Ok(graphs)
}

impl Graphs {
    pub fn links(&self, row: u32) -> &[u32] {
        &self.links[row as usize * self.degree..][..self.degree]
    }

    /// The last link makes room.
    pub fn push_front(&mut self, row: u32, link: u32) {
        let links = &mut self.links[row as usize * self.degree..][..self.degree];
        links.rotate_right(1);
        links[0] = link;
    }

    /// Gives each copy the links of the first, one to the first, and one from the copy before it.
    fn chain(&mut self, repeats: &[Repeat]) {
        for &Repeat { row, first, .. } in repeats {
            let from = first as usize * self.degree;
            self.links.copy_within(from..from + self.degree, row as usize * self.degree);
            self.push_front(row, first);
        }
        for repeat in repeats {
            self.push_front(repeat.previous, repeat.row);
        }
    }
}
