//! The rows of the log, in memory.

use std::sync::Arc;

use crate::Id;
use crate::attributes::Row;
use crate::format::Rows;

/// Values that a commit may copy to keep the chunks few: some tens of microseconds' worth.
const MAX_JOINED_VALUES: usize = 1 << 16;

/// Snapshots share the chunks, so a commit's cost does not grow with the log.
#[derive(Clone, Default)]
pub(crate) struct Log {
    chunks: Vec<Arc<Chunk>>,
    /// Rows that were added, whether deleted since or not.
    rows: usize,
    /// A bit for each row, up to the last that is deleted.
    deleted: Arc<Vec<u64>>,
    pub deleted_rows: usize,
    /// One more than the highest number among the ids of all rows.
    pub next_id: u64,
}

/// `next_id`, raised above all numbers among `ids` as far as a `u64` allows.
pub(crate) fn next_id_after<'a>(next_id: u64, ids: impl IntoIterator<Item = &'a Id>) -> u64 {
    ids.into_iter().filter_map(Id::as_u64).fold(next_id, |next, id| next.max(id.saturating_add(1)))
}

struct Chunk {
    /// The place of its first row in the log.
    first: usize,
    rows: Rows,
    /// Its rows in the order of their ids. An id may repeat, but only once is it live.
    by_id: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(crate) struct LogRow<'a> {
    /// Its place among all rows of the log.
    pub place: usize,
    pub id: &'a Id,
    pub vector: &'a [f32],
    pub payload: &'a [u8],
    pub attributes: Row<'a>,
}

impl Chunk {
    fn row(&self, at: usize) -> LogRow<'_> {
        let Rows { values, ids, payloads, attributes } = &self.rows;
        let dimensions = values.len() / ids.len();
        let vector = &values[at * dimensions..][..dimensions];
        let (payload, attributes) = (&payloads[at], Row(&attributes[at]));
        LogRow { place: self.first + at, id: &ids[at], vector, payload, attributes }
    }

    fn find<'a, 'b>(&'a self, id: &'b Id) -> impl Iterator<Item = LogRow<'a>> + use<'a, 'b> {
        let start = self.by_id.partition_point(|&at| self.rows.ids[at as usize] < *id);
        self.by_id[start..]
            .iter()
            .map(|&at| self.row(at as usize))
            .take_while(move |row| row.id == id)
    }
}

impl Log {
    pub(super) fn append(&mut self, mut rows: Rows) {
        if rows.len() == 0 {
            return;
        }
        self.rows += rows.len();
        self.next_id = next_id_after(self.next_id, &rows.ids);
        // As in a binary counter, so that a row is copied only a few times.
        while let Some(last) = self.chunks.pop_if(|last| {
            last.rows.len() <= rows.len()
                && last.rows.values.len() + rows.values.len() <= MAX_JOINED_VALUES
        }) {
            let later = std::mem::replace(&mut rows, last.rows.clone());
            rows.append(later);
        }
        let mut by_id: Vec<u32> = (0..rows.len() as u32).collect();
        by_id.sort_by_key(|&at| &rows.ids[at as usize]);
        self.chunks.push(Arc::new(Chunk { first: self.rows - rows.len(), rows, by_id }));
    }

    /// Returns false unless there is a live row at `place`.
    pub(super) fn delete(&mut self, place: usize) -> bool {
        if place >= self.rows || !self.is_live(place) {
            return false;
        }
        let words = Arc::make_mut(&mut self.deleted);
        words.resize(words.len().max(place / 64 + 1), 0);
        words[place / 64] |= 1 << (place % 64);
        self.deleted_rows += 1;
        true
    }

    #[inline]
    fn is_live(&self, place: usize) -> bool {
        self.deleted.get(place / 64).is_none_or(|word| word >> (place % 64) & 1 == 0)
    }

    /// Live rows.
    pub fn len(&self) -> usize {
        self.rows - self.deleted_rows
    }

    /// Live and deleted rows.
    pub(super) fn places(&self) -> usize {
        self.rows
    }

    /// The row at `place`, if it is live.
    pub(super) fn get(&self, place: usize) -> Option<LogRow<'_>> {
        let chunk =
            self.chunks[..self.chunks.partition_point(|chunk| chunk.first <= place)].last()?;
        (place < self.rows && self.is_live(place)).then(|| chunk.row(place - chunk.first))
    }

    /// The live rows, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = LogRow<'_>> + Clone {
        let rows =
            self.chunks.iter().flat_map(|chunk| (0..chunk.rows.len()).map(|at| chunk.row(at)));
        rows.filter(|row| self.is_live(row.place))
    }

    pub fn find(&self, id: &Id) -> Option<LogRow<'_>> {
        self.chunks.iter().flat_map(|chunk| chunk.find(id)).find(|row| self.is_live(row.place))
    }
}

impl<'a> FromIterator<LogRow<'a>> for Rows {
    fn from_iter<I: IntoIterator<Item = LogRow<'a>>>(all: I) -> Self {
        let mut rows = Self::default();
        for LogRow { id, vector, payload, attributes, .. } in all {
            rows.values.extend_from_slice(vector);
            rows.ids.push(id.clone());
            rows.payloads.push(payload.to_vec());
            rows.attributes.push(attributes.0.to_vec());
        }
        rows
    }
}
