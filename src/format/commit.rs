//! The body of a log record: the rows that one commit adds, and those that it deletes.

use std::path::Path;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{PayloadKind, Schema};
use crate::named::{Numbered, named_enum};
use crate::vectors::check_row;
use crate::{Error, Id, Result};

/// Blocks are padded to this, so that records start at multiples of it.
pub(super) const ALIGNMENT: usize = 8;

named_enum! {
    enum Block as "block" {
        Deletions = 1 "deletions",
        Vectors = 2 "vectors",
        IdNumbers = 3 "id numbers",
        IdEnds = 4 "id ends",
        IdText = 5 "id text",
        PayloadEnds = 6 "payload ends",
        Payloads = 7 "payloads",
        AttributeEnds = 8 "attribute ends",
        Attributes = 9 "attributes",
    }
}

/// A row by where it is stored, so that replaying a log looks up no id.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
pub(crate) struct Deletion {
    /// The part's place in the manifest, or [`Deletion::LOG`].
    pub part: u32,
    /// A key of the part, or a place among all rows of the log.
    pub row: u32,
}

impl Deletion {
    pub const LOG: u32 = u32::MAX;
}

/// Rows in the order in which they were given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    pub values: Vec<f32>,
    pub ids: Vec<Id>,
    /// Empty for a row that has none.
    pub payloads: Vec<Vec<u8>>,
    /// As they are stored; empty for a row that has none.
    pub attributes: Vec<Vec<u8>>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn append(&mut self, mut other: Self) {
        self.values.append(&mut other.values);
        self.ids.append(&mut other.ids);
        self.payloads.append(&mut other.payloads);
        self.attributes.append(&mut other.attributes);
    }
}

#[derive(Debug, Default)]
pub(crate) struct Commit {
    /// Rows from before this commit.
    pub deletions: Vec<Deletion>,
    pub rows: Rows,
}

/// The blocks of one record. One that is absent is empty.
struct Blocks<'a>(Vec<(Block, &'a [u8])>);

impl<'a> Blocks<'a> {
    fn bytes(&self, block: Block) -> &'a [u8] {
        self.0.iter().find(|found| found.0 == block).map_or(&[], |found| found.1)
    }

    fn array<T: FromBytes>(&self, block: Block) -> Option<Vec<T>> {
        let records = self.bytes(block).chunks_exact(size_of::<T>());
        records.remainder().is_empty().then(|| records.flat_map(T::read_from_bytes).collect())
    }

    fn strings(&self, ends: Block, bytes: Block) -> Option<Vec<&'a [u8]>> {
        let (bytes, mut start) = (self.bytes(bytes), 0);
        let string =
            |end: u32| bytes.get(std::mem::replace(&mut start, end as usize)..end as usize);
        let strings = self.array(ends)?.into_iter().map(string).collect();
        if start == bytes.len() { strings } else { None }
    }

    fn commit(&self, dimensions: usize, schema: Schema) -> Option<Commit> {
        let numbers = self.array(Block::IdNumbers)?.into_iter().map(|id| Some(Id::Number(id)));
        let texts = self.strings(Block::IdEnds, Block::IdText)?.into_iter();
        let texts = texts.map(|text| str::from_utf8(text).ok().map(Id::from));
        let ids: Vec<Id> = numbers.chain(texts).collect::<Option<_>>()?;
        let values: Vec<f32> = self.array(Block::Vectors)?;
        let mut payloads = self.strings(Block::PayloadEnds, Block::Payloads)?;
        if schema.payloads == PayloadKind::None && payloads.is_empty() {
            payloads.resize(ids.len(), &[]);
        }
        let mut attributes = self.strings(Block::AttributeEnds, Block::Attributes)?;
        if attributes.is_empty() {
            attributes.resize(ids.len(), &[]);
        }
        let id_fits =
            |id: &Id| schema.ids.is_some() && schema.has_text_ids() == id.as_str().is_some();
        let payload_fits = |payload: &&[u8]| match schema.payloads {
            PayloadKind::None => payload.is_empty(),
            PayloadKind::Bytes => true,
            PayloadKind::Text => str::from_utf8(payload).is_ok(),
        };
        let sound = Some(values.len()) == ids.len().checked_mul(dimensions)
            && [payloads.len(), attributes.len()] == [ids.len(); 2]
            && values.chunks(dimensions).all(|row| check_row(0, row, dimensions).is_ok())
            && ids.iter().all(id_fits)
            && payloads.iter().all(payload_fits);
        let owned = |strings: Vec<&[u8]>| strings.into_iter().map(Vec::from).collect();
        let rows = Rows { values, ids, payloads: owned(payloads), attributes: owned(attributes) };
        sound.then_some(Commit { deletions: self.array(Block::Deletions)?, rows })
    }
}

impl Commit {
    /// Parses a body whose checksum is good. `None` if it is malformed all the same.
    pub(super) fn parse(
        path: &Path,
        mut body: &[u8],
        dimensions: usize,
        schema: Schema,
    ) -> Result<Option<Self>> {
        let mut blocks = Blocks(Vec::new());
        while let Ok(([tag, length], rest)) = <[u32; 2]>::read_from_prefix(body) {
            let Some(block) = Block::from_code(tag) else {
                let problem = format!("unknown block {tag} in a record");
                return Err(Error::Unsupported { path: path.to_owned(), problem });
            };
            let ascending = blocks.0.last().is_none_or(|last| (last.0 as u32) < tag);
            let Some(bytes) = rest.get(..length as usize).filter(|_| ascending) else {
                return Ok(None);
            };
            blocks.0.push((block, bytes));
            body = rest.get(bytes.len().next_multiple_of(ALIGNMENT)..).unwrap_or_default();
        }
        Ok(blocks.commit(dimensions, schema))
    }

    /// Appends what [`parse`](Self::parse) reads. The commit must fit a log.
    #[cfg(feature = "build")]
    pub(super) fn write(&self, schema: Schema, out: &mut Vec<u8>) {
        fn strings<'a>(all: impl Iterator<Item = &'a [u8]>) -> (Vec<u32>, Vec<u8>) {
            let (mut ends, mut bytes) = (Vec::new(), Vec::new());
            for string in all {
                bytes.extend_from_slice(string);
                ends.push(bytes.len() as u32);
            }
            (ends, bytes)
        }
        let Rows { values, ids, payloads, attributes } = &self.rows;
        let numbers: Vec<u64> = ids.iter().filter_map(Id::as_u64).collect();
        let (id_ends, id_text) = strings(ids.iter().filter_map(Id::as_str).map(str::as_bytes));
        let payloads = payloads.iter().filter(|_| schema.payloads != PayloadKind::None);
        let (payload_ends, payloads) = strings(payloads.map(Vec::as_slice));
        let has_attributes = attributes.iter().any(|row| !row.is_empty());
        let attributes = attributes.iter().filter(|_| has_attributes);
        let (attribute_ends, attributes) = strings(attributes.map(Vec::as_slice));
        let blocks = [
            (Block::Deletions, self.deletions.as_bytes()),
            (Block::Vectors, values.as_bytes()),
            (Block::IdNumbers, numbers.as_bytes()),
            (Block::IdEnds, id_ends.as_bytes()),
            (Block::IdText, &id_text),
            (Block::PayloadEnds, payload_ends.as_bytes()),
            (Block::Payloads, &payloads),
            (Block::AttributeEnds, attribute_ends.as_bytes()),
            (Block::Attributes, &attributes),
        ];
        for (block, bytes) in blocks.into_iter().filter(|block| !block.1.is_empty()) {
            out.extend_from_slice([block as u32, bytes.len() as u32].as_bytes());
            out.extend_from_slice(bytes);
            out.resize(out.len().next_multiple_of(ALIGNMENT), 0);
        }
    }
}
