//! Writes one file of an index, section by section.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::PathBuf;

use zerocopy::{Immutable, IntoBytes};

use super::disk::Step;
use super::sync::sync;
use crate::Result;
use crate::format::{Container, Section};

/// Linux caches a file in huge pages only if it is written in large aligned blocks, and searching
/// on small pages takes half as long again.
pub(super) const BLOCK: usize = 2 << 20;

pub(crate) struct FileWriter {
    file: File,
    path: PathBuf,
    container: Container,
    block: Vec<u8>,
    /// Bytes given so far, whether still in `block` or not.
    position: u64,
    hasher: crc32fast::Hasher,
}

impl FileWriter {
    pub(super) fn create(path: PathBuf, container: Container) -> Result<Self> {
        let file = Step::Create.run(&path, || File::create_new(&path))?;
        let (block, hasher) = (Vec::new(), crc32fast::Hasher::new());
        Ok(Self { file, path, container, block, position: 0, hasher })
    }

    /// Writes a section that is already in memory.
    pub fn section<T: IntoBytes + Immutable>(&mut self, section: Section, all: &[T]) -> Result<()> {
        self.section_from(section, |writer| writer.put(all))
    }

    /// Writes a section whose content `fill` gives to [`put`](Self::put).
    pub fn section_from(
        &mut self,
        section: Section,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let offset = self.container.next_offset();
        self.append(&vec![0; (offset - self.position) as usize])?;
        fill(self)?;
        let checksum = std::mem::take(&mut self.hasher).finalize();
        self.container.push(section, self.position - offset, checksum);
        Ok(())
    }

    pub fn put<T: IntoBytes + Immutable>(&mut self, values: &[T]) -> Result<()> {
        self.hasher.update(values.as_bytes());
        self.append(values.as_bytes())
    }

    fn append(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.position += bytes.len() as u64;
        while self.block.len() + bytes.len() >= BLOCK {
            let (now, later) = bytes.split_at(BLOCK - self.block.len());
            self.block.extend_from_slice(now);
            Step::Write.run(&self.path, || self.file.write_all(&self.block))?;
            self.block.clear();
            bytes = later;
        }
        self.block.extend_from_slice(bytes);
        Ok(())
    }

    /// Writes the header last, so that a file cut short by a crash has none, and syncs.
    pub(super) fn finish(self) -> Result<Container> {
        let mut file = &self.file;
        Step::Write.run(&self.path, || file.write_all(&self.block))?;
        Step::Write.run(&self.path, || {
            file.rewind().and_then(|()| file.write_all(&self.container.to_bytes()))
        })?;
        Step::Sync.run(&self.path, || sync(file, File::sync_all))?;
        Ok(self.container)
    }
}
