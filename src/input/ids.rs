//! Lists of ids, and the rule for when ids are numbers.

use std::path::Path;

use super::base::{Datum, Fault, Format, Options, Parsed, Stream, refuse};
use super::binary::npy;
use super::text::read_id_list;
use crate::{Id, Result, Value};

/// Reads a list of ids: a line each as text, the id column of a `.csv` or `.tsv` table, a JSON
/// array, or a one-dimensional `.npy` of integers or strings.
///
/// Lines are trimmed, and blank lines before the first id or after the last are ignored. They
/// become numbers only if each is a `u64` in its shortest spelling, so `007` stays a string, or if
/// each is a whole number that was written as a float.
pub fn read_ids(path: impl AsRef<Path>) -> Result<Vec<Id>> {
    let path = path.as_ref();
    let ids = Stream::open(path, &Options::default()).and_then(|stream| match stream.format {
        Some(Format::Npy) => from_npy(stream),
        format if Format::is_text(format) => {
            let (mut ids, are_strings) = read_id_list(stream)?;
            if !are_strings {
                settle(&mut ids);
            }
            Ok(ids)
        }
        _ => refuse!("{EXPECTED}"),
    });
    ids.map_err(Fault::at(path))
}

const EXPECTED: &str = "a list of ids is text with an id on each line, or a .npy array";

/// The number that `text` spells, if printing it gives the same text.
pub(super) fn canonical(text: &str) -> Option<u64> {
    if text != "0" && text.starts_with(['0', '+']) { None } else { text.parse().ok() }
}

/// Turns strings into numbers, if all of them allow it.
pub(super) fn settle(ids: &mut [Id]) {
    if ids.iter().all(|id| id.as_str().is_none_or(|text| canonical(text).is_some())) {
        for id in ids {
            if let Some(number) = id.as_str().and_then(canonical) {
                *id = Id::Number(number);
            }
        }
    }
}

fn from_npy(stream: Stream) -> Parsed<Vec<Id>> {
    let id = |(row, datum): (usize, Parsed<Datum>)| match datum? {
        Datum::Whole(id) => match u64::try_from(id) {
            Ok(id) => Ok(Id::Number(id)),
            Err(_) => refuse!("row {row} (counted from 0) is {id}, but an id is not negative"),
        },
        Datum::Other(Value::Text(text)) => Ok(Id::Text(text)),
        Datum::Other(Value::Bool(bit)) => Ok(Id::Number(bit.into())),
        _ => refuse!("holds floating-point numbers, but ids are integers"),
    };
    npy::open_list(stream)?.enumerate().map(id).collect()
}
