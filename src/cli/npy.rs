//! Writes NumPy's `.npy` files.

use std::io::{self, Write};

use crate::Id;

pub fn write_header(out: &mut dyn Write, dtype: &str, shape: &[usize]) -> io::Result<()> {
    const PREFIX: &[u8] = b"\x93NUMPY\x01\x00";
    let shape: String = shape.iter().map(|length| format!("{length},")).collect();
    let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({shape})}}");
    // Padded so that the data starts on a multiple of 64 bytes.
    let length = (PREFIX.len() + 2 + text.len() + 1).next_multiple_of(64) - PREFIX.len() - 2;
    out.write_all(PREFIX)?;
    out.write_all(&(length as u16).to_le_bytes())?;
    writeln!(out, "{text:0$}", length - 1)
}

/// Strings as unicode, and numbers as int64 unless one needs uint64. A missing id is the empty
/// string, or all ones: -1 as an int64.
pub fn write_ids<'a>(
    out: &mut dyn Write,
    ids: impl Iterator<Item = Option<&'a Id>> + Clone,
    shape: &[usize],
) -> io::Result<()> {
    let widest =
        ids.clone().flatten().filter_map(Id::as_str).map(|text| text.chars().count().max(1)).max();
    let is_large =
        ids.clone().flatten().filter_map(Id::as_u64).any(|number| i64::try_from(number).is_err());
    let Some(width) = widest else {
        write_header(out, if is_large { "<u8" } else { "<i8" }, shape)?;
        return ids
            .map(|id| id.and_then(Id::as_u64).unwrap_or(u64::MAX))
            .try_for_each(|number| out.write_all(&number.to_le_bytes()));
    };
    write_header(out, &format!("<U{width}"), shape)?;
    let padded = ids.flat_map(|id| {
        id.and_then(Id::as_str)
            .unwrap_or_default()
            .chars()
            .chain(std::iter::repeat('\0'))
            .take(width)
    });
    padded.map(u32::from).try_for_each(|code| out.write_all(&code.to_le_bytes()))
}
