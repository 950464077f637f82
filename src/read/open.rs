//! The choices made when an index is opened.

use std::path::Path;
use std::sync::Arc;

use super::Reader;
use super::live::LivePart;
use super::snapshot::Snapshot;
use crate::storage::read_manifest;
use crate::{Access, Error, Result};

/// Each retry means that a new manifest was published during one open, so a few are plenty.
const MAX_RETRIES: usize = 64;

/// Options for opening an index. [`Reader::open`] uses the defaults.
///
/// ```no_run
/// use nearcut::{Access, OpenOptions};
///
/// let reader = OpenOptions::new().access(Access::Cold).shards([0, 3]).open("index")?;
/// # Ok::<(), nearcut::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct OpenOptions {
    pub(super) access: Access,
    pub(super) shards: Option<Vec<usize>>,
}

impl OpenOptions {
    /// All shards, with [`Access::Warm`].
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how the files are brought into memory.
    pub fn access(mut self, access: Access) -> Self {
        self.access = access;
        self
    }

    /// Opens only these shards; the others' files need not exist. With none, the reader can only route.
    pub fn shards(mut self, shards: impl IntoIterator<Item = usize>) -> Self {
        self.shards = Some(sorted_set(shards));
        self
    }

    /// Opens the index in `directory`. If a rebuild or a merge replaces it meanwhile, opens the
    /// new one.
    pub fn open(&self, directory: impl AsRef<Path>) -> Result<Reader> {
        // Absolute, so that a later change of working directory does not affect `refresh`.
        let directory = directory.as_ref();
        let directory = std::path::absolute(directory).map_err(Error::io(directory))?;
        self.snapshot(&directory, &[]).map(|snapshot| Reader::new(Arc::new(snapshot)))
    }

    /// The last commit. Parts that are among `known` are not mapped again.
    pub(super) fn snapshot(&self, directory: &Path, known: &[Arc<LivePart>]) -> Result<Snapshot> {
        // A link is followed once for all files, since it may be flipped between two of them.
        let locate = || {
            let resolved = directory.canonicalize().ok().filter(|_| cfg!(unix));
            let resolved = resolved.unwrap_or_else(|| directory.to_owned());
            read_manifest(&resolved).map(|manifest| (resolved, manifest))
        };
        // The index that a link led to may have been removed right after a flip.
        let (mut resolved, mut manifest) = locate().or_else(|_| locate())?;
        for _ in 0..MAX_RETRIES {
            let error = match Snapshot::open(directory, &resolved, manifest.clone(), self, known) {
                Ok(snapshot) => return Ok(snapshot),
                Err(error) => error,
            };
            let (now, newer) = locate()?;
            if now == resolved && newer.lists_same_files(&manifest) {
                return Err(error);
            }
            (resolved, manifest) = (now, newer);
        }
        Err(Error::Busy { path: directory.to_owned() })
    }

    /// A part after the first belongs to every shard, so it is open unless none is.
    pub(super) fn for_newer_part(&self) -> Self {
        Self { access: self.access, shards: self.shards.clone().filter(Vec::is_empty) }
    }
}

pub(super) fn sorted_set(shards: impl IntoIterator<Item = usize>) -> Vec<usize> {
    // One past the limit is enough to be refused, and ends an endless iterator.
    let shards = shards.into_iter().take(crate::format::MAX_SHARDS + 1);
    shards.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}
