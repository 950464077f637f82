//! Copies the open shards of an index, for a host that serves only those.

use std::path::Path;

use super::checkpoint::Checkpoint;
use super::snapshot::Snapshot;
use crate::storage::{Directory, read_manifest};
use crate::{Error, Result};

pub(super) fn write(snapshot: &Snapshot, directory: &Path, force: bool) -> Result<()> {
    let source = snapshot.files.directory.canonicalize().ok();
    if source.is_some() && source == directory.canonicalize().ok() {
        return Err(Error::argument("slice", "cannot replace the index that it is taken from"));
    }
    let directory = Directory::for_build(directory)?;
    if !force && snapshot.first().open_shards.len() < snapshot.shape().shards {
        refuse_whole_index(directory.path())?;
    }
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

/// A slice's manifest is that of the whole index, so only the files tell the two apart.
fn refuse_whole_index(directory: &Path) -> Result<()> {
    let holds = match read_manifest(directory) {
        Err(error) if error.is_not_found() => return Ok(()),
        Err(_) => "an index that cannot be read, and may be whole",
        Ok(manifest) if manifest.file_names().all(|name| directory.join(name).exists()) => {
            "a whole index"
        }
        Ok(_) => return Ok(()),
    };
    let problem = format!(
        "{} holds {holds}, which part of one would replace; ship all shards with `nearcut copy`, \
         or insist with --force",
        directory.display()
    );
    Err(Error::argument("slice", problem))
}
