//! A locked index directory, and the replacement of its manifest, so that a crash at any point
//! leaves the old index or the new.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::disk::Step;
use super::inventory::{generation_of, inventory};
use super::lock::Lock;
use super::sync::{is_unsupported, sync};
use super::{Draft, read_manifest};
use crate::format::{MANIFEST_NAME, MAX_MANIFEST_BYTES, Manifest};
use crate::{Error, Result};

/// Between tries of a lock that is held: about what a short-lived writer holds it for.
const LOCK_POLL: Duration = Duration::from_millis(5);

/// A locked index directory.
pub(crate) struct Directory {
    path: PathBuf,
    /// Directories that did not exist before, innermost first, until an index is in them.
    created: Mutex<Vec<PathBuf>>,
    lock: Lock,
    locked: AtomicBool,
    /// A forked child shares the lock, but must leave it and the files alone.
    process: u32,
    files: Mutex<Files>,
}

/// Which files must stay.
#[derive(Clone, Default)]
struct Files {
    /// Those of every manifest that a crash could leave in place.
    listed: HashSet<String>,
    /// The generations that are being written.
    drafts: Vec<u64>,
    /// The highest generation that is taken.
    newest: u64,
}

/// Makes the names in a directory durable. Windows and some network mounts have no such call, and
/// journal them instead.
fn sync_directory(directory: &Path) -> Result<()> {
    let call = || match sync(&File::open(directory)?, File::sync_all) {
        Err(error) if is_unsupported(&error) => Ok(()),
        result => result,
    };
    Step::Sync.run(directory, || if cfg!(unix) { call() } else { Ok(()) })
}

impl Directory {
    /// Locks `path` for a build, creating it if need be, and clears what a failed writer left there.
    pub fn for_build(path: &Path) -> Result<Arc<Self>> {
        // Looked at before locking too, since locking may add a file.
        if path.is_dir() {
            inventory(&std::path::absolute(path).map_err(Error::io(path))?)?;
        }
        let directory = Self::lock(path, Duration::ZERO)?;
        let files = inventory(&directory.path)?;
        match read_manifest(&directory.path) {
            Ok(manifest) => directory.adopt(Some(&manifest))?,
            Err(error) if error.is_not_found() => directory.adopt(None)?,
            // An index that we cannot read may still be of use, so it stays until the new one is whole.
            Err(_) => {
                let newest = files.iter().map(|file| file.1).max().unwrap_or(0);
                let listed = files.into_iter().map(|file| file.0).collect();
                *directory.files.lock() = Files { listed, drafts: Vec::new(), newest };
            }
        }
        Ok(directory)
    }

    /// Locks `path` for changes, and returns the manifest unless there is no index yet.
    pub fn for_changes(path: &Path, timeout: Duration) -> Result<(Arc<Self>, Option<Manifest>)> {
        let directory = Self::lock(path, timeout)?;
        let manifest = match read_manifest(&directory.path) {
            Ok(manifest) => Some(manifest),
            // An index that has lost its manifest must not be taken for none, and cleared away.
            Err(error) if !error.is_not_found() => return Err(error),
            Err(error) if inventory(&directory.path)?.iter().any(|file| file.1 > 1) => {
                return Err(error);
            }
            Err(_) => None,
        };
        if let Some(tag) = manifest.as_ref().and_then(|manifest| manifest.unknown_to_writer) {
            let problem = format!("a change would lose the unknown section {tag:#x}");
            return Err(Error::Unsupported { path: directory.path.join(MANIFEST_NAME), problem });
        }
        directory.adopt(manifest.as_ref())?;
        Ok((directory, manifest))
    }

    fn lock(path: &Path, timeout: Duration) -> Result<Arc<Self>> {
        let path = std::path::absolute(path).map_err(Error::io(path))?;
        let missing = path.ancestors().take_while(|path| fs::symlink_metadata(path).is_err());
        let created = Mutex::new(missing.map(Path::to_owned).collect());
        fs::create_dir_all(&path).map_err(Error::io(&path))?;
        let start = Instant::now();
        let lock = loop {
            match Lock::take(&path) {
                Err(Error::Busy { .. }) if start.elapsed() < timeout => {
                    std::thread::sleep(LOCK_POLL)
                }
                lock => break lock?,
            }
        };
        let (locked, process) = (AtomicBool::new(true), std::process::id());
        Ok(Arc::new(Self { path, created, lock, locked, process, files: Mutex::default() }))
    }

    /// Removes all that `manifest` does not list.
    fn adopt(&self, manifest: Option<&Manifest>) -> Result<()> {
        let listed = manifest.into_iter().flat_map(Manifest::file_names).collect();
        let files = Files { listed, drafts: Vec::new(), newest: u64::MAX };
        let leftovers = self.unwanted(&files);
        if !leftovers.is_empty() {
            // A writer that was killed may have renamed the manifest and not yet synced that.
            sync_directory(&self.path)?;
            remove(leftovers);
        }
        *self.files.lock() = Files { newest: manifest.map_or(0, Manifest::generation), ..files };
        Ok(())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// Starts a generation of files.
    pub fn draft(self: &Arc<Self>) -> Draft {
        let mut files = self.files.lock();
        let generation = files.newest.wrapping_add(1);
        files.newest = generation;
        files.drafts.push(generation);
        Draft::new(self.clone(), generation)
    }

    /// Ends a generation, and removes the files that neither a manifest nor a draft needs.
    pub(super) fn end_draft(&self, generation: u64) {
        if self.is_inherited() || !self.locked.load(Ordering::Acquire) {
            return;
        }
        let files = {
            let mut files = self.files.lock();
            files.drafts.retain(|&draft| draft != generation);
            files.clone()
        };
        remove(self.unwanted(&files));
    }

    fn unwanted(&self, files: &Files) -> Vec<PathBuf> {
        let is_unwanted = |name: &str| {
            // A later generation is a draft that began after `files` was copied.
            let is_over =
                |generation| generation <= files.newest && !files.drafts.contains(&generation);
            generation_of(name).is_some_and(is_over) && !files.listed.contains(name)
        };
        let entries = fs::read_dir(&self.path).into_iter().flatten().flatten();
        let entries = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_unwanted));
        entries.map(|entry| entry.path()).collect()
    }

    /// Makes `manifest`, whose files are all synced, the directory's index. If this fails, either
    /// it or the old one is.
    pub(super) fn publish(&self, generation: u64, manifest: &mut Manifest) -> Result<()> {
        let (bytes, path) = (manifest.to_bytes(), self.path.join(MANIFEST_NAME));
        manifest.bytes = bytes.len() as u64;
        if manifest.bytes > MAX_MANIFEST_BYTES {
            return Err(Error::argument("shards", "the manifest would be past its limit"));
        }
        let staged = self.path.join(format!("{generation:06}-manifest.tmp"));
        let mut file = Step::Create.run(&staged, || File::create_new(&staged))?;
        Step::Write.run(&staged, || file.write_all(&bytes))?;
        Step::Sync.run(&staged, || sync(&file, File::sync_all))?;
        drop(file);

        // The files' names must be durable before a manifest that lists them can be.
        sync_directory(&self.path)?;
        Step::Rename.run(&path, || fs::rename(&staged, &path))?;
        self.files.lock().listed.extend(manifest.file_names());
        // And the rename must be durable before the old files go.
        sync_directory(&self.path)?;
        let mut created = self.created.lock();
        created.iter().filter_map(|path| path.parent()).try_for_each(sync_directory)?;
        created.clear();
        self.files.lock().listed = manifest.file_names().collect();
        Ok(())
    }

    pub fn unlock(&self) {
        if !self.is_inherited() && self.locked.swap(false, Ordering::AcqRel) {
            self.lock.release();
            for directory in self.created.lock().iter() {
                // Fails, as it should, unless the directory is empty.
                let _ = fs::remove_dir(directory);
            }
        }
    }
}

/// A file that cannot be removed (Windows keeps mapped ones) is left for a later try.
fn remove(paths: Vec<PathBuf>) {
    for path in paths {
        let _ = Step::Remove.run(&path, || fs::remove_file(&path));
    }
}

impl Drop for Directory {
    fn drop(&mut self) {
        self.unlock();
    }
}
