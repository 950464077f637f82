//! A snapshot: all that a reader sees of one commit.
//!
//! The index's shards are those of its first part. The rows of the newer parts and of the log
//! count as being in every shard, as overlap copies are in several.

use std::path::Path;
use std::sync::Arc;

use super::live::{LivePart, words_by_shard};
use super::log::{Log, LogRow};
use super::part::Part;
use super::request::Names;
use super::{Entry, OpenOptions};
use crate::format::{Commit, Deletion, FileKind, Key, Manifest, Schema, Section, Shape};
use crate::storage::{SegmentFile, Shared, log_ends_at, read_log, read_manifest};
use crate::{Error, Id, Payload, Result};

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub files: Arc<Files>,
    /// Oldest first; never empty.
    pub parts: Vec<Arc<LivePart>>,
    pub log: Log,
    /// Where this commit's record ends in the log, and the length of that file.
    pub log_end: u64,
    pub log_length: u64,
}

/// What all commits under one manifest share.
pub(crate) struct Files {
    pub directory: Box<Path>,
    pub(super) options: OpenOptions,
    pub manifest: Manifest,
    pub(super) deleted: Option<SegmentFile>,
}

/// Where a live row is.
#[derive(Clone, Copy)]
pub(crate) enum Place<'a> {
    Part(usize, Key),
    Log(LogRow<'a>),
}

impl Snapshot {
    /// Opens what `manifest` lists in `directory`, where the path `named` leads for now. Parts that
    /// are among `known` are not mapped again.
    pub fn open(
        named: &Path,
        directory: &Path,
        manifest: Manifest,
        options: &OpenOptions,
        known: &[Arc<LivePart>],
    ) -> Result<Self> {
        // These two files are the first that a writer replaces.
        let changes = manifest.changes.as_ref();
        let log = changes.map(|changes| read_log(directory, &manifest, &changes.log));
        let (replay, log_length) = log.transpose()?.unwrap_or_default();
        let deleted = changes.and_then(|changes| changes.deleted());
        let deleted = deleted
            .map(|segment| SegmentFile::open(directory, segment, FileKind::Deleted, options.access))
            .transpose()?;

        let mut parts = Vec::with_capacity(manifest.parts.len());
        for (number, part) in manifest.parts.iter().enumerate() {
            let options = if number == 0 { options } else { &options.for_newer_part() };
            parts.push(match known.iter().find(|known| known.part.is_open_as(part, options)) {
                Some(known) => known.part.clone(),
                None => Arc::new(Part::open(directory, part.clone(), options)?),
            });
        }
        let parts = with_deleted(parts, &manifest, deleted.as_ref())?;
        let files = Files { directory: named.into(), options: options.clone(), manifest, deleted };
        let (log, log_end) = (Log::default(), replay.end);
        Self { files: Arc::new(files), parts, log, log_end, log_length }.apply(replay.commit)
    }

    /// Adds the rows of `commit` to the log, and then makes its deletions.
    pub fn apply(mut self, commit: Commit) -> Result<Self> {
        let Commit { mut deletions, rows } = commit;
        self.log.append(rows);
        deletions.sort_unstable();
        for group in deletions.chunk_by(|a, b| a.part == b.part) {
            let mut rows = group.iter().map(|deletion| deletion.row);
            let done = match self.parts.get_mut(group[0].part as usize) {
                Some(part) => part.without(rows.map(Key)).map(|less| *part = less.into()).is_some(),
                None => {
                    group[0].part == Deletion::LOG && rows.all(|row| self.log.delete(row as usize))
                }
            };
            if !done {
                return Err(self.corrupt_log("deletions", "one is of a row that is not there"));
            }
        }
        Ok(self)
    }

    pub fn corrupt_log(&self, field: &'static str, problem: impl Into<String>) -> Error {
        let name = self.files.manifest.changes.map(|changes| changes.log.file_name());
        Error::corrupt(&self.files.directory.join(name.unwrap_or_default()), field, problem)
    }

    /// Whether the directory surely holds no later commit.
    pub(super) fn is_latest(&self) -> Result<bool> {
        let Files { directory, manifest, .. } = &*self.files;
        let log_is_same = manifest
            .changes
            .is_none_or(|changes| log_ends_at(directory, &changes.log, self.log_end));
        Ok(read_manifest(directory)?.lists_same_files(manifest) && log_is_same)
    }

    /// The part whose shards are the index's.
    pub fn first(&self) -> &Part {
        &self.parts[0].part
    }

    /// The first part's shape. Its dimensions and metric are those of all rows.
    pub fn shape(&self) -> &Shape {
        self.first().shape()
    }

    pub fn schema(&self) -> Schema {
        self.files.manifest.schema()
    }

    /// One more than the highest number ever given as an id.
    pub fn next_id(&self) -> u64 {
        let built = || {
            let last = (self.shape().vectors as u32).checked_sub(1)?;
            Some(self.first().catalog.number(Key(last))?.saturating_add(1))
        };
        let listed = self.files.manifest.state.map(|state| state.next_id).or_else(built);
        listed.unwrap_or(0).max(self.log.next_id)
    }

    /// Differs between any two commits, and is the same in a commit's slices.
    pub fn commit_id(&self) -> u64 {
        match self.files.manifest.changes {
            None => self.first().manifest.router().build_id,
            Some(changes) if changes.log.length == self.log_end => changes.commit_id,
            Some(changes) => changes.log.salt.wrapping_add(self.log_end),
        }
    }

    /// False if this reader opened no shard, and so can only route.
    pub(super) fn has_open_shards(&self) -> bool {
        !self.first().open_shards.is_empty()
    }

    /// Live rows that are not in the first part.
    pub fn newer_rows(&self) -> usize {
        self.parts[1..].iter().map(|part| part.len()).sum::<usize>() + self.log.len()
    }

    /// Distinct live vectors in the open shards.
    pub fn open_vectors(&self) -> usize {
        self.parts[0].open_vectors() + if self.has_open_shards() { self.newer_rows() } else { 0 }
    }

    pub fn find(&self, id: &Id) -> Option<Place<'_>> {
        let mut parts = self.parts.iter().enumerate();
        let in_part = parts.find_map(|(number, part)| Some(Place::Part(number, part.find(id)?)));
        in_part.or_else(|| self.log.find(id).map(Place::Log))
    }

    /// Like [`find`](Self::find), for a row that is to be read.
    pub fn place(&self, id: Id) -> Result<Place<'_>> {
        match self.find(&id) {
            Some(Place::Log(_)) if !self.has_open_shards() => Err(Error::ShardNotOpen { shard: 0 }),
            place => place.ok_or(Error::UnknownId { id }),
        }
    }

    /// The number of rows, deleted ones included, that [`row`](Self::row) counts through.
    pub(super) fn stored_rows(&self) -> usize {
        self.parts.iter().map(|part| part.part.shape().vectors).sum::<usize>() + self.log.places()
    }

    /// A row by its place in the order of arrival, unless it is deleted.
    pub(super) fn row(&self, mut row: usize) -> Option<Place<'_>> {
        for (number, part) in self.parts.iter().enumerate() {
            match row.checked_sub(part.part.shape().vectors) {
                Some(later) => row = later,
                None => return part.key_of_row(row).map(|key| Place::Part(number, key)),
            }
        }
        self.log.get(row).filter(|_| self.has_open_shards()).map(Place::Log)
    }

    pub fn vector(&self, place: Place) -> Result<Vec<f32>> {
        match place {
            Place::Part(number, key) => {
                let part = &self.parts[number].part;
                Ok(part.vector(part.open_slot(key)?))
            }
            Place::Log(row) => Ok(row.vector.to_vec()),
        }
    }

    /// `None` if the index has no payloads.
    pub fn payload(&self, place: Place) -> Result<Option<Payload>> {
        match place {
            Place::Part(number, key) => {
                let part = &self.parts[number].part;
                Ok(part.payload(part.open_slot(key)?)?.or_else(|| self.payload_from(&[])))
            }
            Place::Log(row) => Ok(self.payload_from(row.payload)),
        }
    }

    /// A row from before the index had payloads has an empty one.
    pub(super) fn payload_from(&self, bytes: &[u8]) -> Option<Payload> {
        self.schema().payload_from(bytes)
    }

    pub(super) fn entry(&self, place: Place) -> Result<Entry> {
        let (vector, payload) = (self.vector(place)?, self.payload(place)?);
        let id = match place {
            Place::Part(number, key) => self.parts[number].id(key)?,
            Place::Log(row) => row.id.clone(),
        };
        Ok(Entry { id, vector, payload, attributes: self.attributes(place, &Names::All)? })
    }
}

/// Gives each part its share of the deleted segment, which has the bits of those with deleted rows.
fn with_deleted(
    parts: Vec<Arc<Part>>,
    manifest: &Manifest,
    file: Option<&SegmentFile>,
) -> Result<Vec<Arc<LivePart>>> {
    let Some(file) = file else {
        return Ok(parts.into_iter().map(|part| LivePart::whole(part).into()).collect());
    };
    let counted = manifest.parts.iter().zip(&manifest.deleted);
    let words =
        counted.filter(|(_, count)| count.vectors > 0).flat_map(|(part, _)| words_by_shard(part));
    let (words, mut start): (Shared<u64>, _) =
        (file.table(Section::DeletedSlots, words.sum(), 1)?, 0);
    let mut take = |count| {
        start += count;
        words.slice(start - count..start).unwrap_or_default()
    };
    let live = parts.into_iter().zip(&manifest.deleted).map(|(part, &count)| {
        let shards = words_by_shard(&part.manifest).filter(|_| count.vectors > 0);
        let bits = shards.map(&mut take).collect();
        LivePart::new(part, bits, count).into()
    });
    Ok(live.collect())
}
