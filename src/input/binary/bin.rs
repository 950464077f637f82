//! `.fbin` and its kin: the number of rows and of columns as `u32`, then the rows.

use super::matrix::{Matrix, Shape};
use crate::input::base::{Element, Parsed, Stream, checked_dimensions, refuse};

const HEADER_BYTES: usize = 8;

pub(crate) fn open(mut stream: Stream, element: Element) -> Parsed<Matrix> {
    let (rows, columns) = header(&mut stream)?;
    let columns = checked_dimensions(columns).map_err(|fault| fault.within("header"))?;
    Matrix::new(stream, HEADER_BYTES as u64, Shape { rows, columns, element }, false)
}

/// The number of rows and of columns.
pub(crate) fn header(stream: &mut Stream) -> Parsed<(u64, u64)> {
    let mut counts = [[0; 4]; 2];
    let length = stream.fill(counts.as_flattened_mut())?;
    if length < HEADER_BYTES {
        refuse!("the file is cut short: {length} bytes, but the header alone takes {HEADER_BYTES}");
    }
    Ok(counts.map(|count| u64::from(u32::from_le_bytes(count))).into())
}
