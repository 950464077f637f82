//! Copies the open shards of an index, for a host that serves only some shards.

use std::path::Path;

use super::snapshot::Snapshot;
use crate::storage::Draft;
use crate::{Error, Result};

pub(super) fn write(snapshot: &Snapshot, directory: &Path) -> Result<()> {
    let source = snapshot.directory.canonicalize().ok();
    if source.is_some() && source == directory.canonicalize().ok() {
        return Err(Error::argument("slice", "cannot replace the index that it is taken from"));
    }
    let draft = Draft::begin(directory)?;
    let part = &snapshot.part;
    let mut manifest = part.manifest.clone();
    let shards = part.shards.iter().map(|shard| shard.as_ref().map(|shard| &shard.file));
    let files = [Some(&part.router), Some(&part.catalog.file)].into_iter().chain(shards);
    for (segment, file) in manifest.segments.iter_mut().zip(files) {
        // New names, since an earlier slice in the directory must stay whole until the rename.
        segment.generation = draft.generation();
        file.map(|file| draft.copy_segment(segment, file)).transpose()?;
    }
    draft.publish(manifest).map(drop)
}
