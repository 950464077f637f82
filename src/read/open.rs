//! The choices made when an index is opened.

use std::io::ErrorKind;
use std::path::Path;

use super::Reader;
use super::snapshot::Snapshot;
use crate::storage::read_manifest;
use crate::{Access, Error, Result};

/// Each retry means that a whole rebuild was published during one open, so a few are plenty.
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

    /// Opens the index in `directory`. If a rebuild replaces it meanwhile, opens the new one.
    pub fn open(&self, directory: impl AsRef<Path>) -> Result<Reader> {
        // Absolute, so that a later change of working directory does not affect `refresh`.
        let directory = directory.as_ref();
        let directory = std::path::absolute(directory).map_err(Error::io(directory))?;
        let mut manifest = read_manifest(&directory)?;
        for _ in 0..MAX_RETRIES {
            let error = match Snapshot::open(&directory, manifest.clone(), self) {
                Ok(snapshot) => return Ok(Reader::new(snapshot)),
                Err(error) => error,
            };
            let vanished = |kind| matches!(kind, ErrorKind::NotFound | ErrorKind::PermissionDenied);
            if !matches!(&error, Error::Io { source, .. } if vanished(source.kind())) {
                return Err(error);
            }
            let newer = read_manifest(&directory)?;
            if newer.part.segments == manifest.part.segments {
                return Err(error);
            }
            manifest = newer;
        }
        Err(Error::Busy { path: directory })
    }
}

pub(super) fn sorted_set(shards: impl IntoIterator<Item = usize>) -> Vec<usize> {
    // One past the limit is enough to be refused, and ends an endless iterator.
    let shards = shards.into_iter().take(crate::format::MAX_SHARDS + 1);
    shards.collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}
