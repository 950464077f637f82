//! Appends commits to a log.
//!
//! Only the writer that created a log appends to it, and only until a write fails. So no offset is
//! ever used for two records, whatever an earlier crash left behind.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{Seek, SeekFrom, Write};
use std::path::PathBuf;

use super::disk::Step;
use super::{Draft, sync};
use crate::Result;
use crate::format::{Commit, LogListing, Schema};

/// Zeros written ahead of small records. Syncing a write that grows the file also writes the file
/// system's journal, and this shares that among some dozens of commits.
const AHEAD: usize = 64 << 10;

pub(crate) struct LogWriter {
    file: File,
    path: PathBuf,
    pub listing: LogListing,
    schema: Schema,
    /// Where the records end.
    pub end: u64,
    synced: u64,
    pub file_length: u64,
}

impl LogWriter {
    /// Writes and syncs a log that starts with the rows of `first`.
    pub fn create(draft: &Draft, schema: Schema, first: &Commit) -> Result<Self> {
        let generation = draft.generation();
        let mut listing =
            LogListing { generation, salt: RandomState::new().hash_one(generation), length: 0 };
        let path = draft.directory().join(listing.file_name());
        let mut file = Step::Create.run(&path, || File::create_new(&path))?;
        if first.rows.len() > 0 {
            let record = listing.record(first, schema, 0, 0);
            Step::Write.run(&path, || file.write_all(&record))?;
            listing.length = record.len() as u64;
        }
        Step::Sync.run(&path, || sync::sync(&file, File::sync_all))?;
        let end = listing.length;
        Ok(Self { file, path, listing, schema, end, synced: end, file_length: end })
    }

    /// A writer whose append fails is not given back.
    pub fn append(mut self, commit: &Commit, sync: bool) -> Result<Self> {
        let mut bytes = self.listing.record(commit, self.schema, self.end, self.synced);
        let end = self.end + bytes.len() as u64;
        if sync && end > self.file_length && bytes.len() < AHEAD / 2 {
            bytes.resize(AHEAD, 0);
        }
        let mut file = &self.file;
        let write = || file.seek(SeekFrom::Start(self.end)).and_then(|_| file.write_all(&bytes));
        let mut written = Step::Write.run(&self.path, write);
        if sync {
            written = written
                .and_then(|()| Step::Sync.run(&self.path, || sync::sync(file, File::sync_data)));
        }
        if let Err(error) = written {
            // The record may be whole in the page cache, where readers would take it for a commit.
            let _ = Step::Write.run(&self.path, || file.set_len(self.end));
            let _ = Step::Sync.run(&self.path, || sync::sync(file, File::sync_all));
            return Err(error);
        }
        self.file_length = self.file_length.max(self.end + bytes.len() as u64);
        self.end = end;
        self.synced = if sync { end } else { self.synced };
        Ok(self)
    }
}
