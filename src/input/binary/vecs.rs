//! `.fvecs`, `.bvecs` and `.ivecs`: no header; each row is its length as an `i32`, then its values.

use crate::input::base::{
    Batch, Element, Parsed, Part, ROUNDED, Remarks, Stream, check_finite, checked_dimensions,
    refuse, rows_per_batch,
};

const PREFIX_BYTES: usize = 4;

pub(crate) struct Vecs {
    stream: Stream,
    element: Element,
    /// 0 for an empty file.
    columns: usize,
    next_row: u64,
    bytes: Vec<u8>,
}

impl Vecs {
    pub fn open(stream: Stream, element: Element) -> Parsed<Self> {
        let columns = match (stream.head.first_chunk(), stream.head.len()) {
            (Some(&prefix), _) => checked_dimensions(u32::from_le_bytes(prefix).into())
                .map_err(|fault| fault.within("row 0"))?,
            (None, 0) => 0,
            (None, length) => refuse!("the file is cut short: {length} bytes hold no row"),
        };
        let vecs = Self { stream, element, columns, next_row: 0, bytes: Vec::new() };
        if let Some(length) = vecs.stream.length() {
            vecs.check_length(length)?;
        }
        Ok(vecs)
    }

    fn stride(&self) -> usize {
        PREFIX_BYTES + self.columns * self.element.size()
    }

    fn check_length(&self, length: u64) -> Parsed<()> {
        let (stride, columns) = (self.stride() as u64, self.columns);
        let (rows, rest) = (length / stride, length % stride);
        if rest != 0 {
            refuse!(
                "after {rows} rows of {columns} values come {rest} bytes, but a row takes \
                 {stride}: the file is cut short, or its rows differ in length or type"
            );
        }
        Ok(())
    }

    /// Passes the values of each of the next rows to `each`, and returns how many rows there were.
    pub fn next_rows(&mut self, mut each: impl FnMut(&[u8])) -> Parsed<usize> {
        let (stride, columns) = (self.stride(), self.columns);
        self.bytes.resize(rows_per_batch(columns) * stride, 0);
        let length = self.stream.fill(&mut self.bytes)?;
        for (row, bytes) in (self.next_row..).zip(self.bytes[..length].chunks_exact(stride)) {
            let found = i32::from_le_bytes([bytes[0], bytes[1], bytes[2], bytes[3]]);
            if found != columns as i32 {
                refuse!("row {row} has {found} dimensions, but the rows before it have {columns}");
            }
            each(&bytes[PREFIX_BYTES..]);
        }
        self.check_length(self.next_row * stride as u64 + length as u64)?;
        self.next_row += (length / stride) as u64;
        Ok(length / stride)
    }
}

impl Part for Vecs {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        let Self { element, columns, next_row, .. } = *self;
        let mut values = Vec::with_capacity(rows_per_batch(columns) * columns);
        let mut rounded = false;
        if self.next_rows(|row| rounded |= element.decode(row, &mut values))? == 0 {
            return Ok(None);
        }
        check_finite(&values, columns, next_row)?;
        if rounded {
            remarks.note(ROUNDED);
        }
        values.shrink_to_fit();
        Ok(Some(Batch::of(columns, values)))
    }

    fn rows(&self) -> Option<u64> {
        self.stream.length().map(|length| length / self.stride() as u64)
    }

    fn dimensions(&self) -> Option<usize> {
        (self.columns > 0).then_some(self.columns)
    }
}
