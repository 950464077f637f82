//! The rows of a table, once it is known how they are written.

use super::dialect::{END_OF_COPY, Sampled};
use super::postgres::Dump;
use super::record::{Dialect, Record};
use crate::Attributes;
use crate::input::base::{Fault, Parsed, Remarks, refuse, shown};
use crate::input::columns::{Layout, Vector};
use crate::input::spelling::{
    Look, Numbers, Spelt, is_digits, list, mixes_numbers_and_words, saved_integer,
};
use crate::input::text::lines::Lines;
use crate::input::text::rows::{Labels, RowReader, Rows};

pub(super) struct Table {
    pub lines: Lines,
    pub dialect: Dialect,
    pub header: Option<Record>,
    pub layout: Layout,
    /// A row may leave out the columns after this many, which hold no numbers.
    pub needed: usize,
    /// Columns without a name that were left out for being empty, and so must stay empty.
    pub blank: Vec<usize>,
    pub numbers: Numbers,
    /// The dump that the rows are in, if they are.
    pub dump: Option<Dump>,
    /// The rows that a line of counts promises, and those that have been read.
    pub declared: Option<u64>,
    pub count: u64,
}

/// A line of prose after `#`, the fence of a table that was pasted from Markdown, or the count that
/// psql prints below one.
pub(super) fn is_comment(row: &Sampled) -> bool {
    let first = row.record.get(0);
    let count = first.strip_prefix('(').and_then(|rest| rest.strip_suffix(" rows)"));
    let prose = !row.has_list() && 2 * row.numeric() < row.filled();
    let marked = first.starts_with("# ") || (first.starts_with('#') && row.filled() == 1);
    (marked && prose && row.looks[0] == Look::Text)
        || ((first.starts_with("```") || count.is_some_and(is_digits)) && row.filled() == 1)
}

/// Whether `record` is the header again, as in files joined with `cat`.
pub(super) fn repeats(record: &Record, header: Option<&Record>) -> bool {
    header.is_some_and(|header| record.iter().eq(header.iter()))
}

impl RowReader for Table {
    fn read_row(&mut self, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<bool> {
        while let Some(line) = self.lines.next()? {
            if self.dialect.escapes && line.text == END_OF_COPY {
                match self.dump.take() {
                    Some(dump) => return dump.finish(&mut self.lines).map(|()| false),
                    None => continue,
                }
            }
            let record = Record::read(line, self.dialect, || self.lines.next())?;
            if record.width() == 0 {
                continue;
            } else if repeats(&record, self.header.as_ref()) {
                remarks.note("skipped lines that repeat the header");
                continue;
            }
            let start = rows.values.len();
            if let Err(fault) = self.read_vector(&record, &mut rows.values) {
                if !is_comment(&Sampled::new(record)) {
                    return Err(fault);
                }
                remarks.note("skipped comment lines, such as those that start with #");
                rows.values.truncate(start);
                continue;
            }
            self.check_quotes(&record)?;
            let [id, payload] = [self.layout.id, self.layout.payload].map(|column| {
                if column.is_some_and(|at| record.content(at) != record.verbatim(at)) {
                    remarks.note("removed blanks around ids or payloads; quotes keep them");
                }
                column.map(|at| record.content(at))
            });
            if let Some(id) = id.filter(|id| is_total(id)) {
                remarks.note(format!(
                    "read the row {} as a vector; remove it if it is a sum",
                    shown(id)
                ));
            }
            let saved = id.and_then(saved_integer).map(|number| number.to_string());
            let id = saved.as_deref().or(id);
            let (attributes, undecodable) = (self.attributes(&record, remarks), record.undecodable);
            let labels = Labels { id, payload, attributes, undecodable, bytes: None };
            rows.end_row(record.line, labels, remarks)?;
            self.count += 1;
            return Ok(true);
        }
        for name in
            self.layout.attributes.iter().flatten().map(|&at| self.layout.attribute_name(at))
        {
            if remarks.spellings.get(&name).is_some_and(|&kinds| mixes_numbers_and_words(kinds)) {
                remarks
                    .note(format!("{} has both numbers and words, so all are text", shown(&name)));
            }
        }
        if self.dump.is_some() {
            refuse!("the file is cut short: its rows have no {END_OF_COPY} after them");
        } else if let Some(declared) = self.declared.filter(|&declared| declared != self.count) {
            refuse!(
                "the first line says {declared} rows, but the file holds {}; if that line is a \
                 row, use --header no",
                self.count
            );
        }
        Ok(false)
    }

    fn is_idle(&mut self) -> Parsed<bool> {
        self.lines.is_idle()
    }
}

fn is_total(id: &str) -> bool {
    ["Total", "TOTAL", "Totals", "Grand Total", "Sum"].contains(&id.trim_end_matches(':'))
}

impl Table {
    fn attributes(&self, record: &Record, remarks: &mut Remarks) -> Option<Attributes> {
        let Dialect { delimiter, escapes, .. } = self.dialect;
        // Semicolons suggest a locale that may write a decimal comma.
        let decimal_mark = self.numbers.mark.or((delimiter != ';').then_some('.'));
        let attribute = |&at: &usize| {
            let (name, text) = (self.layout.attribute_name(at), record.content(at));
            let spelt =
                Spelt { text, quoted: record.is_quoted(at), decimal_mark, short_booleans: escapes };
            let value = spelt.value(remarks.spellings.entry(name.clone()).or_default());
            (name, value)
        };
        Some(self.layout.attributes.as_ref()?.iter().map(attribute).collect())
    }

    fn read_vector(&mut self, record: &Record, values: &mut Vec<f32>) -> Parsed<()> {
        let (line, expected) = (record.line, self.layout.columns.len());
        if record.width() > expected || record.len() < self.needed {
            let (found, start) = (record.len(), shown(record.get(0)));
            refuse!("line {line} has {found} field(s), not {expected}; it starts with {start}");
        }
        let layout = &self.layout;
        let place = |at, fault: Fault| fault.within(format!("line {line}, {}", layout.label(at)));
        match &layout.vector {
            &Vector::List(at)
                if self.numbers.mark != Some('.') && list::has_doubtful_commas(record.get(at)) =>
            {
                let problem = "the list may have decimal commas; separate its values with `;`, \
                               or use --decimal .";
                return Err(place(at, Fault::Problem(problem.into())));
            }
            &Vector::List(at) => list::parse(record.get(at), values).map_err(|f| place(at, f))?,
            Vector::Spread(spread) => {
                if let Some(&at) = self.blank.iter().find(|&&at| !record.get(at).is_empty()) {
                    let problem = "has a value, but is empty in the first rows; see --column";
                    return Err(place(at, Fault::Problem(problem.into())));
                }
                for &at in spread {
                    values.push(self.numbers.parse(record.get(at)).map_err(|f| place(at, f))?);
                }
            }
        }
        Ok(())
    }

    /// Two stray quotes in one column would make one field of all the rows between them.
    fn check_quotes(&mut self, record: &Record) -> Parsed<()> {
        let Some(ends) = &record.ends else { return Ok(()) };
        for line in ends.iter() {
            let alone = Record::unquoted(line.clone(), self.dialect);
            if alone.and_then(|alone| self.read_vector(&alone, &mut Vec::new())).is_err() {
                return Ok(());
            }
        }
        refuse!(
            "a quote joins lines {} to {}, which look like separate rows; quote each field that \
             holds a quote, and double the quotes inside it",
            ends[0].number,
            ends[1].number
        )
    }
}
