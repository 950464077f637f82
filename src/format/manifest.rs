//! The manifest: the one file that says which files make up the index.

use std::path::Path;

use super::{Container, FileKind, PartManifest};
use crate::Result;

pub(crate) const MANIFEST_NAME: &str = "MANIFEST";
/// Six times what the most shards need.
pub(crate) const MAX_MANIFEST_BYTES: u64 = 16 << 20;

#[derive(Clone, Debug)]
pub(crate) struct Manifest {
    pub part: PartManifest,
    /// The length of the manifest's own file.
    pub bytes: u64,
}

impl Manifest {
    /// Parses a whole manifest and checks all its checksums.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let file = Container::parse(path, bytes, bytes.len() as u64, FileKind::Manifest)?;
        file.verify(bytes)?;
        Ok(Self { part: PartManifest::parse(&file, bytes)?, bytes: bytes.len() as u64 })
    }
}
