//! A snapshot: all that a reader sees of one commit.

use std::path::{Path, PathBuf};

use super::OpenOptions;
use super::part::Part;
use crate::Result;
use crate::format::Manifest;

pub(crate) struct Snapshot {
    pub(super) directory: PathBuf,
    pub(super) options: OpenOptions,
    pub(super) manifest: Manifest,
    pub(super) part: Part,
}

impl Snapshot {
    pub fn open(directory: &Path, manifest: Manifest, options: &OpenOptions) -> Result<Self> {
        let part = Part::open(directory, manifest.part.clone(), options)?;
        Ok(Self { directory: directory.to_owned(), options: options.clone(), manifest, part })
    }
}
