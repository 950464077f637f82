//! Users' ids, payloads and attributes, checked, and how a row's number, its place in the input and its key relate.
//!
//! Once the rows are sorted by place, a "row" in the build is a position in that order.

use std::hash::Hasher;
use std::mem::discriminant;

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::attributes::{AttributeTape, StoredAttributes};
use crate::format::{IdKind, Key, PayloadKind};
use crate::storage::{Shared, SpillFile, Tape};
use crate::{Error, Id, Payload, Result};

/// What an id takes in a growing list, with its two keys and the allocator's share of a string.
const ID_BYTES: u64 = 80;
/// A payload's end, in a list that may have grown to twice its length.
const PAYLOAD_END_BYTES: u64 = 16;

pub(super) fn id_bytes(id: &Id) -> u64 {
    ID_BYTES + id.as_str().map_or(0, str::len) as u64
}

fn mixed(name: &'static str, row: usize) -> Error {
    Error::argument(name, format!("of rows 0 and {row}, only one has text"))
}

pub(crate) fn check_count(name: &'static str, found: Option<usize>, rows: usize) -> Result<()> {
    match found.filter(|&found| found != rows) {
        Some(found) => {
            Err(Error::argument(name, format!("expected {rows}, one for each row, found {found}")))
        }
        None => Ok(()),
    }
}

/// Payloads as they arrive, in the order of the input.
pub(super) struct PayloadTape {
    kind: PayloadKind,
    ends: Vec<usize>,
    bytes: Tape<u8>,
}

impl PayloadTape {
    pub fn new(file: Option<SpillFile>) -> Self {
        Self { kind: PayloadKind::None, ends: Vec::new(), bytes: Tape::new(file) }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn memory(&self) -> u64 {
        self.ends.len() as u64 * PAYLOAD_END_BYTES
    }

    pub fn push(&mut self, payload: &Payload) -> Result<()> {
        let kind = match payload {
            Payload::Bytes(_) => PayloadKind::Bytes,
            Payload::Text(_) => PayloadKind::Text,
        };
        if self.kind != kind && self.len() > 0 {
            return Err(mixed("payloads", self.len()));
        }
        self.kind = kind;
        self.bytes.put(payload.as_bytes())?;
        self.ends.push(self.bytes.len());
        Ok(())
    }
}

pub(super) struct Labels<'a> {
    /// In the order of the input, like the payloads. Empty if the ids are row numbers.
    ids: &'a [Id],
    pub payload_kind: PayloadKind,
    payload_ends: Vec<usize>,
    payloads: Shared<u8>,
    pub attributes: Option<StoredAttributes>,
    /// From keys to places in the input and back. Empty if the ids are row numbers.
    inputs_by_key: Vec<u32>,
    pub keys_by_input: Vec<u32>,
    /// From rows to keys and back.
    keys: Vec<u32>,
    rows: Vec<u32>,
}

fn inverse(permutation: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; permutation.len()];
    (0..).zip(permutation).for_each(|(from, &to)| inverse[to as usize] = from);
    inverse
}

impl<'a> Labels<'a> {
    pub fn new(ids: &'a [Id], payloads: PayloadTape, attributes: AttributeTape) -> Result<Self> {
        if let Some(row) = ids.iter().position(|id| discriminant(id) != discriminant(&ids[0])) {
            return Err(mixed("ids", row));
        }
        let mut inputs_by_key: Vec<u32> = (0..ids.len() as u32).collect();
        inputs_by_key.par_sort_unstable_by_key(|&row| (&ids[row as usize], row));
        let pairs = inputs_by_key.windows(2).map(|pair| (pair[0] as usize, pair[1] as usize));
        if let Some((first, second)) =
            pairs.filter(|&(a, b)| ids[a] == ids[b]).min_by_key(|pair| pair.1)
        {
            return Err(Error::DuplicateId { id: ids[first].clone(), first, second });
        }
        Ok(Self {
            ids,
            payload_kind: payloads.kind,
            payload_ends: payloads.ends,
            payloads: payloads.bytes.finish()?,
            attributes: attributes.finish()?,
            keys_by_input: inverse(&inputs_by_key),
            inputs_by_key,
            keys: Vec::new(),
            rows: Vec::new(),
        })
    }

    /// Takes each row's place in the input.
    pub fn sorted(self, mut inputs: Vec<u32>) -> Self {
        for input in &mut inputs {
            *input = self.keys_by_input.get(*input as usize).copied().unwrap_or(*input);
        }
        Self { rows: inverse(&inputs), keys: inputs, ..self }
    }

    pub fn key(&self, row: u32) -> Key {
        Key(self.keys[row as usize])
    }

    pub fn row(&self, key: Key) -> u32 {
        self.rows[key.index()]
    }

    /// The place of `row` in the input.
    pub fn input(&self, row: u32) -> usize {
        let key = self.key(row);
        self.inputs_by_key.get(key.index()).copied().unwrap_or(key.0) as usize
    }

    /// The user's ids, in the order of their keys.
    pub fn ids(&self) -> impl Iterator<Item = &Id> + Clone {
        self.inputs_by_key.iter().map(|&input| &self.ids[input as usize])
    }

    pub fn payload(&self, row: u32) -> &[u8] {
        let input = self.input(row);
        let start = input.checked_sub(1).map_or(0, |before| self.payload_ends[before]);
        &self.payloads[start..self.payload_ends[input]]
    }

    pub fn id_kind(&self) -> IdKind {
        match self.ids.first() {
            None => IdKind::Rows,
            Some(Id::Number(_)) => IdKind::Numbers,
            Some(Id::Text(_)) => IdKind::Text,
        }
    }

    pub fn fingerprint(&self, hasher: &mut impl Hasher) {
        hasher.write(self.keys.as_bytes());
        self.ids.iter().filter_map(Id::as_u64).for_each(|number| hasher.write_u64(number));
        for text in self.ids.iter().filter_map(Id::as_str) {
            hasher.write_u64(text.len() as u64);
            hasher.write(text.as_bytes());
        }
        self.payload_ends.iter().for_each(|&end| hasher.write_u64(end as u64));
        hasher.write(&self.payloads);
        self.attributes.iter().for_each(|attributes| attributes.fingerprint(hasher));
    }
}
