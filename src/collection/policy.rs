//! When to merge, and what.
//!
//! Every part costs each search some time, so an index at rest has one large part, a small one or
//! two, and a few rows in the log. But a writer that is filling it must not pay for a rebuild of
//! the same rows at each step, so while it keeps sealing, parts gather and are merged in bulk.

use std::ops::Range;
use std::time::Duration;

use crate::format::{Commit, Rows};
use crate::read::Snapshot;

/// What a row or a deletion costs a reader of the log besides its own bytes, counted in bytes.
const ENTRY_WEIGHT: usize = 128;
/// The index is rebuilt whole when its deleted rows, and those outside the first part, come to this
/// share of the live ones. So a row is written about five times as an index grows. At rest a deleted
/// row counts twice, since it takes both space and time in every search near it.
const CHURN_SHARE: f64 = 0.25;
/// Past this share of deleted rows, a writer waits for that rebuild. It bounds the disk in use.
const MAX_DELETED_SHARE: f64 = 0.3;
/// At rest, each newer part is at least this many times as large as all after it.
const SIZE_RATIO: usize = 8;
/// Parts at which a merge starts even though the writer has not paused.
const CROWDED_PARTS: usize = 8;
/// Parts at which the writer waits for that merge.
pub(super) const MAX_PARTS: usize = 12;

#[derive(Clone, Copy, Debug)]
pub(super) struct Policy {
    /// The weight at which the log is sealed. Every reader reads and scans that much at worst.
    pub log_limit: usize,
    /// The weight of rows that may stay in the log of an index at rest.
    pub log_at_rest: usize,
    /// The least time from the end of a build to the start of a merge that is not urgent.
    pub pause: Duration,
}

/// The parts from `first` on are to become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Merge {
    pub first: usize,
    /// It must not wait for the writer to pause. It leaves the log alone, which is about to be sealed.
    pub urgent: bool,
}

/// The rows of a snapshot.
#[derive(Clone, Debug, Default)]
pub(super) struct Sizes {
    /// Live rows in each part.
    pub parts: Vec<usize>,
    /// Live rows in the log.
    pub log: usize,
    pub deleted: usize,
    pub dimensions: usize,
}

/// What `rows` count towards [`Policy::log_limit`].
pub(super) fn rows_weight(rows: &Rows) -> usize {
    let ids = rows.ids.iter().filter_map(|id| id.as_str()).map(str::len);
    let labels: usize = ids.chain(rows.payloads.iter().chain(&rows.attributes).map(Vec::len)).sum();
    size_of_val(&rows.values[..]) + labels + rows.len() * ENTRY_WEIGHT
}

pub(super) fn weight(commit: &Commit) -> usize {
    rows_weight(&commit.rows) + commit.deletions.len() * ENTRY_WEIGHT
}

impl Sizes {
    pub fn of(snapshot: &Snapshot) -> Self {
        let deleted = snapshot.parts.iter().map(|part| part.count.vectors as usize);
        Self {
            parts: snapshot.parts.iter().map(|part| part.len()).collect(),
            log: snapshot.log.len(),
            deleted: deleted.sum::<usize>() + snapshot.log.deleted_rows,
            dimensions: snapshot.shape().dimensions,
        }
    }

    /// Live rows in the log and in the parts from `first` on.
    fn from(&self, first: usize) -> usize {
        self.parts[first..].iter().sum::<usize>() + self.log
    }

    fn weight(&self, rows: usize) -> usize {
        rows.saturating_mul(size_of::<f32>() * self.dimensions + ENTRY_WEIGHT)
    }

    fn exceeds(&self, rows: usize, share: f64) -> bool {
        rows as f64 > share * self.from(0) as f64
    }
}

impl Policy {
    pub const DEFAULT: Self = Self {
        // A few milliseconds to read, and large enough that the fixed cost of a build is spread thin.
        log_limit: 8 << 20,
        // A scan of a few microseconds.
        log_at_rest: 128 << 10,
        // Longer than a writer in a hurry takes to fill the log.
        pause: Duration::from_millis(500),
    };

    fn is_wasteful(&self, sizes: &Sizes, share: f64) -> bool {
        sizes.exceeds(sizes.deleted, share) && sizes.weight(sizes.deleted) > self.log_limit
    }

    /// Whether the writer must let a merge end before it seals another part. One is then urgent.
    pub fn is_behind(&self, sizes: &Sizes) -> bool {
        sizes.parts.len() >= MAX_PARTS || self.is_wasteful(sizes, MAX_DELETED_SHARE)
    }

    pub fn urgent(&self, sizes: &Sizes) -> Option<Merge> {
        if self.is_wasteful(sizes, CHURN_SHARE) {
            return Some(Merge { first: 0, urgent: true });
        }
        // By the rows alone, the last two would always be cheapest, and be rebuilt again and again.
        let count = Some(sizes.parts.len()).filter(|&count| count >= CROWDED_PARTS)?;
        let cost = |first: usize| {
            (sizes.from(first) - sizes.log) as f64 / ((count - first - 1) as f64).powi(2)
        };
        let first = (0..count - 1).min_by(|&a, &b| cost(a).total_cmp(&cost(b)))?;
        Some(Merge { first, urgent: true })
    }

    /// The merge that brings the index to rest, unless it is there.
    pub fn to_rest(self, sizes: &Sizes) -> Option<Merge> {
        let (count, merge) = (sizes.parts.len(), |first| Some(Merge { first, urgent: false }));
        if sizes.exceeds(2 * sizes.deleted + sizes.from(1), CHURN_SHARE) {
            return merge(0);
        }
        let log_is_due = sizes.weight(sizes.log) > self.log_at_rest;
        // A part no larger than a full log is rebuilt in a moment, so it is not worth a search of its own.
        let is_small = |part: usize| sizes.weight(sizes.parts[part]) <= self.log_limit;
        let joins_later = |&part: &usize| {
            let outgrown = part > 0 && sizes.parts[part] <= SIZE_RATIO * sizes.from(part + 1);
            (log_is_due || part + 1 < count) && (outgrown || is_small(part))
        };
        (0..count).find(joins_later).or(log_is_due.then_some(count)).and_then(merge)
    }

    /// Whether the part that `running` is building would at once be rebuilt to bring the index to rest.
    pub fn supersedes(self, sizes: &Sizes, running: &Range<usize>) -> bool {
        let mut after = sizes.clone();
        let rows = after.parts.drain(running.clone()).sum();
        after.parts.insert(running.start, rows);
        if running.start == 0 {
            after.deleted = 0;
        }
        self.to_rest(&after).is_some_and(|merge| merge.first <= running.start)
    }

    /// Where the parts start that a seal of `rows` rows may as well take in, being so much smaller.
    pub fn first_to_absorb(sizes: &Sizes, rows: usize) -> usize {
        let count = sizes.parts.len();
        (0..count)
            .find(|&first| SIZE_RATIO * (sizes.from(first) - sizes.log) <= rows)
            .unwrap_or(count)
    }
}
