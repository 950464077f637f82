//! An array of one axis, a value at a time: ids, payloads or an attribute.

use std::io::Read;

use crate::input::base::{Datum, Element, Parsed, Stream, refuse};

#[derive(Clone, Copy)]
pub(crate) enum Item {
    Number(Element),
    Boolean,
    /// This and the next are padded with zeros.
    Utf32 {
        characters: usize,
        big_endian: bool,
    },
    Utf8 {
        bytes: usize,
    },
}

pub(crate) struct List {
    stream: Stream,
    item: Item,
    count: u64,
    read: u64,
    bytes: Vec<u8>,
}

impl List {
    /// `stream` holds the values and nothing else.
    pub fn new(stream: Stream, item: Item, count: u64) -> Self {
        Self { stream, item, count, read: 0, bytes: Vec::new() }
    }

    fn next_datum(&mut self) -> Parsed<Option<Datum>> {
        let (count, row) = (self.count, self.read);
        let size = match self.item {
            _ if row == count => 1,
            Item::Number(element) => element.size(),
            Item::Boolean => 1,
            Item::Utf32 { characters, .. } => characters.saturating_mul(4),
            Item::Utf8 { bytes } => bytes,
        };
        self.bytes.clear();
        match (&mut self.stream).take(size as u64).read_to_end(&mut self.bytes)? {
            0 if row == count => return Ok(None),
            _ if row == count => refuse!("the header says {count} values, but more follow"),
            length if length < size => {
                refuse!("the header says {count} values, but the file holds {row}")
            }
            _ => self.read += 1,
        }
        let text = match self.item {
            Item::Number(element) => return Ok(Some(element.datum(&self.bytes))),
            Item::Boolean => return Ok(Some(Datum::Other((self.bytes[0] != 0).into()))),
            Item::Utf32 { big_endian, .. } => {
                let unit = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
                self.bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes))).collect()
            }
            Item::Utf8 { .. } => String::from_utf8(self.bytes.clone()).ok(),
        };
        match text {
            Some(text) => Ok(Some(Datum::text(text.trim_end_matches('\0')))),
            None => refuse!("row {row} (counted from 0) is not valid Unicode"),
        }
    }
}

impl Iterator for List {
    type Item = Parsed<Datum>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_datum().transpose()
    }
}
