//! Rows as the readers hand them over.

use crate::{Attributes, Id, Payload, Value};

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
    /// The attributes of each row, if any were asked for or an export brought them.
    pub attributes: Option<Vec<Attributes>>,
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

    /// This and the next two return about what they took of memory, by which a batch is ended.
    pub(crate) fn push_id(&mut self, id: String) -> usize {
        let bytes = size_of::<Id>() + id.len();
        self.ids.get_or_insert_default().push(Id::Text(id));
        bytes
    }

    pub(crate) fn push_payload(&mut self, payload: Vec<u8>, is_text: bool) -> usize {
        let bytes = size_of::<Payload>() + payload.len();
        self.payloads.get_or_insert_default().push(payload);
        self.text_payloads = is_text;
        bytes
    }

    pub(crate) fn push_attributes(&mut self, mut attributes: Attributes) -> usize {
        attributes.retain(|_, value| !value.is_missing());
        let bytes = map_bytes(&attributes);
        self.attributes.get_or_insert_default().push(attributes);
        bytes
    }

    /// Gives every row these attributes too.
    pub(crate) fn share_attributes(&mut self, shared: &Attributes) {
        let rows = self.rows();
        for (name, value) in shared.iter().filter(|(_, value)| !value.is_missing()) {
            for row in self.attributes.get_or_insert_with(|| vec![Attributes::new(); rows]) {
                row.insert(name.clone(), value.clone());
            }
        }
    }

    /// Adds the rows of a batch that has the same dimensions and columns.
    pub(crate) fn append(&mut self, other: Self) {
        let rows = self.rows() + other.rows();
        if other.attributes.is_some() || self.attributes.is_some() {
            let before = self.rows();
            let all = self.attributes.get_or_insert_default();
            all.resize_with(before, Attributes::new);
            all.extend(other.attributes.into_iter().flatten());
            all.resize_with(rows, Attributes::new);
        }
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

fn map_bytes(map: &Attributes) -> usize {
    // A tree's node has room for eleven entries, and may be half empty.
    let entries = (2 * map.len()).max(11) * size_of::<(String, Value)>();
    entries + map.iter().map(|(name, value)| name.len() + value_bytes(value)).sum::<usize>()
}

fn value_bytes(value: &Value) -> usize {
    match value {
        Value::Text(text) => text.len(),
        Value::List(list) => size_of_val(&list[..]) + list.iter().map(value_bytes).sum::<usize>(),
        Value::Map(map) => map_bytes(map),
        _ => 0,
    }
}
