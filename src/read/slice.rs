//! Copies the open shards of an index, for a host that serves only those.

use std::path::Path;

use super::checkpoint::Checkpoint;
use super::snapshot::Snapshot;
use crate::storage::Directory;
use crate::{Error, Result};

pub(super) fn write(snapshot: &Snapshot, directory: &Path) -> Result<()> {
    let source = snapshot.files.directory.canonicalize().ok();
    if source.is_some() && source == directory.canonicalize().ok() {
        return Err(Error::argument("slice", "cannot replace the index that it is taken from"));
    }
    let directory = Directory::for_build(directory)?;
    // New names, since an earlier slice in the directory must stay whole until the rename.
    let drafts: Vec<_> = snapshot.parts.iter().map(|_| directory.draft()).collect();
    let last = &drafts[drafts.len() - 1];
    let mut manifest = snapshot.files.manifest.clone();
    if manifest.changes.is_some() {
        snapshot.files.deleted.iter().try_for_each(|file| file.verify())?;
        let commit_id = Some(snapshot.commit_id());
        (manifest, _) = Checkpoint { commit_id, ..snapshot.checkpoint() }.write(last)?;
    }
    manifest.state.iter_mut().for_each(|state| state.generation = last.generation());
    for ((listed, live), draft) in manifest.parts.iter_mut().zip(&snapshot.parts).zip(&drafts) {
        for (segment, file) in listed.segments.iter_mut().zip(live.part.files()) {
            segment.generation = draft.generation();
            file.map(|file| draft.copy_segment(segment, file)).transpose()?;
        }
    }
    last.publish(&mut manifest)
}
