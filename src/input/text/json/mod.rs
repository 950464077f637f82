//! JSON: each row is an array of numbers, or an object whose keys act as columns.

mod columns;
mod document;
mod exported;
mod keyed;
mod lists;
mod members;
mod openai;
mod plain;
mod scan;
mod shape;

use std::collections::{HashSet, VecDeque};

pub(crate) use exported::payload_of;

use super::lines::{Lines, SAMPLE_BYTES};
use super::rows::{RowReader, Rows};
use crate::input::base::{Options, Parsed, Remarks};
use document::{Document, Row};
use exported::Exported;
use keyed::Keyed;

/// Bounds the table of rows by keys, for a file whose rows all have different keys.
const SAMPLE_ROWS: usize = 100;

enum Meaning {
    Exported(Exported),
    Keyed(Keyed),
}

struct Json {
    sample: VecDeque<Row>,
    document: Document,
    meaning: Meaning,
    are_pairs: bool,
}

/// Whether text of no stated format is JSON. `[1 2]` and `[1],a` are rows of a table.
pub(super) fn recognises<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    let mut lines = lines.map(str::trim);
    let first =
        lines.find(|text| !text.is_empty() && !text.starts_with(['#', '/', '`'])).unwrap_or("");
    let opened = first.trim_start_matches(['[', ' ']);
    first == "["
        || opened.strip_prefix('{').is_some_and(|rest| rest.is_empty() || rest.contains(':'))
        || (first.starts_with("[[") && first.contains(','))
}

pub(super) fn open(
    lines: Lines,
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<Option<Box<dyn RowReader>>> {
    let mut document = Document::new(lines, options);
    let (mut sample, mut bytes) = (Vec::new(), 0);
    while sample.is_empty()
        || (sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES && !document.is_idle()?)
    {
        let Some(row) = document.next()? else { break };
        bytes += row.text.len();
        sample.push(row);
    }
    if options.id_column.is_none() {
        lists::note_doubt(&sample, remarks);
    }
    // The one key of an object is its label only if the next row has another.
    let labels: Option<HashSet<_>> = sample.iter().map(|row| Some(row.as_pair()?.0)).collect();
    let are_arrays = sample.iter().all(|row| row.text.starts_with('['));
    let are_pairs = options.column.is_none()
        && labels
            .is_some_and(|labels| are_arrays || (labels.len() == sample.len() && labels.len() > 1));
    if are_pairs {
        sample = sample.into_iter().map(Row::relabelled).collect();
    }
    let Some(first) = sample.first() else { return Ok(None) };
    let meaning = match Exported::of(first, options, remarks) {
        Some(exported) => Meaning::Exported(exported),
        None => Meaning::Keyed(Keyed::new(&sample, options, remarks)?),
    };
    Ok(Some(Box::new(Json { sample: sample.into(), document, meaning, are_pairs })))
}

impl RowReader for Json {
    fn read_row(&mut self, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<bool> {
        let row =
            self.sample.pop_front().map_or_else(|| self.document.next(), |row| Ok(Some(row)))?;
        let row = if self.are_pairs { row.map(Row::relabelled) } else { row };
        match (&mut self.meaning, &row) {
            (Meaning::Exported(exported), Some(row)) => exported.read(row, rows, remarks)?,
            (Meaning::Keyed(keyed), Some(row)) => keyed.read(row, rows, remarks)?,
            (Meaning::Keyed(keyed), None) => keyed.finish(remarks),
            (Meaning::Exported(_), None) => {}
        }
        Ok(row.is_some())
    }

    fn is_idle(&mut self) -> Parsed<bool> {
        Ok(self.sample.is_empty() && self.document.is_idle()?)
    }
}
