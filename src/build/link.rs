//! Builds the two graphs: the one that is searched, and the one that is partitioned.

use rayon::prelude::*;

use super::candidates::{Candidates, Scratch};
use super::duplicates::{Duplicates, Repeat};
use super::ground_truth::GroundTruth;
use super::leaves::Gathering;
use super::prune::Pruner;
use super::runs::PAGE_ROWS;
use super::{Job, Stage, backlink, hubs};
use crate::cluster::{Carving, Points, sample};
use crate::format::Link;
use crate::kernel::LINE;
use crate::quantize::{Codec, normalize};
use crate::random::Random;
use crate::storage::{Buffer, Filler};
use crate::{GraphKind, Metric, Result};

/// Pads a list of rows.
pub(super) const NO_ROW: u32 = u32::MAX;
/// The k of the graph that is partitioned, as in the paper.
pub(super) const NEIGHBOURS: usize = 10;
/// A third of the usual work. Among few leaves, a row still meets most of its neighbours.
const INTERIM_FANOUT: [usize; 2] = [5, 2];
/// An intrinsic dimension that gets the least carving.
const EASY_DIMENSION: f32 = 15.0;
const TASK_ROWS: usize = PAGE_ROWS / 4;
const TASKS_PER_THREAD: usize = 32;
const LINKS_PER_LINE: usize = LINE / size_of::<Link>();
/// HNSW's usual M of 16.
const USUAL_DEGREE: usize = 2 * LINKS_PER_LINE;
const WIDEST_DEGREE: usize = 4 * LINKS_PER_LINE;

pub(super) struct SearchGraph {
    /// `degree` rows for each row, the most needed first. Empty if each shard gets an HNSW graph.
    pub links: Buffer<u32>,
    pub degree: usize,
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
fn gathering(job: &Job, intrinsic_dimension: f32) -> Gathering {
    let asked = &job.options.carving;
    let fanout = asked.fanout.or(job.is_interim().then_some(INTERIM_FANOUT)).unwrap_or([
        (intrinsic_dimension / 2.2).clamp(7.0, 10.0) as usize,
        if intrinsic_dimension < 16.0 { 2 } else { 3 },
    ]);
    let mean_leaf =
        asked.leaf_size.unwrap_or((intrinsic_dimension * 9.0).clamp(160.0, 256.0) as usize);
    let widest = job.options.degree.unwrap_or(if intrinsic_dimension < 26.0 {
        USUAL_DEGREE
    } else {
        WIDEST_DEGREE
    });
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
    points: &Points,
    (candidates, rows): (&Candidates, &[u32]),
    most: usize,
) -> usize {
    let rows = sample(rows, 512, &mut Random::new(job.seed("degree")));
    let (mut pruner, mut scratch, mut links) = (Pruner::new(points), Scratch::default(), 0);
    for &row in &rows {
        candidates.for_each(points, row as usize..row as usize + 1, &mut scratch, |row, sorted| {
            links += pruner.prune(row, sorted, &mut [0; WIDEST_DEGREE]);
        });
    }
    let mean = links.div_ceil(rows.len().max(1));
    if mean <= LINKS_PER_LINE / 2 {
        return LINKS_PER_LINE;
    }
    (mean + mean / 10).next_multiple_of(LINKS_PER_LINE).clamp(USUAL_DEGREE, WIDEST_DEGREE).min(most)
}

/// The degree with which the index stays within one and a half times the size of its vectors as
/// f32. Where they are too short for that, links past the usual number must not take it past twice.
fn most_links(job: &Job, codec: &Codec, has_cells: bool) -> usize {
    // Below this a walk loses its way, which matters less where hard searches sweep.
    let fewest = if has_cells { 20 } else { 24 };
    let codes = if codec.quantizer.is_some() { codec.code_bytes } else { 0 };
    // The routers' codes, a key, a home, and the sketches with their padding.
    let others = codec.stored.row_bytes() + codes + codec.code_bytes / 8 + 12;
    let others = others + if has_cells { codes * 9 / 32 } else { 0 };
    let raw = size_of::<f32>() * job.points.dimensions;
    let room = |bytes: usize| bytes.saturating_sub(others) / size_of::<Link>();
    match room(raw + raw / 2) {
        links @ USUAL_DEGREE.. => links / LINKS_PER_LINE * LINKS_PER_LINE,
        links if links >= fewest => links / 4 * 4,
        _ => (room(2 * raw) / LINKS_PER_LINE * LINKS_PER_LINE).max(USUAL_DEGREE),
    }
}

/// The search graph, and about the [`NEIGHBOURS`] nearest rows of each row if anything needs them.
pub(super) fn link(
    job: &Job,
    codec: &Codec,
    (duplicates, truth): (&Duplicates, &GroundTruth),
    has_cells: bool,
) -> Result<(SearchGraph, Buffer<u32>)> {
    let options = job.options;
    let own_graphs = options.graph == GraphKind::Hnsw;
    let fixed_degree = options.degree.or(own_graphs.then_some(USUAL_DEGREE));
    if let Some(degree) = fixed_degree.filter(|_| own_graphs && !options.needs_neighbours()) {
        return Ok((SearchGraph { links: Buffer::zeroed(0)?, degree }, Buffer::zeroed(0)?));
    }
    let inverted = inverted(job.points, options.metric)?;
    let (points, rows) = (inverted.as_ref().unwrap_or(job.points), &duplicates.distinct[..]);
    let most = most_links(job, codec, has_cells);
    // So few links gain little from more carving, and the searches that it would help sweep instead.
    let is_lean = has_cells && fixed_degree.is_none() && most < USUAL_DEGREE;
    let hardness = if is_lean { EASY_DIMENSION } else { truth.intrinsic_dimension };
    let candidates = Candidates::gather(job, points, rows, gathering(job, hardness))?;

    job.monitor.begin(Stage::Prune, points.len())?;
    let degree =
        fixed_degree.unwrap_or_else(|| choose_degree(job, points, (&candidates, rows), most));
    let (links, mut neighbours) =
        prune_all(job, points, candidates, if own_graphs { 0 } else { degree })?;
    let mut graph = SearchGraph { links, degree };
    if !own_graphs {
        backlink::add(job, &mut graph, &neighbours)?;
        hubs::link(&mut graph, truth, rows.len());
        graph.chain(&duplicates.repeats);
    }
    for repeat in &duplicates.repeats {
        neighbours[repeat.row as usize * NEIGHBOURS] = repeat.previous;
    }
    Ok((graph, neighbours))
}

/// Each row's `degree` links, and its nearest candidates.
fn prune_all(
    job: &Job,
    points: &Points,
    candidates: Candidates,
    degree: usize,
) -> Result<(Buffer<u32>, Buffer<u32>)> {
    let rows = points.len();
    // The candidates may have the working memory, so a window takes no more than the threads' own.
    let bounded = TASKS_PER_THREAD * TASK_ROWS * rayon::current_num_threads();
    let window = if job.budget.is_bounded() { bounded } else { rows.max(1) };
    let filler = |width: usize| Filler::new(rows * width, window * width, job.spill_file()?);
    let (mut links, mut neighbours) = (filler(degree)?, filler(NEIGHBOURS)?);
    for first in (0..rows).step_by(window) {
        let count = window.min(rows - first);
        let mut links = links.next(count * degree)?;
        let tasks = neighbours.next(count * NEIGHBOURS)?.chunks_mut(TASK_ROWS * NEIGHBOURS);
        let tasks = (first..).step_by(TASK_ROWS).zip(tasks).map(|(first, neighbours)| {
            let rows = first..first + neighbours.len() / NEIGHBOURS;
            (links.split_off_mut(..rows.len() * degree).unwrap_or_default(), neighbours, rows)
        });
        tasks.collect::<Vec<_>>().into_par_iter().try_for_each_init(
            || (Pruner::new(points), Scratch::default()),
            |(pruner, scratch), (links, neighbours, rows)| {
                links.fill(NO_ROW);
                neighbours.fill(NO_ROW);
                candidates.for_each(points, rows.clone(), scratch, |row, sorted| {
                    let (at, nearest) = (row as usize - rows.start, sorted.len().min(NEIGHBOURS));
                    neighbours[at * NEIGHBOURS..][..nearest].copy_from_slice(&sorted[..nearest]);
                    if degree > 0 {
                        pruner.prune(row, sorted, &mut links[at * degree..][..degree]);
                    }
                });
                job.monitor.advance(rows.len())
            },
        )?;
    }
    Ok((links.finish()?, neighbours.finish()?))
}

impl SearchGraph {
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
