//! Finds rows that are the same point.
//!
//! Among a thousand copies, every copy's nearest neighbours are other copies, and the graph would
//! fall apart. So only the first of them takes part in linking, and the rest hang from it in a chain.

use rayon::prelude::*;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};
use zerocopy::IntoBytes;

use super::Job;
use crate::format::Key;

/// A row that repeats an earlier one.
#[derive(Clone, Copy)]
pub(super) struct Repeat {
    pub row: u32,
    /// The copy before it in the chain.
    pub previous: u32,
    /// The head of the chain.
    pub first: u32,
}

pub(super) struct Duplicates {
    /// The heads of all chains, ascending.
    pub distinct: Vec<u32>,
    /// By row.
    pub repeats: Vec<Repeat>,
    /// A hash of all rows as they were given.
    pub fingerprint: u64,
}

impl Duplicates {
    /// From the head of a chain to the number of rows in it.
    pub fn counter(&self) -> impl Fn(u32) -> usize + Sync + use<> {
        let mut heads: Vec<u32> = self.repeats.iter().map(|repeat| repeat.first).collect();
        heads.sort_unstable();
        move |row| {
            1 + heads.partition_point(|&head| head <= row)
                - heads.partition_point(|&head| head < row)
        }
    }

    pub fn first_of(&self, row: u32) -> u32 {
        self.repeats
            .binary_search_by_key(&row, |repeat| repeat.row)
            .map_or(row, |at| self.repeats[at].first)
    }
}

/// Chains run in the order of the ids, so that a search finds the smallest first.
pub(super) fn find(job: &Job) -> Duplicates {
    let Job { points, labels, .. } = job;
    let buffer = || vec![0.0; points.dimensions];
    let rows = || (0..points.len() as u32).into_par_iter();
    let fingerprint = rows()
        .map(|row| xxh3_64_with_seed(points.row(row), row.into()))
        .reduce(|| 0, u64::wrapping_add);
    let hash = |point: &mut Vec<f32>, row| {
        points.point(row, point);
        (xxh3_64(point.as_bytes()), labels.key(row))
    };
    let mut hashes: Vec<(u64, Key)> = rows().map_init(buffer, hash).collect();
    hashes.par_sort_unstable();

    let (mut repeats, mut head, mut other) = (Vec::new(), buffer(), buffer());
    for group in hashes.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
        let first = labels.row(group[0].1);
        let mut previous = first;
        points.point(first, &mut head);
        for row in group[1..].iter().map(|&(_, key)| labels.row(key)) {
            points.point(row, &mut other);
            if other == head {
                repeats.push(Repeat {
                    row,
                    previous: std::mem::replace(&mut previous, row),
                    first,
                });
            }
        }
    }
    repeats.sort_unstable_by_key(|repeat| repeat.row);
    let mut repeated = repeats.iter().map(|repeat| repeat.row).peekable();
    let distinct =
        (0..points.len() as u32).filter(|row| repeated.next_if_eq(row).is_none()).collect();
    Duplicates { distinct, repeats, fingerprint }
}
