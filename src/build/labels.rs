//! Users' ids and payloads, checked, and the key of each row.

use std::hash::Hasher;
use std::mem::discriminant;

use rayon::prelude::*;

use crate::format::{IdKind, PayloadKind};
use crate::{Error, Id, Payload, Result};

#[derive(Clone, Default)]
pub(super) struct Unchecked {
    pub ids: Option<Vec<Id>>,
    pub payloads: Option<Vec<Payload>>,
}

/// `ids`, `rows_by_key` and `keys` are empty if the ids are row numbers.
pub(super) struct Labels<'a> {
    pub ids: &'a [Id],
    pub payloads: &'a [Payload],
    rows_by_key: Vec<u32>,
    pub keys: Vec<u32>,
}

fn one_for_each<'a, T>(
    name: &'static str,
    given: &'a Option<Vec<T>>,
    rows: usize,
) -> Result<&'a [T]> {
    let Some(given) = given else { return Ok(&[]) };
    if given.len() != rows {
        return Err(Error::argument(
            name,
            format!("expected {rows}, one for each row, found {}", given.len()),
        ));
    }
    match given.iter().position(|each| discriminant(each) != discriminant(&given[0])) {
        Some(row) => Err(Error::argument(name, format!("of rows 0 and {row}, only one has text"))),
        None => Ok(given),
    }
}

impl<'a> Labels<'a> {
    pub fn new(given: &'a Unchecked, rows: usize) -> Result<Self> {
        let ids = one_for_each("ids", &given.ids, rows)?;
        let payloads = one_for_each("payloads", &given.payloads, rows)?;
        let mut rows_by_key: Vec<u32> = (0..ids.len() as u32).collect();
        rows_by_key.par_sort_unstable_by_key(|&row| (&ids[row as usize], row));
        let pairs = rows_by_key.windows(2).map(|pair| (pair[0] as usize, pair[1] as usize));
        if let Some((first, second)) =
            pairs.filter(|&(a, b)| ids[a] == ids[b]).min_by_key(|pair| pair.1)
        {
            return Err(Error::DuplicateId { id: ids[first].clone(), first, second });
        }
        let mut keys = vec![0; ids.len()];
        for (key, &row) in rows_by_key.iter().enumerate() {
            keys[row as usize] = key as u32;
        }
        Ok(Self { ids, payloads, rows_by_key, keys })
    }

    pub fn key(&self, row: u32) -> u32 {
        self.keys.get(row as usize).copied().unwrap_or(row)
    }

    pub fn row(&self, key: u32) -> u32 {
        self.rows_by_key.get(key as usize).copied().unwrap_or(key)
    }

    pub fn id_kind(&self) -> IdKind {
        match self.ids.first() {
            None => IdKind::Rows,
            Some(Id::Number(_)) => IdKind::Numbers,
            Some(Id::Text(_)) => IdKind::Text,
        }
    }

    pub fn payload_kind(&self) -> PayloadKind {
        match self.payloads.first() {
            None => PayloadKind::None,
            Some(Payload::Bytes(_)) => PayloadKind::Bytes,
            Some(Payload::Text(_)) => PayloadKind::Text,
        }
    }

    pub fn fingerprint(&self, hasher: &mut impl Hasher) {
        self.ids.iter().filter_map(Id::as_u64).for_each(|number| hasher.write_u64(number));
        let texts = self.ids.iter().filter_map(Id::as_str).map(str::as_bytes);
        for bytes in texts.chain(self.payloads.iter().map(Payload::as_bytes)) {
            hasher.write_u64(bytes.len() as u64);
            hasher.write(bytes);
        }
    }
}
