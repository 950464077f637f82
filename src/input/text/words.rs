//! word2vec, fastText and GloVe text: an optional `rows dimensions` line, then a token and its
//! values on each line. A token may hold spaces, so the vector is the last fields. Some files of
//! the same suffixes have only the values.

use super::lines::{Line, Lines};
use super::rows::{Labels, RowReader, Rows};
use super::table::splits_at_blanks;
use crate::format::MAX_DIMENSIONS;
use crate::input::base::{Options, Parsed, Remarks, Role, checked_dimensions, refuse, shown};
use crate::input::spelling::{Numbers, is_digits, most_common, proven_mark, with_any_mark};

/// Other white space, such as a no-break space, occurs as a token in published files.
const GAPS: [char; 2] = [' ', '\t'];

struct Words {
    lines: Lines,
    dimensions: usize,
    /// The header's count of rows.
    declared: Option<u64>,
    count: u64,
    has_tokens: bool,
    with_ids: bool,
    numbers: Numbers,
}

fn fields(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(GAPS).filter(|field| !field.is_empty())
}

/// The lines that are neither blank nor comments. `#` is also a token, but then numbers follow.
fn filled(sample: &[Line]) -> impl Iterator<Item = &Line> + Clone {
    sample.iter().filter(|line| fields(&line.text).next().is_some() && !is_comment(&line.text))
}

fn is_comment(text: &str) -> bool {
    let is_value = |field| !is_digits(field) && with_any_mark(field).is_some();
    text.starts_with('#') && trailing_numbers(text) == 0 && !fields(text).any(is_value)
}

/// How many numbers end the line, after its first field.
fn trailing_numbers(text: &str) -> usize {
    let mut fields = fields(text);
    fields.next();
    fields.rev().take(MAX_DIMENSIONS + 1).take_while(|f| with_any_mark(f).is_some()).count()
}

fn counts(line: &Line) -> Option<(u64, u64)> {
    let &[rows, dimensions] = &fields(&line.text).take(3).collect::<Vec<_>>()[..] else {
        return None;
    };
    Some((rows.parse().ok()?, dimensions.parse().ok()?))
}

/// The counts on the first line, unless it is a row of one dimension like those below it.
fn header(sample: &[Line]) -> Option<(u64, u64)> {
    let mut lines = filled(sample);
    let counts = counts(lines.next()?)?;
    let one_dimension = lines.next().is_some_and(|line| fields(&line.text).count() == 2);
    (!one_dimension || counts.1 == 1).then_some(counts)
}

/// The counts on the first line, if the lines below it are that many bare values each.
fn header_of_bare_values(sample: &[Line], is_all: bool) -> Option<(u64, u64)> {
    let mut lines = filled(sample);
    let (rows, dimensions) = counts(lines.next()?)?;
    let is_bare = |line: &Line| {
        fields(&line.text).count() as u64 == dimensions
            && fields(&line.text).all(|field| with_any_mark(field).is_some())
    };
    let seen = lines.clone().count() as u64;
    // Two whole numbers above points of two dimensions may be a point too.
    let is_no_row = dimensions != 2
        || (is_all && seen == rows)
        || (!is_all && seen < rows && lines.clone().all(|line| counts(line).is_none()));
    (seen > 0 && is_no_row && lines.take(100).all(is_bare)).then_some((rows, dimensions))
}

/// Whether lines without a header start with tokens. Numbers are tokens too, as a graph's nodes are.
fn has_tokens(sample: &[Line]) -> Parsed<bool> {
    let firsts: Vec<_> = filled(sample).filter_map(|line| fields(&line.text).next()).collect();
    let is_whole = |field: &str| is_digits(field.strip_prefix('-').unwrap_or(field));
    if firsts.iter().any(|first| with_any_mark(first).is_none()) {
        return Ok(true);
    } else if !firsts.iter().all(|first| is_whole(first)) {
        return Ok(false);
    } else if filled(sample).all(|line| fields(&line.text).all(is_whole)) {
        refuse!(
            "the first number of each line may be a token or a value; say which with \
             --format csv and --id-column 1 or none"
        );
    }
    Ok(true)
}

/// Whether text of no stated format is word vectors rather than a table.
pub(super) fn recognises(sample: &[Line], is_all: bool) -> bool {
    let mut lines = filled(sample);
    if header_of_bare_values(sample, is_all).is_some() {
        return true;
    }
    if let Some((_, dimensions)) = header(sample) {
        return lines.nth(1).is_some_and(|line| {
            let token = fields(&line.text).next().unwrap_or_default();
            with_any_mark(token).is_none()
                || (dimensions > 1 && trailing_numbers(&line.text) as u64 == dimensions)
        });
    }
    let has_token =
        |line: &Line| fields(&line.text).next().is_some_and(|token| with_any_mark(token).is_none());
    lines.clone().next().is_some_and(|line| trailing_numbers(&line.text) > 0)
        && 2 * lines.clone().filter(|line| has_token(line)).count() > lines.count()
        && splits_at_blanks(sample)
}

pub(super) fn open(
    mut lines: Lines,
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<Option<Box<dyn RowReader>>> {
    if options.names_columns() {
        refuse!("a column was named, but word vectors have only a token and its values");
    }
    let sample = lines.sample();
    let Some(first) = filled(sample).next().map(|line| line.number) else {
        return if lines.sample_is_all() { Ok(None) } else { refuse!("found no word vectors") };
    };
    let may_have_header = |_: &_| options.header != Some(false);
    let bare = header_of_bare_values(sample, lines.sample_is_all()).filter(may_have_header);
    let header = bare.or(header(sample).filter(may_have_header));
    let has_tokens = bare.is_none() && (header.is_some() || has_tokens(sample)?);
    let values = |line: &Line| trailing_numbers(&line.text) + usize::from(!has_tokens);
    let common = || most_common(filled(sample).map(values));
    let dimensions = header.map_or_else(|| common().unwrap_or(0) as u64, |header| header.1);
    let dimensions =
        checked_dimensions(dimensions).map_err(|f| f.within(format!("line {first}")))?;
    if dimensions == 1 && header.is_none() && options.role == Role::Base {
        refuse!(
            "found no vectors: each line has one number; if that is one, use --format csv and --column"
        );
    }
    let last_fields = filled(sample).flat_map(|line| fields(&line.text).rev().take(dimensions));
    let mark = options.decimal.or_else(|| last_fields.into_iter().find_map(proven_mark));
    if header.is_some() {
        lines.skip_to(first + 1);
    }
    // A token such as "2019" is a word.
    remarks.string_ids = true;
    Ok(Some(Box::new(Words {
        lines,
        dimensions,
        declared: header.map(|header| header.0),
        count: 0,
        has_tokens,
        with_ids: has_tokens && options.id_column.is_none(),
        numbers: Numbers { mark },
    })))
}

impl RowReader for Words {
    fn read_row(&mut self, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<bool> {
        while let Some(line) = self.lines.next()? {
            if is_comment(&line.text) {
                remarks.note("skipped comment lines that start with #");
            } else if fields(&line.text).next().is_some() {
                let token = self.read_vector(&line, &mut rows.values)?;
                if token.contains(GAPS) {
                    remarks
                        .note("some tokens hold spaces; the last fields of a line are its vector");
                }
                let id = self.with_ids.then_some(token);
                let labels = Labels { id, undecodable: line.undecodable, ..Labels::default() };
                rows.end_row(line.number, labels, remarks)?;
                self.count += 1;
                return Ok(true);
            }
        }
        match self.declared {
            Some(declared) if declared != self.count => {
                refuse!("the first line says {declared} rows, but the file holds {}", self.count)
            }
            _ => Ok(false),
        }
    }

    fn is_idle(&mut self) -> Parsed<bool> {
        self.lines.is_idle()
    }
}

impl Words {
    /// Appends the line's values and returns its token.
    fn read_vector<'a>(&mut self, line: &'a Line, values: &mut Vec<f32>) -> Parsed<&'a str> {
        let (number, dimensions, start) = (line.number, self.dimensions, values.len());
        if !self.has_tokens {
            for (field, position) in fields(&line.text).take(MAX_DIMENSIONS + 1).zip(1..) {
                let value = self.numbers.parse(field);
                values
                    .push(value.map_err(|f| f.within(format!("line {number}, value {position}")))?);
            }
            return Ok("");
        }
        let miscounted = || {
            let (found, text) = (trailing_numbers(&line.text), shown(&line.text));
            refuse!("line {number} has {found} values after its token, not {dimensions}: {text}")
        };
        let mut rest = line.text.as_str();
        for position in (1..=dimensions).rev() {
            let Some((before, field)) = rest.trim_end_matches(GAPS).rsplit_once(GAPS) else {
                return miscounted();
            };
            let value = self.numbers.parse(field);
            values.push(value.map_err(|f| f.within(format!("line {number}, value {position}")))?);
            rest = before;
        }
        values[start..].reverse();
        let token = rest.trim_matches(GAPS);
        // "route 66" is a token, but "route 0.25" is a row with a value too many.
        let last = token.rsplit_once(GAPS).map(|(_, last)| last);
        if last.is_some_and(|last| !is_digits(last) && last.parse().is_ok_and(f32::is_finite)) {
            return miscounted();
        }
        // A vocabulary may have the space itself as a token.
        Ok(if token.is_empty() { rest } else { token })
    }
}
