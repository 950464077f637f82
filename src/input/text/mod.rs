//! The text formats: tables, JSON Lines and word vectors.
//!
//! Each reader looks at a sample from the start of its file to settle how the file is written, and
//! then holds every row to that. A row that does not fit is an error, never skipped in silence.

mod decode;
mod json;
mod lines;
mod rows;
mod table;
mod words;

pub(super) use lines::Lines;

use crate::input::base::{Batch, Format, Options, Parsed, Part, Remarks, Stream, refuse};
use rows::{RowReader, Rows};

struct Text {
    /// `None` for a file without rows.
    reader: Option<Box<dyn RowReader>>,
    rows: Rows,
}

pub(super) fn open(
    stream: Stream,
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<Box<dyn Part>> {
    refuse_archives(&stream.head)?;
    let format = stream.format;
    let mut lines = Lines::new(stream, options.encoding.as_deref())?;
    lines.read_sample()?;
    let as_table =
        options.header.is_some() || options.delimiter.is_some() || options.names_columns();
    let format = format.unwrap_or_else(|| match () {
        () if json::recognises(lines.sample()) => Format::JsonLines,
        () if !as_table && words::recognises(lines.sample()) => Format::Words,
        () => Format::Csv,
    });
    let reader = match format {
        Format::JsonLines => json::open(lines, options, remarks)?,
        Format::Words => words::open(lines, options, remarks)?,
        _ => table::open(lines, options, remarks)?,
    };
    if reader.is_none() {
        remarks.note("holds no rows");
    }
    Ok(Box::new(Text { reader, rows: Rows::default() }))
}

impl Part for Text {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        while let Some(reader) = self.reader.as_mut().filter(|_| !self.rows.is_full()) {
            if !reader.read_row(&mut self.rows, remarks)? {
                self.reader = None;
            }
        }
        Ok(self.rows.take())
    }
}

fn refuse_archives(head: &[u8]) -> Parsed<()> {
    let kinds: [(&[u8], _); 6] = [
        (b"PK\x03\x04", "a zip archive, such as .npz or .xlsx; unpack it, or save it as CSV"),
        (b"\xD0\xCF\x11\xE0", "an Excel workbook; save it as CSV"),
        (b"\x28\xB5\x2F\xFD", "compressed with zstd; pipe it in through `zstd -dc`"),
        (b"\xFD7zXZ", "compressed with xz; pipe it in through `xz -dc`"),
        (b"BZh91AY", "compressed with bzip2; pipe it in through `bzip2 -dc`"),
        (b"version https://git-lfs", "a Git LFS pointer; fetch the data with `git lfs pull`"),
    ];
    match kinds.iter().find(|(magic, _)| head.starts_with(magic)) {
        Some((_, what)) => refuse!("the file is {what}"),
        None => Ok(()),
    }
}
