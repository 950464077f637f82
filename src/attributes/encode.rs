//! Checks a row's attributes, and writes them as they are stored.

use std::borrow::Borrow;

use super::item::tag;
use super::value::MAX_DEPTH;
use super::{Attributes, Value};
use crate::{Error, Result};

/// As much as a MongoDB document. More belongs in a payload.
const MAX_ROW_BYTES: usize = 16 << 20;
/// A longer name is most likely a value in the wrong place.
const MAX_NAME_BYTES: usize = 1024;

fn write_varint(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn write_counted(tag: u8, content: &[u8], out: &mut Vec<u8>) {
    out.push(tag);
    write_varint(content.len() as u64, out);
    out.extend_from_slice(content);
}

/// `None` if the value is nested more than `depth` deep.
fn write(value: &Value, depth: usize, out: &mut Vec<u8>) -> Option<()> {
    match value {
        Value::Null => out.push(tag::NULL),
        &Value::Bool(value) => out.push(if value { tag::TRUE } else { tag::FALSE }),
        Value::Integer(number) => {
            out.push(tag::INTEGER);
            write_varint((number << 1 ^ number >> 63) as u64, out);
        }
        Value::Float(number) => {
            out.push(tag::FLOAT);
            out.extend(number.to_le_bytes());
        }
        Value::Timestamp(time) => {
            out.push(if time.has_zone { tag::ZONED_TIMESTAMP } else { tag::TIMESTAMP });
            out.extend(time.microseconds.to_le_bytes());
        }
        Value::Text(text) => write_counted(tag::TEXT, text.as_bytes(), out),
        Value::List(members) => {
            let (mut content, depth) = (Vec::new(), depth.checked_sub(1)?);
            members.iter().try_for_each(|member| write(member, depth, &mut content))?;
            write_counted(tag::LIST, &content, out);
        }
        Value::Map(fields) => {
            let (mut content, depth) = (Vec::new(), depth.checked_sub(1)?);
            for (name, value) in fields {
                write_counted(tag::TEXT, name.as_bytes(), &mut content);
                write(value, depth, &mut content)?;
            }
            write_counted(tag::MAP, &content, out);
        }
    }
    Some(())
}

fn encode(row: usize, attributes: &Attributes) -> Result<Vec<u8>, String> {
    let (mut content, mut bytes) = (Vec::new(), Vec::new());
    for (name, value) in attributes.iter().filter(|(_, value)| !value.is_missing()) {
        if name.len() > MAX_NAME_BYTES {
            return Err(format!("row {row} has a name of more than {MAX_NAME_BYTES} bytes"));
        }
        write_counted(tag::TEXT, name.as_bytes(), &mut content);
        if write(value, MAX_DEPTH, &mut content).is_none() {
            return Err(format!("row {row}, {name:?}: nested more than {MAX_DEPTH} deep"));
        }
        if content.len() > MAX_ROW_BYTES {
            let limit = MAX_ROW_BYTES >> 20;
            return Err(format!("row {row}, {name:?}: a row's attributes are at most {limit} MiB"));
        }
    }
    if !content.is_empty() {
        write_counted(tag::MAP, &content, &mut bytes);
    }
    Ok(bytes)
}

/// The bytes of a [`Row`](super::Row). An error names `row`.
pub(crate) fn encode_row(row: usize, attributes: &Attributes) -> Result<Vec<u8>> {
    encode(row, attributes).map_err(|problem| Error::argument("attributes", problem))
}

/// Rows that are encoded as they are given, since a map takes many times the room. An error waits
/// for the call that can return it.
#[derive(Clone, Debug)]
pub(crate) struct EncodedRows(Result<Vec<Vec<u8>>, String>);

impl EncodedRows {
    pub fn new(rows: impl IntoIterator<Item = impl Borrow<Attributes>>) -> Self {
        Self(rows.into_iter().enumerate().map(|(row, each)| encode(row, each.borrow())).collect())
    }

    pub fn get(&self) -> Result<&[Vec<u8>]> {
        self.0.as_deref().map_err(|problem| Error::argument("attributes", problem))
    }

    pub fn into_rows(self) -> Result<Vec<Vec<u8>>> {
        self.0.map_err(|problem| Error::argument("attributes", problem))
    }
}
