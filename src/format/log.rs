//! The log: commits since the manifest, a checksummed record each.

use std::path::Path;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::commit::ALIGNMENT;
use super::{Commit, Deletion, LogListing, Schema};
use crate::{Error, Result};

/// Readers hold a log in memory. A writer seals it long before this.
pub(crate) const MAX_LOG_BYTES: u64 = 64 << 20;
pub(crate) const RECORD_HEADER_BYTES: usize = size_of::<Header>();

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Header {
    /// Of the body; never zero, so that unused space is no record.
    length: u32,
    body_checksum: u32,
    /// The bytes of the log that were known to be on the disk when this record was written.
    synced: u32,
    /// Of the log's salt, the record's offset and the fields above.
    checksum: u32,
}

/// All whole records of a log, as one commit whose deletions may name its own rows.
#[derive(Default)]
pub(crate) struct Replay {
    pub commit: Commit,
    /// Where the last of them ends.
    pub end: u64,
}

impl LogListing {
    fn header_checksum(&self, header: &Header, offset: u64) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update([self.salt, offset].as_bytes());
        hasher.update(&header.as_bytes()[..RECORD_HEADER_BYTES - size_of::<u32>()]);
        hasher.finalize()
    }

    /// `bytes` are the log's from `offset` on.
    fn header(&self, bytes: &[u8], offset: u64) -> Option<Header> {
        let (header, _) = Header::read_from_prefix(bytes).ok()?;
        let sound = header.length > 0
            && (header.length as usize).is_multiple_of(ALIGNMENT)
            && header.checksum == self.header_checksum(&header, offset);
        sound.then_some(header)
    }

    /// Whether `bytes`, which are the log's from `offset` on, start with a record's header.
    pub fn starts_record(&self, bytes: &[u8], offset: u64) -> bool {
        self.header(bytes, offset).is_some()
    }

    fn body<'a>(&self, log: &'a [u8], offset: usize) -> Option<&'a [u8]> {
        let header = self.header(&log[offset..], offset as u64)?;
        let body = log[offset + RECORD_HEADER_BYTES..].get(..header.length as usize)?;
        (crc32fast::hash(body) == header.body_checksum).then_some(body)
    }

    pub fn replay(
        &self,
        path: &Path,
        log: &[u8],
        dimensions: usize,
        schema: Schema,
    ) -> Result<Replay> {
        let corrupt = |offset, problem| {
            Error::corrupt(path, "record", format!("the one at offset {offset} {problem}"))
        };
        let (mut all, mut end) = (Commit::default(), 0);
        while let Some(body) = self.body(log, end) {
            let is_earlier = |deletion: &Deletion| {
                deletion.part != Deletion::LOG || (deletion.row as usize) < all.rows.len()
            };
            let commit = Commit::parse(path, body, dimensions, schema)?
                .filter(|commit| commit.deletions.iter().all(is_earlier))
                .ok_or_else(|| corrupt(end, "is malformed"))?;
            all.deletions.extend(commit.deletions);
            all.rows.append(commit.rows);
            end += RECORD_HEADER_BYTES + body.len();
        }
        // Power loss may keep any of the records that were not synced, and lose those between them.
        // So a later record shows damage only if it was written after this place was synced.
        let mut later = (end..log.len()).step_by(ALIGNMENT);
        let was_synced =
            |at| self.header(&log[at..], at as u64).is_some_and(|it| it.synced as usize > end);
        if (end as u64) < self.length || later.any(was_synced) {
            return Err(corrupt(end, "is cut short or fails its checksum"));
        }
        Ok(Replay { commit: all, end: end as u64 })
    }

    /// The record of `commit`, which is not empty, for a log that has `synced` of its `length` bytes
    /// on the disk.
    #[cfg(feature = "build")]
    pub fn record(&self, commit: &Commit, schema: Schema, length: u64, synced: u64) -> Vec<u8> {
        let mut record = vec![0; RECORD_HEADER_BYTES];
        commit.write(schema, &mut record);
        let body = &record[RECORD_HEADER_BYTES..];
        let mut header = Header {
            length: body.len() as u32,
            body_checksum: crc32fast::hash(body),
            synced: synced as u32,
            checksum: 0,
        };
        header.checksum = self.header_checksum(&header, length);
        record[..RECORD_HEADER_BYTES].copy_from_slice(header.as_bytes());
        record
    }
}
