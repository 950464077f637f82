//! Seeded data, indexes of it, and the truth in f64.

use std::collections::BTreeMap;
use std::path::Path;

use nearcut::{Builder, Hit, Metric, Reader};
use tempfile::TempDir;

pub type Rows = Vec<Vec<f32>>;

/// Dimensions at which `clustered` rows get each kind of code. Rows of 64 bytes or less get none.
pub const STORED: usize = 16;
pub const SEVEN_BIT: usize = 24;
pub const FOUR_BIT: usize = 96;
/// 4-bit codes of fewer dimensions than the rows have, given 3,200 rows or more.
pub const PROJECTED: usize = 200;

pub fn normal(random: &mut fastrand::Rng) -> f32 {
    (0..12).map(|_| random.f32()).sum::<f32>() - 6.0
}

pub fn noise(count: usize, dimensions: usize, seed: u64) -> Rows {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| (0..dimensions).map(|_| normal(&mut random)).collect()).collect()
}

/// Loose clusters in a subspace of 12 dimensions, as embeddings are. Seeds share the clusters.
pub fn clustered(count: usize, dimensions: usize, seed: u64) -> Rows {
    let (basis, centres) = (noise(dimensions, 12, 1000), noise(20, 12, 1001));
    let mut random = fastrand::Rng::with_seed(seed);
    let row = |_| {
        let centre = &centres[random.usize(..centres.len())];
        let place: Vec<f32> = centre.iter().map(|value| value + normal(&mut random)).collect();
        let along = |axis: &Vec<f32>| {
            axis.iter().zip(&place).map(|(a, b)| a * b).sum::<f32>() + 0.2 * normal(&mut random)
        };
        basis.iter().map(along).collect()
    };
    (0..count).map(row).collect()
}

/// Without clusters, and of spread 1: mostly along 24 directions, which seeds share.
pub fn smooth(count: usize, seed: u64) -> Rows {
    let (basis, mut rows) = (noise(FOUR_BIT, 24, 1002), noise(count, FOUR_BIT, seed + 2000));
    for (row, place) in rows.iter_mut().zip(noise(count, 24, seed)) {
        for (value, axis) in row.iter_mut().zip(&basis) {
            *value = 0.1 * *value + 0.2 * axis.iter().zip(&place).map(|(a, b)| a * b).sum::<f32>();
        }
    }
    rows
}

/// `copies` consecutive rows near each of `centres`, with this much noise in each value.
pub fn around(centres: &[Vec<f32>], copies: usize, spread: f32, seed: u64) -> Rows {
    let mut rows = noise(centres.len() * copies, centres[0].len(), seed);
    for (at, row) in rows.iter_mut().enumerate() {
        let pairs = row.iter_mut().zip(&centres[at / copies]);
        pairs.for_each(|(value, centre)| *value = centre + spread * *value);
    }
    rows
}

pub struct Built {
    pub reader: Reader,
    pub folder: TempDir,
}

/// Builds, opens and verifies.
pub fn build(builder: Builder, rows: &Rows) -> Built {
    let folder = tempfile::tempdir().unwrap();
    builder.build(rows, folder.path()).unwrap();
    let reader = Reader::open(folder.path()).unwrap();
    reader.verify().unwrap();
    Built { reader, folder }
}

/// Builds an index whose default search walks its graph, and scores codes if the rows can have any.
#[track_caller]
pub fn build_walked(builder: Builder, rows: &Rows) -> Built {
    let built = build(builder, rows);
    let (codes, dimensions) = (built.reader.info().codes, built.reader.dimensions());
    assert_eq!(codes == "stored", dimensions <= STORED, "{codes} at {dimensions} dimensions");
    assert_walks(&built.reader, rows);
    built
}

/// A small index is scanned, which reads no link and no code. Only a walk can miss a neighbour.
#[track_caller]
pub fn assert_walks(reader: &Reader, queries: &Rows) {
    let misses = |some: &[Vec<f32>]| {
        reader.batch(some).run().unwrap() != reader.batch(some).exact().run().unwrap()
    };
    assert!(queries.chunks(100).any(misses), "the search missed nothing, so it may be a scan");
}

pub fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let read = |entry: std::fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap())
    };
    std::fs::read_dir(folder).unwrap().map(Result::unwrap).map(read).collect()
}

pub fn copy_of(folder: &Path) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    for (name, bytes) in files(folder) {
        std::fs::write(copy.path().join(name), bytes).unwrap();
    }
    copy
}

pub fn distance(metric: Metric, a: &[f32], b: &[f32]) -> f64 {
    let dot = |a: &[f32], b: &[f32]| {
        a.iter().zip(b).map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>()
    };
    match metric {
        Metric::L2 => a.iter().zip(b).map(|(&a, &b)| (f64::from(a) - f64::from(b)).powi(2)).sum(),
        Metric::Ip => -dot(a, b),
        _ => 1.0 - dot(a, b) / (dot(a, a) * dot(b, b)).sqrt().max(f64::MIN_POSITIVE),
    }
}

/// The rows that pass `wanted`, with their distances, closest first.
pub fn ranked(
    metric: Metric,
    rows: &Rows,
    query: &[f32],
    wanted: impl Fn(u64) -> bool,
) -> Vec<(f64, u64)> {
    let passing = (0..).zip(rows).filter(|&(id, _)| wanted(id));
    let mut all: Vec<_> = passing.map(|(id, row)| (distance(metric, query, row), id)).collect();
    all.sort_unstable_by(|a, b| a.partial_cmp(b).unwrap());
    all
}

pub fn ids(hits: &[Hit]) -> Vec<u64> {
    hits.iter().map(|hit| hit.id.as_u64().unwrap()).collect()
}

/// Asserts that each hit has the distance of its row, but for the rounding of f32.
#[track_caller]
pub fn assert_true_distances(metric: Metric, rows: &Rows, query: &[f32], hits: &[Hit]) {
    for (hit, id) in hits.iter().zip(ids(hits)) {
        let expected = distance(metric, query, &rows[id as usize]);
        let error = (f64::from(hit.distance) - expected).abs();
        assert!(error <= 1e-4 * expected.abs().max(1.0), "{hit:?} is at {expected}");
    }
}

/// Each query's true k-th distance among the rows that pass a filter.
pub struct Truth<'a> {
    metric: Metric,
    rows: &'a Rows,
    queries: &'a Rows,
    k: usize,
    limits: Vec<f64>,
}

impl<'a> Truth<'a> {
    pub fn new(metric: Metric, rows: &'a Rows, queries: &'a Rows, k: usize) -> Self {
        Self::among(metric, rows, queries, k, |_| true)
    }

    pub fn among(
        metric: Metric,
        rows: &'a Rows,
        queries: &'a Rows,
        k: usize,
        wanted: impl Fn(u64) -> bool,
    ) -> Self {
        let limits =
            queries.iter().map(|query| ranked(metric, rows, query, &wanted)[k - 1].0).collect();
        Self { metric, rows, queries, k, limits }
    }

    /// Also asserts that each result has k distinct ids, closest first.
    pub fn recall(&self, results: &[Vec<Hit>]) -> f64 {
        assert_eq!(results.len(), self.queries.len());
        let mut found = 0;
        for ((hits, query), limit) in results.iter().zip(self.queries).zip(&self.limits) {
            assert!(hits.is_sorted_by_key(|hit| (hit.distance, hit.id.clone())));
            let distinct: std::collections::BTreeSet<_> = ids(hits).into_iter().collect();
            assert_eq!((hits.len(), distinct.len()), (self.k, self.k));
            found += distinct
                .iter()
                .filter(|&&id| distance(self.metric, query, &self.rows[id as usize]) <= *limit)
                .count();
        }
        found as f64 / (self.k * results.len()) as f64
    }
}

/// Recall@10 of a walk, with no options but the metric.
#[track_caller]
pub fn default_recall(metric: Metric, rows: &Rows, queries: &Rows) -> f64 {
    let built = build_walked(Builder::new(metric), rows);
    Truth::new(metric, rows, queries, 10).recall(&built.reader.batch(queries).run().unwrap())
}

#[track_caller]
pub fn assert_error<T: std::fmt::Debug>(result: nearcut::Result<T>, parts: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}
