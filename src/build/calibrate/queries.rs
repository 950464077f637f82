//! The queries that calibration searches with.

use zerocopy::IntoBytes;

use super::traces::Trace;
use super::{Bench, KS, made_up};
use crate::build::ground_truth::{Sample, find_neighbours, largest_k};
use crate::build::{Job, rows};
use crate::cluster::sample;
use crate::format::Key;
use crate::kernel::Element;
use crate::quantize::Scorer;
use crate::random::Random;
use crate::read::{Holdout, Trial};
use crate::{Metric, Result};

/// About a hundred for each distance that the stored rows do not cover.
const MADE_UP_QUERIES: usize = 768;
/// Nearly all of these are found at once; they are there for the data where that fails.
const SELF_QUERIES: usize = 512;
/// Past this k, the row itself is too small a share of the results to matter.
const LARGEST_SELF_K: usize = 10;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// The user's sample query, or else a stored row that is hidden from its own search.
    Typical,
    /// A stored row whose near copies are hidden too, since they would lead the search as it would.
    Stranger,
    /// A hidden row, moved some way from its place.
    MadeUp,
    /// A stored row that must find itself. Among sparse rows no neighbour may lead to it.
    Itself,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Typical, Self::Stranger, Self::MadeUp, Self::Itself];
}

/// How a beam is filled.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Way {
    Walk,
    Sweep,
}

pub(super) struct Query {
    pub kind: Kind,
    pub search: Search,
    /// One for each k that this query is calibrated for, ascending.
    pub traces: Vec<Trace>,
    /// The same for sweeps, if there are any.
    pub sweeps: Vec<Trace>,
    /// The true ones, closest first.
    pub neighbours: Vec<Key>,
}

impl Query {
    pub fn trace(&self, k: usize) -> Option<&Trace> {
        self.trace_of(Way::Walk, k)
    }

    pub fn trace_of(&self, way: Way, k: usize) -> Option<&Trace> {
        let traces = if way == Way::Walk { &self.traces } else { &self.sweeps };
        traces.iter().find(|trace| trace.k == k)
    }

    /// What no width finds: the share that is lost to rounding, and the share that is overlooked.
    /// `None` if the trace has no steps.
    pub fn ceilings(&self, bench: &Bench, way: Way, k: usize) -> Option<(f32, f32)> {
        let last = |way| Some(self.trace_of(way, k)?.steps.last()?.missed);
        let (missed, lost) = (last(way)?, last(Way::Walk).filter(|_| bench.rounds).unwrap_or(0.0));
        Some((lost.min(missed), if way == Way::Sweep { (missed - lost).max(0.0) } else { 0.0 }))
    }
}

/// A query's vector, and the rows that it must not see.
pub(super) struct Search {
    pub vector: Vec<f32>,
    hidden: Vec<u32>,
}

impl Search {
    pub fn with_trial<R>(
        &self,
        bench: &Bench,
        ks: &[usize],
        widths: &[usize],
        run: impl FnOnce(Trial) -> R,
    ) -> R {
        let labels = bench.job.labels;
        let contains = |key| self.hidden.contains(&bench.duplicates.first_of(labels.row(key)));
        let keys: Vec<Key> = self.hidden.iter().map(|&row| labels.key(row)).collect();
        let holdout = Holdout { keys: &keys, contains: &contains };
        run(Trial { query: &self.vector, holdout, ks, widths, adapts: bench.adapts })
    }
}

pub(super) fn assemble(bench: &Bench, typical: Vec<Sample>) -> Result<Vec<Query>> {
    let Bench { job, duplicates, .. } = *bench;
    let count =
        if bench.adapts { job.samples(MADE_UP_QUERIES).min(duplicates.distinct.len()) } else { 0 };
    let mut made_up = made_up::draw(job, &duplicates.distinct, count);
    if job.options.sample_queries.is_some() {
        // The user's queries may not include any like the stored rows.
        let mut random = Random::new(job.seed("self queries"));
        let rows =
            sample(&duplicates.distinct, count.min(job.samples(SELF_QUERIES) / 2), &mut random);
        made_up.extend(rows.into_iter().map(|row| Sample::of_row(job, row)));
    }
    find_neighbours(job, duplicates, &mut made_up, |number| largest_k(job, number))?;

    let stored = || typical.iter().chain(&made_up[count..]).filter(|sample| sample.rows.len() == 1);
    let itself = stored().take(job.samples(SELF_QUERIES)).map(|sample| with_own_row(job, sample));
    let strangers = typical.iter().filter_map(|sample| without_near_copies(job, sample));
    let (itself, mut strangers): (Vec<_>, Vec<_>) = (itself.collect(), strangers.collect());
    // A few would be a noisy sample, and the other rows then stand for new vectors well enough.
    if strangers.len() * 8 < typical.len() {
        strangers.clear();
    }

    let (copies, given) = (duplicates.counter(), rows::as_given(job));
    let query = |kind, (number, sample): (usize, Sample)| {
        let each_copy = |&(row, distance): &(u32, f32)| std::iter::repeat_n(distance, copies(row));
        let largest = if kind == Kind::Itself { LARGEST_SELF_K } else { largest_k(job, number) };
        let distances: Vec<f32> =
            sample.neighbours.iter().flat_map(each_copy).take(largest).collect();
        let is_known =
            |k: usize| k <= distances.len() || kind == Kind::Typical && !distances.is_empty();
        let ks = KS.into_iter().filter(|&k| k <= largest && is_known(k));
        let ks = ks.filter(|k| bench.adapts || super::curves::KS.contains(k));
        let traces = ks.map(|k| Trace::new(k, &distances[..k.min(distances.len())])).collect();
        let nearest = sample.neighbours.iter().take(largest);
        let neighbours = nearest.map(|&(row, _)| job.labels.key(row)).collect();
        let search = Search { vector: sample.query, hidden: sample.rows };
        Query { kind, search, traces, sweeps: Vec::new(), neighbours }
    };
    // Such a query is never walked.
    let is_blind =
        |sample: &Sample| Scorer::for_query(&given, &sample.query).ties_with_all(given.metric);
    let kinds = [
        (Kind::Typical, typical),
        (Kind::Stranger, strangers),
        (Kind::MadeUp, made_up),
        (Kind::Itself, itself),
    ];
    let of_kind = |(kind, samples): (Kind, Vec<Sample>)| {
        let numbered = samples.into_iter().enumerate().filter(|each| !is_blind(&each.1));
        numbered.map(move |each| (kind, each))
    };
    Ok(kinds.into_iter().flat_map(of_kind).map(|(kind, each)| query(kind, each)).collect())
}

fn with_own_row(job: &Job, sample: &Sample) -> Sample {
    let (given, row) = (rows::as_given(job), sample.rows[0]);
    let own = Scorer::for_query(&given, &sample.query).distance(&given, job.points.row(row));
    let mut neighbours = sample.neighbours.clone();
    neighbours.insert(neighbours.partition_point(|other| other.1 < own), (row, own));
    Sample { query: sample.query.clone(), rows: Vec::new(), neighbours }
}

/// The sample with its near copies hidden too, if it is a row that has any: some nearest rows,
/// after which the distance jumps.
fn without_near_copies(job: &Job, sample: &Sample) -> Option<Sample> {
    /// In squared distance. Among many dimensions, ordinary neighbours are a few percent apart.
    const JUMP: f32 = 2.5;
    /// Neighbours that must be left for the search to find.
    const LEFT: usize = 10;
    let (points, _) = (job.points, sample.rows.first()?);
    let mut near = sample.neighbours.clone();
    if job.options.metric == Metric::Ip {
        let mut values = vec![0.0; points.dimensions];
        for (row, distance) in &mut near {
            points.given(*row, &mut values);
            *distance = points.simd.squared_l2(&sample.query, Element::F32, values.as_bytes());
        }
        near.sort_by(|a, b| a.1.total_cmp(&b.1));
    }
    let mut pairs = near.windows(2).take(near.len().checked_sub(LEFT)?);
    let copies = &near[..=pairs.rposition(|pair| pair[1].1 > JUMP * pair[0].1)?];
    let rows: Vec<u32> =
        sample.rows.iter().copied().chain(copies.iter().map(|copy| copy.0)).collect();
    let neighbours =
        sample.neighbours.iter().filter(|other| !rows.contains(&other.0)).copied().collect();
    Some(Sample { query: sample.query.clone(), rows, neighbours })
}
