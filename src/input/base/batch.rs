//! Rows as the readers hand them over.

use crate::{Id, Payload};

/// Large enough to hide the cost of a system call, small enough to stay in the last-level cache.
pub(crate) const BATCH_BYTES: usize = 4 << 20;

/// Consecutive rows of the input. Every value is finite.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Batch {
    /// The length of each row. It is 0 only when there are no rows and the file does not say.
    pub dimensions: usize,
    /// The rows, one after another.
    pub values: Vec<f32>,
    /// An id for each row, if the input has ids. While streaming they are all [`Id::Text`]: see
    /// [`Source::settle_ids`](crate::input::Source::settle_ids).
    pub ids: Option<Vec<Id>>,
    /// A payload for each row, if a payload column was named. A missing payload is empty.
    pub payloads: Option<Vec<Vec<u8>>>,
    /// Whether the payloads are UTF-8 text rather than arbitrary bytes.
    pub text_payloads: bool,
}

impl Batch {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.values.len().checked_div(self.dimensions).unwrap_or(0)
    }

    /// Takes the payloads out, as text or as bytes.
    pub fn take_payloads(&mut self) -> Option<Vec<Payload>> {
        let payload = |bytes| match self.text_payloads {
            true => {
                String::from_utf8(bytes).map_or_else(|bad| bad.into_bytes().into(), Payload::Text)
            }
            false => Payload::Bytes(bytes),
        };
        Some(self.payloads.take()?.into_iter().map(payload).collect())
    }

    pub(crate) fn of(dimensions: usize, values: Vec<f32>) -> Self {
        Self { dimensions, values, ..Self::default() }
    }

    /// Adds the rows of a batch that has the same dimensions and columns.
    pub(crate) fn append(&mut self, other: Self) {
        self.values.extend_from_slice(&other.values);
        if let Some(ids) = other.ids {
            self.ids.get_or_insert_default().extend(ids);
        }
        if let Some(payloads) = other.payloads {
            self.payloads.get_or_insert_default().extend(payloads);
        }
        self.text_payloads = other.text_payloads;
    }
}

/// How many rows make a full batch.
pub(crate) fn rows_per_batch(dimensions: usize) -> usize {
    (BATCH_BYTES / size_of::<f32>() / dimensions.max(1)).max(1)
}
