//! Progress reports and cancellation.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::named::named_enum;
use crate::{Error, Result};

named_enum! {
    /// A stage of the build, in the order in which they run.
    pub enum Stage as "stage" {
        /// Reads the input files, if the rows come from files.
        Read = 8 "read",
        /// Sorts the rows by place, and measures them to choose the codes and the degree.
        Survey = 1 "survey",
        /// Finds candidate neighbours by ball carving.
        Carve = 2 "carve",
        /// Picks each vector's links.
        Prune = 3 "prune",
        /// Cuts the neighbour graph into shards.
        Partition = 4 "partition",
        /// Trains the router and orders the slots.
        Route = 5 "route",
        /// Writes the segments, building each shard's HNSW graph if that was asked for.
        Write = 6 "write",
        /// Measures recall against beam width.
        Calibrate = 7 "calibrate",
    }
}

/// How far a build has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The stage that is running.
    pub stage: Stage,
    /// The work done in this stage, at most `total`.
    pub done: u64,
    /// All the work of this stage, in its own unit; zero if that is not known.
    pub total: u64,
}

pub(super) type Report = Arc<dyn Fn(Progress) + Send + Sync>;
pub(super) type Cancel = Arc<dyn Fn() -> bool + Send + Sync>;

/// Reports in a stage, at most: enough for a smooth bar.
const STEPS: u64 = 200;

pub(super) struct Monitor {
    report: Option<Report>,
    cancel: Option<Cancel>,
    /// Held during a report, so that reports come one at a time and in order.
    progress: Mutex<Progress>,
}

impl Monitor {
    pub fn new(report: Option<Report>, cancel: Option<Cancel>) -> Self {
        Self {
            report,
            cancel,
            progress: Mutex::new(Progress { stage: Stage::Survey, done: 0, total: 0 }),
        }
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|cancel| cancel())
    }

    pub fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::Cancelled) } else { Ok(()) }
    }

    pub fn begin(&self, stage: Stage, total: usize) -> Result<()> {
        if let Some(report) = &self.report {
            let mut progress = self.progress.lock();
            *progress = Progress { stage, done: 0, total: total as u64 };
            report(*progress);
        }
        self.check()
    }

    pub fn advance(&self, work: usize) -> Result<()> {
        if let Some(report) = &self.report {
            let mut progress = self.progress.lock();
            let (before, step) = (progress.done, progress.total.div_ceil(STEPS).max(1));
            progress.done = progress.total.min(before + work as u64);
            if progress.done / step != before / step
                || progress.done == progress.total && before < progress.total
            {
                report(*progress);
            }
        }
        self.check()
    }
}
