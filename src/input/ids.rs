//! Lists of ids, and the rule for when ids are numbers.

use std::path::Path;

use super::base::{Fault, Format, Parsed, Stream, refuse};
use super::binary::npy;
use super::text::Lines;
use crate::{Id, Result};

/// Reads a list of ids: a line each as text, or a one-dimensional `.npy` of integers or strings.
///
/// Lines are trimmed, and blank lines before the first id or after the last are ignored. They
/// become numbers only if each is a `u64` in its shortest spelling, so `007` stays a string and
/// `to_string` always gives the line back.
pub fn read_ids(path: impl AsRef<Path>) -> Result<Vec<Id>> {
    let path = path.as_ref();
    let ids = Stream::open(path, None).and_then(|stream| match stream.format {
        Some(Format::Npy) => from_npy(stream),
        Some(Format::Parquet | Format::Hdf5) => refuse!("{EXPECTED}"),
        Some(format) if format.starts_with_count() => refuse!("{EXPECTED}"),
        _ => from_text(stream),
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

fn from_text(stream: Stream) -> Parsed<Vec<Id>> {
    let mut lines = Lines::new(stream, None)?;
    let mut ids = Vec::new();
    let mut gap = None;
    while let Some(line) = lines.next()? {
        let id = line.text.trim();
        if line.undecodable {
            refuse!("line {} is not UTF-8 or UTF-16; save the file as UTF-8", line.number);
        } else if id.is_empty() {
            gap = gap.or((!ids.is_empty()).then_some(line.number));
        } else if let Some(blank) = gap {
            // Skipping it might pair every later id with the wrong row.
            refuse!("line {blank} is blank, but ids follow it; remove it or fill it in");
        } else {
            ids.push(Id::from(id));
        }
    }
    settle(&mut ids);
    Ok(ids)
}

fn from_npy(mut stream: Stream) -> Parsed<Vec<Id>> {
    let header = npy::Header::read(&mut stream)?;
    let ([count] | [count, 1] | [1, count]) = header.shape[..] else {
        refuse!("the array has shape {:?}, but a list of ids has one axis", header.shape);
    };
    let (letter, characters, big_endian) = header.dtype();
    let size = match letter {
        'U' if characters > 0 => characters.saturating_mul(4),
        'S' if characters > 0 => characters,
        _ => header.element()?.size(),
    };
    let bytes = stream.rest()?;
    if bytes.len() as u128 != u128::from(count) * size as u128 {
        let (held, length) = (bytes.len() / size, bytes.len());
        refuse!("the header says {count} ids, but the file holds {held} ({length} bytes)");
    }
    if !matches!(letter, 'U' | 'S') {
        let number = |(row, id)| match u64::try_from(id) {
            Ok(id) => Ok(Id::Number(id)),
            Err(_) => refuse!("row {row} (counted from 0) is {id}, but an id is not negative"),
        };
        return header.element()?.integers(&bytes)?.enumerate().map(number).collect();
    }
    let unit = if big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
    let string = |(row, item): (usize, &[u8])| {
        let text: Option<String> = match letter {
            'U' => item.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes))).collect(),
            _ => String::from_utf8(item.to_vec()).ok(),
        };
        match text {
            Some(text) => Ok(Id::from(text.trim_end_matches('\0'))),
            None => refuse!("row {row} (counted from 0) is not valid Unicode"),
        }
    };
    bytes.chunks_exact(size).enumerate().map(string).collect()
}
