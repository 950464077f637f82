//! The text formats: tables, JSON Lines and word vectors.
//!
//! Each reader looks at a sample from the start of its file to settle how the file is written, and
//! then holds every row to that. A row that does not fit is an error, never skipped in silence.

mod decode;
mod id_list;
mod json;
mod lines;
mod rows;
mod table;
mod words;

pub(super) use id_list::read_id_list;
pub(super) use json::payload_of;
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
    refuse_other_kinds(&stream.head)?;
    // JSON may be one line of any length, so it is best known before a line is read.
    let head = String::from_utf8_lossy(&stream.head);
    let is_json = json::recognises(head.trim_start_matches('\u{FEFF}').lines());
    let format =
        stream.format.or((is_json && head.lines().nth(1).is_none()).then_some(Format::JsonLines));
    let mut lines = Lines::new(stream, options)?;
    lines.in_pieces = format == Some(Format::JsonLines);
    lines.read_sample()?;
    let as_table =
        options.header.is_some() || options.delimiter.is_some() || options.names_columns();
    let format = format.unwrap_or_else(|| match () {
        () if table::is_dump(lines.sample()) => Format::Postgres,
        () if json::recognises(lines.sample().iter().map(|line| &*line.text)) => Format::JsonLines,
        () if !as_table && words::recognises(lines.sample(), lines.sample_is_all()) => {
            Format::Words
        }
        () => Format::Csv,
    });
    let reader = match format {
        Format::JsonLines => json::open(lines, options, remarks)?,
        Format::Words => words::open(lines, options, remarks)?,
        Format::Postgres => table::open_postgres(lines, options, remarks)?,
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
            if !self.rows.is_empty() && reader.is_idle()? {
                break;
            } else if !reader.read_row(&mut self.rows, remarks)? {
                self.reader = None;
            }
        }
        Ok(self.rows.take())
    }
}

fn refuse_other_kinds(head: &[u8]) -> Parsed<()> {
    let kinds: [(&[u8], _); 11] = [
        (b"PGDMP", "a pg_dump archive; pipe it in through `pg_restore -f -`"),
        (b"PGCOPY\n", "PostgreSQL's binary COPY; use its text or CSV format"),
        (b"SQLite format 3", "an SQLite database; save the table as CSV or JSON Lines"),
        (b"\xBA\x16\x4F\x2F", "a fastText model; use the .vec file that comes with it"),
        (b"\x80\x04\x95", "a Python pickle; save it as .npz, Parquet or safetensors"),
        (b"\x80\x05\x95", "a Python pickle; save it as .npz, Parquet or safetensors"),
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
