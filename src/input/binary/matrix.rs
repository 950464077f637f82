//! A dense matrix after a header that gave its shape: the body of `.fbin` and `.npy` files.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use zerocopy::IntoBytes;

use crate::input::base::{
    Batch, Element, Parsed, Part, ROUNDED, Remarks, Stream, check_finite, refuse, rows_per_batch,
};

#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub rows: u64,
    pub columns: usize,
    pub element: Element,
}

impl Shape {
    pub fn row_bytes(self) -> usize {
        self.columns * self.element.size()
    }

    /// Refuses a body that is not exactly as long as the header says.
    pub fn check_length(self, bytes: u64) -> Parsed<()> {
        let Self { rows, columns, .. } = self;
        let expected = u128::from(rows) * self.row_bytes() as u128;
        if u128::from(bytes) == expected {
            return Ok(());
        }
        let cause = match u128::from(bytes) < expected {
            true => "it is cut short, or its values are of another type",
            false => "it has data after the last row, or its values are of another type",
        };
        let held = bytes / self.row_bytes().max(1) as u64;
        refuse!(
            "the header says {rows} rows of {columns} values ({expected} bytes), \
             but the file holds {held} rows ({bytes} bytes): {cause}"
        )
    }
}

enum Body {
    ByRow(Stream),
    /// Fortran order: the bytes, and where the first column starts.
    ByColumn(File, u64),
}

pub(crate) struct Matrix {
    body: Body,
    shape: Shape,
    /// Whether the file's length has confirmed the shape.
    confirmed: bool,
    next_row: u64,
    bytes: Vec<u8>,
}

impl Matrix {
    /// `stream` has just yielded a header of `start` bytes.
    pub fn new(stream: Stream, start: u64, shape: Shape, by_column: bool) -> Parsed<Self> {
        let length = stream.length();
        if let Some(length) = length {
            shape.check_length(length.saturating_sub(start))?;
        }
        let body = if !by_column {
            Body::ByRow(stream)
        } else {
            // The first row ends in the last column, so a pipe has to be kept whole.
            let start = if length.is_some() { start } else { 0 };
            let (file, length) = stream.into_file()?;
            shape.check_length(length.saturating_sub(start))?;
            Body::ByColumn(file, start)
        };
        Ok(Self { body, shape, confirmed: length.is_some(), next_row: 0, bytes: Vec::new() })
    }

    /// The values of the next `rows` rows, and whether any was rounded.
    fn read(&mut self, rows: usize) -> Parsed<(Vec<f32>, bool)> {
        let Self { shape, next_row, ref mut bytes, .. } = *self;
        let mut values = Vec::new();
        let fill = |stream: &mut Stream, buffer: &mut [u8]| match stream.fill(buffer)? {
            count if count == buffer.len() => Ok(()),
            count => shape.check_length(next_row * shape.row_bytes() as u64 + count as u64),
        };
        match &mut self.body {
            Body::ByRow(stream) if shape.element.is_native_f32() => {
                values = vec![0.0; rows * shape.columns];
                fill(stream, values.as_mut_bytes())?;
                Ok((values, false))
            }
            Body::ByRow(stream) => {
                bytes.resize(rows * shape.row_bytes(), 0);
                fill(stream, bytes)?;
                let rounded = shape.element.decode(bytes, &mut values);
                Ok((values, rounded))
            }
            Body::ByColumn(file, start) => {
                let size = shape.element.size();
                bytes.resize(rows * shape.row_bytes(), 0);
                for (column, piece) in (0..).zip(bytes.chunks_exact_mut(rows * size)) {
                    let offset = (column * shape.rows + next_row) * size as u64;
                    file.seek(SeekFrom::Start(*start + offset))?;
                    file.read_exact(piece)?;
                }
                let rounded = shape.element.decode(bytes, &mut values);
                Ok((transposed(&values, rows), rounded))
            }
        }
    }
}

impl Part for Matrix {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        let Shape { rows, columns, .. } = self.shape;
        let count = (rows - self.next_row).min(rows_per_batch(columns) as u64);
        if count == 0 {
            if let Body::ByRow(stream) = &mut self.body {
                // Reaching the end is also what makes gzip check its checksum.
                let extra = io::copy(stream, &mut io::sink())?;
                self.shape.check_length(rows * self.shape.row_bytes() as u64 + extra)?;
            }
            return Ok(None);
        }
        let (values, rounded) = self.read(count as usize)?;
        check_finite(&values, columns, self.next_row)?;
        if rounded {
            remarks.note(ROUNDED);
        }
        self.next_row += count;
        Ok(Some(Batch::of(columns, values)))
    }

    fn rows(&self) -> Option<u64> {
        self.confirmed.then_some(self.shape.rows)
    }

    fn dimensions(&self) -> Option<usize> {
        Some(self.shape.columns)
    }
}

/// Reorders columns of `rows` values each into rows.
pub(crate) fn transposed<T: Copy>(by_column: &[T], rows: usize) -> Vec<T> {
    let mut by_row = Vec::with_capacity(by_column.len());
    for row in 0..rows {
        by_row.extend(by_column[row..].iter().step_by(rows));
    }
    by_row
}
