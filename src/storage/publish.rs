//! Replaces the index in a directory, so that a crash at any point leaves the old one or the new.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

use super::disk::Step;
use super::segment::read_start;
use super::writer::BLOCK;
use super::{FileWriter, SegmentFile, SpillFile, read_manifest};
use crate::format::{Container, FileKind, MAGIC, MANIFEST_NAME, Manifest, PartManifest, Segment};
use crate::{Error, Result};

/// Only where a directory cannot be locked itself: Windows, and some network file systems.
const LOCK_NAME: &str = "nearcut.lock";
/// Table entries set aside in each file, more than any kind has.
const TABLE_ENTRIES: usize = 22;

/// A locked directory and the generation being written to it. Dropping it removes what it wrote.
pub(crate) struct Draft {
    directory: PathBuf,
    generation: u64,
    /// Directories that did not exist before, innermost first.
    created: Vec<PathBuf>,
    published: bool,
    spill_files: AtomicUsize,
    _lock: File,
}

/// The generation of a file that a build writes, or `None` for any other name.
fn generation_of(name: &str) -> Option<u64> {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let (generation, rest) = name.split_once('-')?;
    let numbered = [("shard-", ".seg"), ("spill-", ".tmp")]
        .into_iter()
        .find_map(|(start, end)| rest.strip_prefix(start)?.strip_suffix(end));
    let known = matches!(rest, "router.seg" | "overlap.seg" | "manifest.tmp");
    let ours = generation.len() >= 6
        && is_number(generation)
        && (known || numbered.is_some_and(is_number));
    generation.parse().ok().filter(|&generation| ours && generation < u64::MAX)
}

/// The files that builds wrote, with their generations. Anything else is an error.
fn inventory(directory: &Path) -> Result<Vec<(String, u64)>> {
    let occupied = |entry: PathBuf| Error::Occupied { path: directory.to_owned(), entry };
    let (mut files, mut has_manifest) = (Vec::new(), false);
    for entry in fs::read_dir(directory).map_err(Error::io(directory))? {
        let name = entry.map_err(Error::io(directory))?.file_name();
        let text = name.to_str().unwrap_or_default();
        match generation_of(text) {
            Some(generation) => files.push((text.to_owned(), generation)),
            None if text == MANIFEST_NAME => has_manifest = true,
            None if text == LOCK_NAME => {}
            None => return Err(occupied(name.into())),
        }
    }
    // Other tools write files called MANIFEST too. Beside our segments, it is ours even if damaged.
    if has_manifest && files.is_empty() {
        let start = read_start(&directory.join(MANIFEST_NAME), MAGIC.len() as u64);
        if !start.is_ok_and(|(_, _, start)| start == MAGIC) {
            return Err(occupied(MANIFEST_NAME.into()));
        }
    }
    Ok(files)
}

/// The system releases the lock when its holder dies, so a killed build blocks nobody.
fn lock(directory: &Path) -> Result<File> {
    let attempt = |file: io::Result<File>| {
        let file = file.map_err(TryLockError::Error)?;
        file.try_lock().map(|()| file)
    };
    let locked = match attempt(File::open(directory)) {
        Err(TryLockError::Error(_)) => attempt(
            File::options().append(true).read(true).create(true).open(directory.join(LOCK_NAME)),
        ),
        other => other,
    };
    locked.map_err(|error| match error {
        TryLockError::WouldBlock => Error::Busy { path: directory.to_owned() },
        TryLockError::Error(error) => Error::io(directory)(error),
    })
}

/// Makes the names in a directory durable. Windows has no such call, and journals them instead.
fn sync_directory(directory: &Path) -> Result<()> {
    Step::Sync
        .run(directory, || if cfg!(unix) { File::open(directory)?.sync_all() } else { Ok(()) })
}

impl Draft {
    /// Locks `directory`, creating it if need be, and clears what a failed build left there.
    pub fn begin(directory: &Path) -> Result<Self> {
        let directory = std::path::absolute(directory).map_err(Error::io(directory))?;
        let missing = directory.ancestors().take_while(|path| fs::symlink_metadata(path).is_err());
        let created = missing.map(Path::to_owned).collect();
        fs::create_dir_all(&directory).map_err(Error::io(&directory))?;
        // Looked at before locking too, since locking may add a file.
        inventory(&directory)?;
        let _lock = lock(&directory)?;
        let files = inventory(&directory)?;
        let spill_files = AtomicUsize::new(0);
        let mut draft =
            Self { directory, generation: 0, created, published: false, spill_files, _lock };
        let newest = match read_manifest(&draft.directory) {
            Ok(manifest) => {
                draft.keep_only(&manifest.part.segments);
                manifest.part.generation()
            }
            Err(Error::Io { source, .. }) if source.kind() == io::ErrorKind::NotFound => {
                draft.keep_only(&[]);
                0
            }
            // An index that we cannot read may still be of use, so it stays until the new one is whole.
            Err(_) => files.iter().map(|file| file.1).max().unwrap_or(0),
        };
        draft.generation = newest.wrapping_add(1);
        Ok(draft)
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// Copies `file` under the name of `segment`, unless it is damaged.
    pub fn copy_segment(&self, segment: &Segment, file: &SegmentFile) -> Result<()> {
        file.verify()?;
        let path = self.directory.join(segment.file_name());
        let mut copy = Step::Create.run(&path, || File::create_new(&path))?;
        for block in file.map.chunks(BLOCK) {
            Step::Write.run(&path, || copy.write_all(block))?;
        }
        Step::Sync.run(&path, || copy.sync_all())
    }

    pub fn spill_file(&self) -> Result<SpillFile> {
        let number = self.spill_files.fetch_add(1, Ordering::Relaxed);
        SpillFile::create(self.directory.join(format!("{:06}-spill-{number}.tmp", self.generation)))
    }

    /// Writes and syncs one segment, whose sections `fill` provides.
    pub fn write_segment(
        &self,
        kind: FileKind,
        number: usize,
        build_id: u64,
        fill: impl FnOnce(&mut FileWriter) -> Result<()>,
    ) -> Result<Segment> {
        let generation = self.generation;
        let path = self.directory.join(Segment::name_for(generation, kind as u32, number));
        let mut writer =
            FileWriter::create(path, Container::new(kind, number, build_id, TABLE_ENTRIES))?;
        fill(&mut writer)?;
        let file = writer.finish()?;
        let (length, checksum) = (file.length(), file.checksum());
        let (kind, number) = (kind as u32, number as u32);
        Ok(Segment { kind, number, generation, build_id, length, checksum, slots: 0 })
    }

    /// Makes `part` the directory's index, and removes the old one.
    pub fn publish(mut self, part: PartManifest) -> Result<Manifest> {
        let staged = self.directory.join(format!("{:06}-manifest.tmp", self.generation));
        let container =
            Container::new(FileKind::Manifest, 0, part.router().build_id, TABLE_ENTRIES);
        let mut writer = FileWriter::create(staged.clone(), container)?;
        for (section, bytes) in part.sections() {
            writer.section(section, &bytes)?;
        }
        let bytes = writer.finish()?.length();

        // The segments' names must be durable before a manifest that lists them can be.
        sync_directory(&self.directory)?;
        let path = self.directory.join(MANIFEST_NAME);
        Step::Rename.run(&path, || fs::rename(&staged, &path))?;
        self.published = true;
        // And the rename must be durable before the old segments go.
        sync_directory(&self.directory)?;
        for parent in self.created.iter().filter_map(|directory| directory.parent()) {
            sync_directory(parent)?;
        }
        self.keep_only(&part.segments);
        Ok(Manifest { part, bytes })
    }

    fn keep_only(&self, segments: &[Segment]) {
        let names: std::collections::HashSet<_> = segments.iter().map(Segment::file_name).collect();
        self.remove(|name, _| !names.contains(name));
    }

    /// A file that cannot be removed (Windows keeps mapped ones) is left for the next build.
    fn remove(&self, unwanted: impl Fn(&str, u64) -> bool) {
        for entry in fs::read_dir(&self.directory).into_iter().flatten().flatten() {
            let name = entry.file_name();
            let name = name.to_str().unwrap_or_default();
            if generation_of(name).is_some_and(|generation| unwanted(name, generation)) {
                let _ = Step::Remove.run(&entry.path(), || fs::remove_file(entry.path()));
            }
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.published {
            self.remove(|_, generation| generation == self.generation);
            for directory in &self.created {
                // Fails, as it should, unless the directory is empty.
                let _ = fs::remove_dir(directory);
            }
        }
    }
}
