//! Arrays that a build writes once, from start to end, and then reads as it likes.
//!
//! Given a [`SpillFile`], they go to the disk and come back through the page cache, which the
//! system can reclaim. They are written by calls and not through the mapping, so that a full disk
//! is an error and not a signal.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use memmap2::MmapMut;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::disk::Step;
use super::writer::BLOCK;
use super::{Buffer, Shared};
use crate::{Error, Result};

pub(crate) trait Plain:
    FromBytes + IntoBytes + Immutable + Copy + Send + Sync + 'static
{
}

impl<T: FromBytes + IntoBytes + Immutable + Copy + Send + Sync + 'static> Plain for T {}

/// A file that has lost its name, so that it is gone however the process ends.
pub(crate) struct SpillFile {
    file: File,
    /// For error messages.
    path: PathBuf,
    bytes: usize,
}

impl SpillFile {
    pub(super) fn create(path: PathBuf) -> Result<Self> {
        let file = Step::Create.run(&path, || File::create_new(&path))?;
        Step::Remove.run(&path, || std::fs::remove_file(&path))?;
        Ok(Self { file, path, bytes: 0 })
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.bytes += bytes.len();
        Step::Write.run(&self.path, || self.file.write_all(bytes))
    }

    fn map(&self) -> Result<MmapMut> {
        // SAFETY: the file has no name, so nothing else can change it.
        let map = unsafe { memmap2::MmapOptions::new().len(self.bytes).map_mut(&self.file) };
        map.map_err(Error::io(&self.path))
    }
}

/// An array whose length is known only at the end.
pub(crate) struct Tape<T> {
    pending: Vec<T>,
    file: Option<SpillFile>,
}

impl<T: Plain> Tape<T> {
    pub fn new(file: Option<SpillFile>) -> Self {
        Self { pending: Vec::new(), file }
    }

    pub fn is_in_memory(&self) -> bool {
        self.file.is_none()
    }

    /// Moves the values of a tape that is in memory to `file`, where the next ones go too.
    pub fn spill_to(&mut self, file: SpillFile) -> Result<()> {
        let mut spilled = Self::new(Some(file));
        spilled.put(&self.pending)?;
        *self = spilled;
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.pending.len() + self.file.as_ref().map_or(0, |file| file.bytes / size_of::<T>())
    }

    pub fn put(&mut self, mut values: &[T]) -> Result<()> {
        let block = BLOCK / size_of::<T>();
        while let Some(file) = &mut self.file
            && let Some(now) = values.split_off(..block - self.pending.len())
        {
            self.pending.extend_from_slice(now);
            file.append(self.pending.as_bytes())?;
            self.pending.clear();
        }
        self.pending.extend_from_slice(values);
        Ok(())
    }

    pub fn finish(self) -> Result<Shared<T>> {
        let Some(mut file) = self.file.filter(|file| file.bytes > 0) else {
            return Ok(self.pending.into());
        };
        file.append(self.pending.as_bytes())?;
        let map = file.map()?.make_read_only().map_err(Error::io(&file.path))?;
        Ok(Shared::mapped(&Arc::new(map), 0..file.bytes).unwrap_or_default())
    }
}

/// An array of known length, filled a window at a time.
pub(crate) struct Filler<T> {
    /// The whole array, unless there is a file.
    window: Buffer<T>,
    filled: usize,
    file: Option<SpillFile>,
}

impl<T: Plain> Filler<T> {
    /// No call to [`next`](Self::next) may ask for more than `window` values.
    pub fn new(length: usize, window: usize, file: Option<SpillFile>) -> Result<Self> {
        let file = file.filter(|_| length > 0);
        let window = Buffer::zeroed(if file.is_some() { window.min(length) } else { length })?;
        Ok(Self { window, filled: 0, file })
    }

    /// The next `count` values, which must all be set.
    pub fn next(&mut self, count: usize) -> Result<&mut [T]> {
        self.flush()?;
        self.filled += count;
        Ok(&mut self.window[self.filled - count..self.filled])
    }

    fn flush(&mut self) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        file.append(self.window[..std::mem::take(&mut self.filled)].as_bytes())
    }

    pub fn finish(mut self) -> Result<Buffer<T>> {
        self.flush()?;
        self.file.map_or(Ok(self.window), |file| file.map().map(Buffer::of))
    }
}
