//! Builds one part from the live rows of several, and puts it in their place.

use std::collections::HashSet;
use std::sync::Arc;

use zerocopy::IntoBytes;

use super::rounding::{Rounding, fit};
use crate::attributes::Row;
use crate::build::Rounded;
use crate::format::{IdKind, Key, Link, Rows, Schema, Storage};
use crate::read::checkpoint::Checkpoint;
use crate::read::{LivePart, LogRow, Part, Snapshot};
use crate::storage::{Directory, Draft, SegmentFile, Shared};
use crate::{Builder, Id, OpenOptions, Payload, Result, RowWriter, Store};

pub(super) struct Rebuild {
    /// The commit whose rows are copied. Later ones may change them meanwhile.
    pub source: Snapshot,
    /// Its parts from this one on are taken.
    pub first: usize,
    pub with_log: bool,
    pub schema: Schema,
    /// Whether this is a seal while a merge runs. That has the collection's threads, so this has
    /// only the one that the writer lends it by waiting.
    pub beside_merge: bool,
}

pub(super) struct Built {
    part: Arc<Part>,
    /// Keeps the part's files until a manifest lists them.
    _draft: Draft,
}

/// The live keys of a part, in the order in which their rows were given.
fn live_keys(part: &LivePart) -> impl Iterator<Item = Key> {
    (0..part.part.shape().vectors).filter_map(|row| part.key_of_row(row))
}

impl Rebuild {
    fn parts(&self) -> &[Arc<LivePart>] {
        &self.source.parts[self.first..]
    }

    fn log_rows(&self) -> impl Iterator<Item = LogRow<'_>> {
        self.source.log.iter().filter(|_| self.with_log)
    }

    /// The store of the new part, and the ranges that it must keep.
    fn store(&self, asked: Store, added: &Rows) -> (Store, Option<Shared<f32>>) {
        let exact =
            self.parts().iter().filter(|live| live.part.shape().storage != Storage::ScaledI8);
        let in_parts = exact.flat_map(|live| {
            live_keys(live).filter_map(|key| Some(live.part.vector(live.part.open_slot(key).ok()?)))
        });
        let added = added.values.chunks(self.source.shape().dimensions);
        let unrounded =
            in_parts.chain(self.log_rows().map(|row| row.vector).chain(added).map(Vec::from));
        match Rounding::of(&self.source) {
            _ if asked != Store::I8 => (asked, None),
            Rounding::To(stored) if fit(stored, unrounded) => (asked, Some(stored.ranges.clone())),
            // Only a first part chooses ranges, so that two builds never choose at once.
            Rounding::Open if self.first == 0 => (asked, None),
            _ => (Store::Auto, None),
        }
    }

    /// Whether the ids are 0, 1, 2 and so on, which a part need not store.
    fn has_row_numbers(&self, added: &Rows) -> bool {
        let in_parts =
            self.parts().iter().flat_map(|part| live_keys(part).map(|key| part.id(key).ok()));
        let others = self.log_rows().map(|row| row.id).chain(&added.ids).cloned().map(Some);
        self.schema.ids == Some(IdKind::Rows)
            && in_parts.chain(others).zip(0..).all(|(id, row)| id.is_some_and(|id| id == row))
    }

    /// Writes the part, with `added` as its last rows.
    pub fn build(
        &self,
        builder: Builder,
        directory: &Arc<Directory>,
        added: Rows,
    ) -> Result<Built> {
        // Damage that was copied would get a good checksum.
        let mut files = self.parts().iter().flat_map(|live| live.part.files()).flatten();
        files.try_for_each(SegmentFile::verify)?;
        let dimensions = self.source.shape().dimensions;
        let (store, ranges) = self.store(builder.given_store(), &added);
        let builder = builder.store(store);
        let builder = if self.first > 0 { builder.for_newer_part() } else { builder };
        let builder = if self.beside_merge { builder.threads(1) } else { builder };
        let mut writer = RowWriter::new(builder, dimensions, directory.draft())?;
        let mut rounded = ranges.map(|ranges| Rounded { ranges, rows: Vec::new() });
        let stores_ids = !self.has_row_numbers(&added);
        let mut push =
            |vector: &[f32], id: Id, payload: Option<Payload>, attributes: Row, stored| {
                rounded.iter_mut().for_each(|rounded| rounded.rows.push(stored));
                let payload = payload.or_else(|| self.schema.payload_from(&[]));
                writer.push_stored(vector, Some(id).filter(|_| stores_ids), payload, attributes)
            };
        for live in self.parts() {
            let part = &*live.part;
            let stored =
                |link: Link| part.row(link).filter(|_| part.shape().storage == Storage::ScaledI8);
            for key in live_keys(live) {
                let link = part.open_slot(key)?;
                let (payload, attributes) = (part.payload(link)?, part.attribute_row(key)?);
                push(&part.vector(link), live.id(key)?, payload, attributes, stored(link))?;
            }
        }
        for row in self.log_rows() {
            let payload = self.schema.payload_from(row.payload);
            push(row.vector, row.id.clone(), payload, row.attributes, None)?;
        }
        let Rows { values, ids, payloads, attributes } = added;
        let labels = ids.into_iter().zip(payloads).zip(attributes);
        for (vector, ((id, payload), attributes)) in values.chunks(dimensions).zip(labels) {
            push(vector, id, self.schema.payload_from(&payload), Row(&attributes), None)?;
        }
        drop(values);
        let (manifest, _draft) = writer.finish_part(rounded.as_ref())?;
        let part = Part::open(directory.path(), manifest, &OpenOptions::new())?;
        Ok(Built { part: Arc::new(part), _draft })
    }

    /// `checkpoint`, which is of `current`, with the new part in place of the rows that it copied.
    /// Those that have since been deleted, replaced or moved by another build are deleted in it.
    pub fn install(
        &self,
        built: &Built,
        current: &Snapshot,
        mut checkpoint: Checkpoint,
    ) -> Result<Checkpoint> {
        // Only one build at a time replaces parts, and a seal beside it adds its own at the end.
        let replaced = match self.parts().len() {
            0 => current.parts.len()..current.parts.len(),
            count => self.first..self.first + count,
        };
        let mut stale = Vec::new();
        for (now, then) in current.parts[replaced.clone()].iter().zip(self.parts()) {
            for key in now.deleted_since(then) {
                stale.push(now.id(key)?);
            }
        }
        // A row that was replaced by an equal one may as well count as the same.
        let mut moved = HashSet::new();
        for then in self.log_rows() {
            let is_same = |now: &LogRow| {
                now.vector.as_bytes() == then.vector.as_bytes()
                    && now.payload == then.payload
                    && now.attributes.0 == then.attributes.0
            };
            match current.log.find(then.id).filter(is_same) {
                Some(now) => drop(moved.insert(now.place)),
                None => stale.push(then.id.clone()),
            }
        }
        let whole = LivePart::whole(built.part.clone());
        let part = whole.without(stale.iter().filter_map(|id| whole.find(id)));
        let part = part.ok_or_else(|| current.corrupt_log("record", "an id is in two parts"))?;
        let is_needed = part.len() > 0 || self.first == 0;
        checkpoint.parts.splice(replaced, is_needed.then(|| Arc::new(part)));
        checkpoint.log = current.log.iter().filter(|row| !moved.contains(&row.place)).collect();
        Ok(checkpoint)
    }
}
