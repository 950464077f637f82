//! CSV, TSV and other delimited tables.

mod counts;
mod dialect;
mod header;
mod postgres;
mod reader;
mod record;

pub(super) use postgres::is_dump;
pub(super) use record::{Dialect, Record};

use super::lines::{Line, Lines, Longest};
use super::rows::RowReader;
use crate::input::base::{Options, Parsed, Remarks, refuse, shown};
use crate::input::columns::{Column, Content, Layout, Vector, id_name};
use crate::input::spelling::{Look, Numbers, most_common, proven_mark, survey, with_any_mark};
use dialect::Sampled;
use postgres::Dump;
use reader::{Table, is_comment, repeats};
use record::BLANKS;

type Opened = Parsed<Option<Box<dyn RowReader>>>;

pub(super) fn open(mut lines: Lines, options: &Options, remarks: &mut Remarks) -> Opened {
    let stated = options.delimiter.or(declared_delimiter(&mut lines)?);
    let dialect = dialect::detect(lines.sample(), stated, lines.longest);
    if let Some(quote) = dialect.quote.filter(|&quote| quote != '"') {
        remarks.note(format!("took {quote} as the quote around fields"));
    }
    open_as(lines, dialect, options, remarks)
}

/// A dump, or the rows of one `COPY` alone.
pub(super) fn open_postgres(mut lines: Lines, options: &Options, remarks: &mut Remarks) -> Opened {
    let delimiter = options.delimiter.unwrap_or('\t');
    let dialect = Dialect { delimiter, quote: None, escapes: true, longest: lines.longest };
    if !is_dump(lines.sample()) {
        return open_as(lines, dialect, options, remarks);
    }
    let (dump, header, options) = Dump::find_vectors(&mut lines, dialect, options)?;
    let sample = dialect::split(lines.sample(), dialect).0;
    let table = table(lines, dialect, Some(header), &sample, &options, remarks)?;
    Ok(Some(Box::new(Table { dump: Some(dump), ..table })))
}

fn open_as(mut lines: Lines, dialect: Dialect, options: &Options, remarks: &mut Remarks) -> Opened {
    let (mut sample, fault) = dialect::split(lines.sample(), dialect);
    let is_all = lines.sample_is_all() && sample.len() < dialect::SAMPLE_ROWS;
    let mut declared = None;
    if options.header.is_none() {
        let top = header::find(&sample, None, &mut Remarks::default());
        let below_title = top
            .filter(|top| top.header.is_none_or(|at| sample[at].filled() < 2))
            .map(|top| top.rows);
        let counts = |at| Some((at, counts::declared(&sample[at..], is_all, remarks)?));
        if let Some((at, rows)) = [0].into_iter().chain(below_title).find_map(counts) {
            sample.remove(at);
            declared = Some(rows);
        }
    }
    let top = header::find(&sample, options.header, remarks);
    let Some(top) = top.filter(|top| top.rows < sample.len()) else {
        return match (fault, &sample[..]) {
            (Some(fault), _) => Err(fault),
            (None, []) if lines.sample_is_all() => Ok(None),
            (None, [_]) if lines.sample_is_all() && options.header != Some(false) => Ok(None),
            _ => refuse!(
                "found no rows of numbers, so no vectors; see --format, --delimiter and --encoding"
            ),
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
    let table = table(lines, dialect, header, &sample[top.rows..], options, remarks)?;
    Ok(Some(Box::new(Table { declared, ..table })))
}

/// `lines` are at the first row, with which `sample` starts.
fn table(
    lines: Lines,
    dialect: Dialect,
    header: Option<Record>,
    sample: &[Sampled],
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<Table> {
    let is_row = |row: &&Sampled| !is_comment(row) && !repeats(&row.record, header.as_ref());
    let rows: Vec<_> = sample.iter().filter(is_row).collect();
    let columns = columns(header.as_ref(), &rows, dialect.delimiter, remarks)?;
    let layout = Layout::choose(columns, options, remarks)?;
    if matches!(layout.vector, Vector::Spread(_)) && options.column.is_none() {
        rows.first().map_or(Ok(()), |first| refuse_split_list(first))?;
    }
    let numeric = |column: &Column| matches!(column.content, Content::Numbers | Content::Lists);
    let needed = layout.columns.iter().rposition(numeric).max(layout.id).map_or(0, |at| at + 1);
    let mark = options.decimal.or_else(|| decimal_mark(&layout, &rows, dialect.delimiter, remarks));
    let is_blank = |&at: &usize| {
        let column = &layout.columns[at];
        let chosen = options.column.is_some() || [layout.id, layout.payload].contains(&Some(at));
        !chosen && column.content == Content::Nothing && column.name().is_empty()
    };
    let blank = (0..layout.columns.len()).filter(is_blank).collect();
    let numbers = Numbers { mark };
    Ok(Table {
        lines,
        dialect,
        header,
        layout,
        needed,
        blank,
        numbers,
        dump: None,
        declared: None,
        count: 0,
    })
}

/// A list that is cut at its commas would lose its first and last value as columns of text.
fn refuse_split_list(row: &Sampled) -> Parsed<()> {
    let opens = |field: &&str| {
        field
            .rsplit_once(['[', '{', '('])
            .is_some_and(|(_, end)| with_any_mark(end.trim()).is_some())
    };
    match row.record.iter().find(opens) {
        Some(field) => refuse!(
            "line {}: {} starts a list that the delimiter cuts up; put it in double quotes",
            row.record.line,
            shown(field)
        ),
        None => Ok(()),
    }
}

/// Whether a table's delimiter would be blanks.
pub(super) fn splits_at_blanks(sample: &[Line]) -> bool {
    dialect::detect(sample, None, Longest(Options::default().budget())).delimiter == BLANKS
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
