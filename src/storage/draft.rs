//! The files of one generation, while they are written.

use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::disk::Step;
use super::sync::sync;
use super::writer::BLOCK;
use super::{Directory, FileWriter, SegmentFile, SpillFile};
use crate::Result;
use crate::format::{Container, FileKind, Manifest, Segment};

/// Dropping a draft removes what it wrote, unless a published manifest lists that, and whatever
/// that manifest has replaced.
pub(crate) struct Draft {
    directory: Arc<Directory>,
    generation: u64,
    spill_files: AtomicUsize,
}

impl Draft {
    pub(super) fn new(directory: Arc<Directory>, generation: u64) -> Self {
        Self { directory, generation, spill_files: AtomicUsize::new(0) }
    }

    pub fn directory(&self) -> &Path {
        self.directory.path()
    }

    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// Copies `file` under the name of `segment`, unless it is damaged.
    pub fn copy_segment(&self, segment: &Segment, file: &SegmentFile) -> Result<()> {
        file.verify()?;
        let path = self.directory().join(segment.file_name());
        let mut copy = Step::Create.run(&path, || File::create_new(&path))?;
        for block in file.map.chunks(BLOCK) {
            Step::Write.run(&path, || copy.write_all(block))?;
        }
        Step::Sync.run(&path, || sync(&copy, File::sync_all))
    }

    pub fn spill_file(&self) -> Result<SpillFile> {
        let number = self.spill_files.fetch_add(1, Ordering::Relaxed);
        SpillFile::create(
            self.directory().join(format!("{:06}-spill-{number}.tmp", self.generation)),
        )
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
        let path = self.directory().join(Segment::name_for(generation, kind as u32, number));
        let mut writer = FileWriter::create(path, Container::new(kind, number, build_id))?;
        fill(&mut writer)?;
        let file = writer.finish()?;
        let (length, checksum) = (file.length(), file.checksum());
        let (kind, number) = (kind as u32, number as u32);
        Ok(Segment { kind, number, generation, build_id, length, checksum, slots: 0 })
    }

    /// Makes `manifest`, whose files are all synced, the directory's index. If this fails, either
    /// it or the old one is.
    pub fn publish(&self, manifest: &mut Manifest) -> Result<()> {
        self.directory.publish(self.generation, manifest)
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        self.directory.end_draft(self.generation);
    }
}
