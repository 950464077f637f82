//! A range of a file, read apart from any other.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

/// It seeks before every read, so that several may share a file on one thread.
pub(super) struct Window {
    pub file: Arc<File>,
    pub range: Range<u64>,
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(self.range.start))?;
        let count = file.take(self.range.end.saturating_sub(self.range.start)).read(buffer)?;
        self.range.start += count as u64;
        Ok(count)
    }
}
