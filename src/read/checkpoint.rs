//! Writes out what a snapshot holds in memory: its deleted sets and its log.

use std::sync::Arc;

use zerocopy::FromZeros;

use super::live::LivePart;
use super::snapshot::Snapshot;
use crate::Result;
use crate::format::{
    Changes, Commit, FileKind, Manifest, OptionRecord, Rows, Schema, Section, Segment, State,
};
use crate::storage::{Draft, LogWriter};

/// The whole of an index, whose parts are on the disk already.
pub(crate) struct Checkpoint {
    pub parts: Vec<Arc<LivePart>>,
    pub log: Rows,
    pub schema: Schema,
    pub next_id: u64,
    pub options: Option<Vec<OptionRecord>>,
    /// Kept if this is a commit that has had another manifest, with the same parts.
    pub commit_id: Option<u64>,
}

impl Snapshot {
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            parts: self.parts.clone(),
            log: self.log.iter().collect(),
            schema: self.schema(),
            next_id: self.next_id(),
            options: self.files.manifest.options.clone(),
            commit_id: None,
        }
    }
}

impl Checkpoint {
    /// Whether one part says it all, so that a manifest can do without changes.
    pub fn is_plain(&self) -> bool {
        matches!(&self.parts[..], [part] if !part.has_deleted()) && self.log.len() == 0
    }

    /// A manifest that lists only the parts.
    pub fn plain_manifest(&self, draft: &Draft) -> Manifest {
        let &Self { schema, next_id, .. } = self;
        Manifest {
            parts: self.parts.iter().map(|part| part.part.manifest.clone()).collect(),
            state: Some(State { generation: draft.generation(), next_id, schema }),
            ..Manifest::new(self.parts[0].part.manifest.clone(), self.options.clone())
        }
    }

    /// Writes the deleted sets and a new log. Returns the manifest that publishes them.
    pub fn write(self, draft: &Draft) -> Result<(Manifest, LogWriter)> {
        let mut manifest = self.plain_manifest(draft);
        let first = Commit { deletions: Vec::new(), rows: self.log };
        let log = LogWriter::create(draft, self.schema, &first)?;
        let commit_id = self.commit_id.unwrap_or(!log.listing.salt);
        let mut deleted = Segment::new_zeroed();
        if self.parts.iter().any(|part| part.has_deleted()) {
            let mut bits = self.parts.iter().flat_map(|part| part.deleted_bits());
            deleted = draft.write_segment(FileKind::Deleted, 0, commit_id, |file| {
                file.section_from(Section::DeletedSlots, |file| {
                    bits.try_for_each(|bits| file.put(bits))
                })
            })?;
        }
        manifest.changes = Some(Changes { commit_id, log: log.listing, deleted });
        manifest.deleted = self.parts.iter().map(|part| part.count).collect();
        Ok((manifest, log))
    }
}
