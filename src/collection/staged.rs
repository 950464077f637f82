//! The changes of a transaction, by id, checked against the last commit.
//!
//! Merges move rows while a transaction is open, so ids become places only when it commits.

use std::collections::{HashMap, HashSet};

use half::f16;

use super::NewRows;
use crate::attributes::{EncodedRows, Row};
use crate::build::check_count;
use crate::format::{Commit, Deletion, IdKind, MAX_VECTORS, PayloadKind, Rows, Schema};
use crate::read::{Names, Place, Snapshot, next_id_after};
use crate::vectors::check_f16_row;
use crate::{Attributes, Condition, Error, Id, Payload, Result, Vectors};

pub(super) struct Staged {
    pub schema: Schema,
    pub next_id: u64,
    /// Committed rows that are deleted or replaced.
    pub removed: HashSet<Id>,
    rows: Rows,
    /// Where each new id's latest row is. Other rows were replaced or deleted in this transaction.
    latest: HashMap<Id, usize>,
    /// Rows are rounded at once for the f16 store, so that a merge does not change what is read back.
    rounds_to_f16: bool,
}

/// Rows that are about to be updated.
#[derive(Default)]
pub(super) struct Current {
    pub values: Vec<f32>,
    /// Empty if the index has none.
    pub payloads: Vec<Payload>,
    pub attributes: Vec<Attributes>,
}

/// What to do about an id that is taken.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum OnConflict {
    Refuse,
    Replace,
}

fn payload_kind(payload: &Payload) -> PayloadKind {
    if payload.as_str().is_some() { PayloadKind::Text } else { PayloadKind::Bytes }
}

impl Staged {
    pub fn new(snapshot: &Snapshot, rounds_to_f16: bool) -> Self {
        let (schema, next_id) = (snapshot.schema(), snapshot.next_id());
        let (removed, rows, latest) = Default::default();
        Self { schema, next_id, removed, rows, latest, rounds_to_f16 }
    }

    fn is_committed(&self, snapshot: &Snapshot, id: &Id) -> bool {
        !self.removed.contains(id) && snapshot.find(id).is_some()
    }

    /// Adds all of `batch` or, after an error, nothing. Returns the ids.
    pub fn put(
        &mut self,
        snapshot: &Snapshot,
        batch: NewRows,
        conflict: OnConflict,
    ) -> Result<Vec<Id>> {
        let (vectors, rows) = (batch.vectors, batch.vectors.len());
        self.check_vectors(vectors, snapshot.shape().dimensions)?;
        if snapshot.open_vectors() + self.rows.len() + rows > MAX_VECTORS {
            return Err(Error::argument(
                "vectors",
                format!("an index holds at most {MAX_VECTORS}"),
            ));
        }
        let payload_kind = self.check_payloads(batch.payloads.as_deref(), rows)?;
        let attributes = batch.attributes.map(EncodedRows::into_rows).transpose()?;
        check_count("attributes", attributes.as_ref().map(Vec::len), rows)?;
        let numbered = batch.ids.is_none();
        let ids = batch.ids.map_or_else(|| self.number(rows), Ok)?;
        check_count("ids", Some(ids.len()), rows)?;
        let replaced =
            if numbered { Vec::new() } else { self.check_ids(snapshot, &ids, conflict)? };
        let Some(first) = ids.first() else { return Ok(ids) };

        self.next_id = next_id_after(self.next_id, &ids);
        let kind = match (self.schema.ids, first) {
            (_, Id::Text(_)) => IdKind::Text,
            // Bindings give row numbers as signed integers.
            _ if self.next_id > 1 << 63 => IdKind::Numbers,
            (Some(kind), _) => kind,
            (None, _) if numbered => IdKind::Rows,
            (None, _) => IdKind::Numbers,
        };
        self.schema = Schema { ids: Some(kind), payloads: payload_kind };
        self.removed.extend(replaced);
        self.latest.extend(ids.iter().cloned().zip(self.rows.len()..));
        self.rows.ids.extend_from_slice(&ids);
        let start = self.rows.values.len();
        self.rows.values.reserve(rows * vectors.dimensions());
        (0..rows).for_each(|row| self.rows.values.extend_from_slice(vectors.row(row)));
        if self.rounds_to_f16 {
            self.rows.values[start..]
                .iter_mut()
                .for_each(|value| *value = f16::from_f32(*value).into());
        }
        self.rows.payloads.extend(batch.payloads.into_iter().flatten().map(
            |payload| match payload {
                Payload::Bytes(bytes) => bytes,
                Payload::Text(text) => text.into_bytes(),
            },
        ));
        self.rows.payloads.resize(self.rows.len(), Vec::new());
        self.rows.attributes.extend(attributes.into_iter().flatten());
        self.rows.attributes.resize(self.rows.len(), Vec::new());
        Ok(ids)
    }

    fn check_vectors(&self, vectors: Vectors, dimensions: usize) -> Result<()> {
        let lengths = (0..vectors.len()).map(|row| vectors.row(row).len());
        if lengths.clone().any(|length| length != vectors.dimensions())
            && let Some((row, found)) = lengths.enumerate().find(|row| row.1 != dimensions)
        {
            let problem = format!("row {row} has {found} dimensions, not {dimensions}");
            return Err(Error::argument("vectors", problem));
        }
        vectors.check(dimensions)?;
        for row in (0..vectors.len()).filter(|_| self.rounds_to_f16) {
            check_f16_row(row, vectors.row(row))?;
        }
        Ok(())
    }

    /// The kind of the index's payloads once it has these.
    fn check_payloads(&self, payloads: Option<&[Payload]>, rows: usize) -> Result<PayloadKind> {
        let Some(payloads) = payloads else { return Ok(self.schema.payloads) };
        check_count("payloads", Some(payloads.len()), rows)?;
        let kind = match self.schema.payloads {
            PayloadKind::None => payloads.first().map_or(PayloadKind::None, payload_kind),
            kind => kind,
        };
        match payloads.iter().map(payload_kind).enumerate().find(|found| found.1 != kind) {
            Some((row, found)) => Err(Error::argument(
                "payloads",
                format!("row {row} is {found}, but the others are {kind}"),
            )),
            None => Ok(kind),
        }
    }

    fn number(&self, rows: usize) -> Result<Vec<Id>> {
        if self.schema.has_text_ids() && rows > 0 {
            return Err(Error::argument(
                "ids",
                "this index has strings for ids, so each row needs one",
            ));
        }
        let end = self.next_id.checked_add(rows as u64);
        let end =
            end.ok_or_else(|| Error::argument("ids", "no number is left above the highest"))?;
        Ok((self.next_id..end).map(Id::Number).collect())
    }

    pub fn check_kinds(&self, ids: &[Id]) -> Result<()> {
        let is_text = |id: &Id| id.as_str().is_some();
        let text = self.schema.ids.map(|kind| kind == IdKind::Text).or(ids.first().map(is_text));
        let Some(row) = ids.iter().position(|id| Some(is_text(id)) != text) else { return Ok(()) };
        let others = if text == Some(true) { "strings" } else { "numbers" };
        let problem = format!("row {row} is {:?}, but the other ids are {others}", ids[row]);
        Err(Error::argument("ids", problem))
    }

    /// Returns the committed rows that `ids` replace.
    fn check_ids(&self, snapshot: &Snapshot, ids: &[Id], conflict: OnConflict) -> Result<Vec<Id>> {
        self.check_kinds(ids)?;
        let mut seen = HashMap::with_capacity(ids.len());
        for (second, id) in ids.iter().enumerate() {
            if let Some(first) = seen.insert(id, second) {
                return Err(Error::DuplicateId { id: id.clone(), first, second });
            }
        }
        let mut replaced = Vec::new();
        let could_be_taken =
            |id: &Id| id.as_u64().is_none_or(|id| id < self.next_id || id == u64::MAX);
        for (row, id) in ids.iter().enumerate().filter(|(_, id)| could_be_taken(id)) {
            let is_committed = self.is_committed(snapshot, id);
            if conflict == OnConflict::Refuse && (is_committed || self.latest.contains_key(id)) {
                return Err(Error::IdTaken { id: id.clone(), row });
            }
            replaced.extend(is_committed.then(|| id.clone()));
        }
        Ok(replaced)
    }

    /// The rows of `ids`, as this transaction sees them.
    pub fn read(&self, snapshot: &Snapshot, ids: &[Id]) -> Result<Current> {
        self.check_kinds(ids)?;
        let (mut current, dimensions) = (Current::default(), snapshot.shape().dimensions);
        for id in ids {
            let payload = if let Some(&row) = self.latest.get(id) {
                current.values.extend(&self.rows.values[row * dimensions..][..dimensions]);
                current.attributes.extend(Row(&self.rows.attributes[row]).decode());
                self.schema.payload_from(&self.rows.payloads[row])
            } else if self.removed.contains(id) {
                return Err(Error::UnknownId { id: id.clone() });
            } else {
                let place = snapshot.place(id.clone())?;
                current.values.extend(snapshot.vector(place)?);
                current.attributes.push(snapshot.attributes(place, &Names::All)?);
                snapshot.payload(place)?.or_else(|| self.schema.payload_from(&[]))
            };
            current.payloads.extend(payload);
        }
        Ok(current)
    }

    /// The rows that meet `condition`, as this transaction sees them.
    pub fn ids(&self, snapshot: &Snapshot, condition: &Condition) -> Result<Vec<Id>> {
        let mut ids = snapshot.ids(condition)?;
        ids.retain(|id| !self.removed.contains(id));
        let meets =
            |row: usize| condition.0.iter().all(|it| it.matches(Row(&self.rows.attributes[row])));
        ids.extend(self.latest.iter().filter(|(_, row)| meets(**row)).map(|(id, _)| id.clone()));
        ids.sort();
        Ok(ids)
    }

    /// Returns how many of `ids` were there.
    pub fn delete(&mut self, snapshot: &Snapshot, ids: Vec<Id>) -> Result<usize> {
        self.check_kinds(&ids)?;
        let mut count = 0;
        for id in ids {
            let is_staged = self.latest.remove(&id).is_some();
            let is_committed = self.is_committed(snapshot, &id) && self.removed.insert(id);
            count += usize::from(is_staged || is_committed);
        }
        Ok(count)
    }

    /// The new rows that are left, in their order.
    pub fn take_rows(&mut self) -> Rows {
        let (mut rows, latest) = (std::mem::take(&mut self.rows), std::mem::take(&mut self.latest));
        if latest.len() == rows.len() {
            return rows;
        }
        let (mut left, dimensions) = (Rows::default(), rows.values.len() / rows.len());
        for (row, id) in
            rows.ids.into_iter().enumerate().filter(|(row, id)| latest.get(id) == Some(row))
        {
            left.values.extend(&rows.values[row * dimensions..][..dimensions]);
            left.payloads.push(std::mem::take(&mut rows.payloads[row]));
            left.attributes.push(std::mem::take(&mut rows.attributes[row]));
            left.ids.push(id);
        }
        left
    }

    /// Deletes the removed rows from where `snapshot` has them.
    pub fn deletions(&self, snapshot: &Snapshot) -> Commit {
        let places = self.removed.iter().filter_map(|id| snapshot.find(id));
        let deletion = |place| match place {
            Place::Part(part, key) => Deletion { part: part as u32, row: key.0 },
            Place::Log(row) => Deletion { part: Deletion::LOG, row: row.place as u32 },
        };
        let mut deletions: Vec<_> = places.map(deletion).collect();
        deletions.sort_unstable();
        Commit { deletions, rows: Rows::default() }
    }
}
