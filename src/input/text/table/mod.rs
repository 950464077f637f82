//! CSV, TSV and other delimited tables.

pub(super) mod delimiter;
mod header;
pub(super) mod record;

use crate::input::base::{Fault, Options, Parsed, Remarks, refuse, shown};
use crate::input::columns::{Column, Content, Layout, Vector, id_name};
use crate::input::spelling::{Look, Numbers, list, most_common, proven_mark, survey};
use crate::input::text::lines::Lines;
use crate::input::text::rows::{RowReader, Rows};
use delimiter::Sampled;
use record::{BLANKS, Record};

struct Table {
    lines: Lines,
    delimiter: char,
    header: Option<Record>,
    layout: Layout,
    /// A row may leave out the columns after this many, which hold no numbers.
    needed: usize,
    /// Columns without a name that were left out for being empty, and so must stay empty.
    blank: Vec<usize>,
    numbers: Numbers,
}

pub(super) fn open(
    mut lines: Lines,
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<Option<Box<dyn RowReader>>> {
    let declared = declared_delimiter(&mut lines)?;
    let delimiter = options.delimiter.or(declared);
    let delimiter = delimiter.unwrap_or_else(|| delimiter::detect(lines.sample()));
    let (sample, fault) = delimiter::split(lines.sample(), delimiter);
    let top = header::find(&sample, options.header, remarks);
    let Some(top) = top.filter(|top| top.rows < sample.len()) else {
        return match (fault, &sample[..]) {
            (Some(fault), _) => Err(fault),
            (None, []) if lines.sample_is_all() => Ok(None),
            (None, [_]) if lines.sample_is_all() && options.header != Some(false) => Ok(None),
            _ => refuse!("found no rows of numbers; see --format, --delimiter and --encoding"),
        };
    };
    let mut titles = (0..top.rows).filter(|&at| Some(at) != top.header);
    if let Some(first) = titles.next() {
        let (title, count) = (&sample[first].record, titles.count() + 1);
        let (line, text) = (title.line, shown(title.iter().find(|f| !f.is_empty()).unwrap_or("")));
        remarks.note(format!("skipped {count} line(s) above the table, from line {line}: {text}"));
    }
    lines.skip_to(sample[top.rows].record.line);

    let header = top.header.map(|at| sample[at].record.clone());
    let rows: Vec<_> = sample[top.rows..]
        .iter()
        .filter(|row| !is_comment(row) && !repeats(&row.record, header.as_ref()))
        .collect();
    let columns = columns(header.as_ref(), &rows, delimiter, remarks)?;
    let layout = Layout::choose(columns, options, remarks)?;
    let numeric = |column: &Column| matches!(column.content, Content::Numbers | Content::Lists);
    let needed = layout.columns.iter().rposition(numeric).max(layout.id).map_or(0, |at| at + 1);
    let mark = options.decimal.or_else(|| decimal_mark(&layout, &rows, delimiter, remarks));
    let numbers = Numbers { mark };
    let is_blank = |&at: &usize| {
        let Column { name, content, .. } = &layout.columns[at];
        let chosen = options.column.is_some() || [layout.id, layout.payload].contains(&Some(at));
        !chosen && *content == Content::Nothing && name.as_ref().is_none_or(String::is_empty)
    };
    let blank = (0..layout.columns.len()).filter(is_blank).collect();
    Ok(Some(Box::new(Table { lines, delimiter, header, layout, needed, blank, numbers })))
}

/// Takes the `sep=;` line that Excel understands.
fn declared_delimiter(lines: &mut Lines) -> Parsed<Option<char>> {
    let first = lines.sample().first().map_or("", |line| line.text.trim_matches('"'));
    let declared = first.strip_prefix("sep=").and_then(|rest| {
        rest.chars().next().filter(|&delimiter| rest.chars().all(|other| other == delimiter))
    });
    if declared.is_some() {
        lines.next()?;
    }
    Ok(declared)
}

/// A line of prose after `#`, or the fence of a table that was pasted from Markdown.
fn is_comment(row: &Sampled) -> bool {
    let first = row.record.get(0);
    let prose = !row.has_list() && 2 * row.numeric() < row.filled();
    let marked = first.starts_with("# ") || (first.starts_with('#') && row.filled() == 1);
    (marked && prose && row.looks[0] == Look::Text)
        || (first.starts_with("```") && row.filled() == 1)
}

/// Whether `record` is the header again, as in files joined with `cat`.
fn repeats(record: &Record, header: Option<&Record>) -> bool {
    header.is_some_and(|header| record.iter().eq(header.iter()))
}

fn columns(
    header: Option<&Record>,
    rows: &[&Sampled],
    delimiter: char,
    remarks: &mut Remarks,
) -> Parsed<Vec<Column>> {
    let width = most_common(rows.iter().map(|row| row.record.width())).unwrap_or(0);
    let mut length = most_common(rows.iter().map(|row| row.record.len())).unwrap_or(0);
    let mut names: Vec<_> = header.iter().flat_map(|header| header.iter()).collect();
    if let Some(header) = header {
        // numpy.savetxt puts `# ` before the header.
        match names[0] {
            "#" if delimiter == BLANKS && header.width() > width => drop(names.remove(0)),
            "#" => {}
            first => names[0] = first.trim_start_matches('#').trim_start(),
        }
        // R writes no name above the row names.
        if names.len() + 1 == width && names.iter().all(|name| id_name(name).is_none()) {
            remarks.note("the header is one name short, so the first column counts as unnamed");
            names.insert(0, "");
        } else if names.len() < width {
            refuse!(
                "line {} has {} column names, but the rows have {width} fields; a list or a \
                 decimal comma between commas needs quotes",
                header.line,
                names.len()
            );
        }
        length = names.len();
    }
    let column = |at: usize| {
        let look = |row: &Sampled| row.looks.get(at).copied().unwrap_or(Look::Empty);
        let fields = rows.iter().map(|row| (row.record.content(at), look(row)));
        survey(names.get(at).map(|&name| name.to_owned()), fields)
    };
    Ok((0..length).map(column).collect())
}

fn decimal_mark(
    layout: &Layout,
    rows: &[&Sampled],
    delimiter: char,
    remarks: &mut Remarks,
) -> Option<char> {
    let Vector::Spread(spread) = &layout.vector else { return None };
    let mut fields = rows.iter().flat_map(|row| spread.iter().map(|&at| row.record.get(at)));
    let proven = fields.clone().find_map(proven_mark);
    if proven.is_none() && delimiter == ';' {
        // Semicolons suggest a locale in which 1.234 is a whole number and 1,234 is not.
        let doubtful = fields.find(|field| field.contains(['.', ',']))?;
        let mark = if doubtful.contains(',') { ',' } else { '.' };
        remarks
            .note(format!("took {mark:?} in {} as a decimal mark; see --decimal", shown(doubtful)));
        return Some(mark);
    }
    proven
}

impl RowReader for Table {
    fn read_row(&mut self, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<bool> {
        while let Some(line) = self.lines.next()? {
            let record = Record::read(line, self.delimiter, || self.lines.next())?;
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
                remarks.note("skipped comment lines that start with # or ```");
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
            rows.end_row(record.line, id, payload, record.undecodable, remarks)?;
            return Ok(true);
        }
        Ok(false)
    }
}

fn is_total(id: &str) -> bool {
    ["Total", "TOTAL", "Totals", "Grand Total", "Sum"].contains(&id.trim_end_matches(':'))
}

impl Table {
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
            let alone = Record::unquoted(line.clone(), self.delimiter);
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
