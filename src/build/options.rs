//! What a build is asked for, and the defaults that follow from the data.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::format::{MAX_DEGREE, MAX_SHARDS};
use crate::named::named_enum;
use crate::{Error, Metric, Result};

const MIN_DEGREE: usize = 8;
const MAX_THREADS: usize = 1024;

named_enum! {
    /// How vectors are stored. Distances are computed from what is stored.
    #[derive(Default)]
    pub enum Store as "store" {
        /// The smallest of bytes, f16 and f32 that holds every value exactly.
        #[default]
        Auto = 1 "auto",
        /// Four bytes a value.
        F32 = 2 "f32",
        /// Two bytes a value, rounded. Magnitudes past 65,504 are refused.
        F16 = 3 "f16",
        /// One byte a value, rounded unless the values are bytes already.
        I8 = 4 "i8",
    }
}

named_enum! {
    /// The order of the vectors within a shard.
    #[derive(Default)]
    pub enum SlotOrder as "slot order" {
        /// Neighbours share pages.
        #[default]
        Clustered = 1 "clustered",
        /// At random, to measure what clustering saves.
        Shuffled = 2 "shuffled",
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Options {
    pub metric: Metric,
    pub shards: Option<usize>,
    pub degree: Option<usize>,
    pub store: Store,
    pub slot_order: SlotOrder,
    pub seed: u64,
    pub threads: Option<usize>,
    pub sample_queries: Option<Vec<Vec<f32>>>,
}

pub(super) fn check_range<T: PartialOrd + Display>(
    name: &'static str,
    value: Option<T>,
    range: RangeInclusive<T>,
) -> Result<()> {
    match value {
        Some(value) if !range.contains(&value) => Err(Error::argument(
            name,
            format!("{value} is not from {} to {}", range.start(), range.end()),
        )),
        _ => Ok(()),
    }
}

impl Options {
    pub fn check(&self) -> Result<()> {
        crate::kernel::Simd::chosen()?;
        check_range("shards", self.shards, 1..=MAX_SHARDS)?;
        check_range("degree", self.degree, MIN_DEGREE..=MAX_DEGREE)?;
        check_range("threads", self.threads, 1..=MAX_THREADS)?;
        if self.sample_queries.as_ref().is_some_and(Vec::is_empty) {
            return Err(Error::argument("sample queries", "there are none"));
        }
        Ok(())
    }

    /// The number and the size of the shards both grow as the root of the rows: 16 for a million,
    /// about 500 for a billion.
    pub fn shards_for(&self, rows: usize) -> usize {
        self.shards.unwrap_or(rows.isqrt() / 62).clamp(1, rows.max(1))
    }
}
