//! Finding how a table is written. Its delimiter is the one that turns the most digits into numbers.

use super::record::{BLANKS, Dialect, Record};
use crate::input::base::Fault;
use crate::input::spelling::{Look, most_common};
use crate::input::text::lines::{Line, Longest};

/// In order of preference, after the tab. The comma comes late, since it also occurs in numbers and lists.
const CANDIDATES: [char; 4] = [';', '|', ',', BLANKS];

/// What is chosen when not `"`. The examples in Python's manual have `|`.
const OTHER_QUOTES: [char; 4] = ['\'', '|', '~', '^'];

/// Enough rows that a column of measurements is unlikely to look like a column of ids.
pub(super) const SAMPLE_ROWS: usize = 1000;

/// The line after the rows, in PostgreSQL's text.
pub(super) const END_OF_COPY: &str = "\\.";

/// A record of the sample.
pub(crate) struct Sampled {
    pub record: Record,
    pub looks: Vec<Look>,
}

impl Sampled {
    pub fn new(record: Record) -> Self {
        let mut looks: Vec<_> = record.iter().map(Look::of).collect();
        // A list without brackets is the vector only if it is longer than the numbers beside it.
        let numbers = looks.iter().filter(|&&look| look == Look::Number).count();
        for look in &mut looks {
            if matches!(*look, Look::BareList(length) if length <= numbers) {
                *look = Look::Text;
            }
        }
        Self { record, looks }
    }

    pub fn filled(&self) -> usize {
        self.looks.iter().filter(|&&look| look != Look::Empty).count()
    }

    pub fn numeric(&self) -> usize {
        self.looks.iter().filter(|look| look.is_numeric()).count()
    }

    pub fn has_list(&self) -> bool {
        self.looks.iter().any(|look| matches!(look, Look::List | Look::BareList(_)))
    }
}

/// The records that are not blank, up to the first fault. The sample's end may cause one.
pub(super) fn split(lines: &[Line], dialect: Dialect) -> (Vec<Sampled>, Option<Fault>) {
    let is_data = |line: &&Line| !(dialect.escapes && line.text == END_OF_COPY);
    let mut lines = lines.iter().take_while(is_data).cloned();
    let mut sample = Vec::new();
    while let Some(line) = lines.next().filter(|_| sample.len() < SAMPLE_ROWS) {
        match Record::read(line, dialect, || Ok(lines.next())) {
            Ok(record) if record.width() == 0 => {}
            Ok(record) => sample.push(Sampled::new(record)),
            Err(fault) => return (sample, Some(fault)),
        }
    }
    (sample, None)
}

/// How well a delimiter explains the sample. The fields are in order of weight.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    /// Most rows have several fields.
    splits: bool,
    /// The digits that end up in numbers.
    digits: usize,
    /// With no rows to go by, prefer the delimiter that has something to complain about.
    explains_failure: bool,
}

/// `stated` is the delimiter, if the user or the file has named it.
pub(super) fn detect(lines: &[Line], stated: Option<char>, longest: Longest) -> Dialect {
    let with = |quote| {
        let dialect = Dialect { delimiter: '\t', quote: Some(quote), escapes: false, longest };
        Dialect { delimiter: stated.unwrap_or_else(|| delimiter(lines, dialect)), ..dialect }
    };
    let has = |letter| lines.iter().any(|line| line.text.contains(letter));
    if stated.is_none_or(|stated| stated == '\t')
        && let Some(unquoted) = without_quotes(lines, longest)
    {
        return unquoted;
    }
    let usual = with('"');
    // A blank within the quote is that of a drawn table: `| a | 1 |`.
    let is_quoted =
        |record: &Record, at| record.is_quoted(at) && !record.verbatim(at).starts_with(' ');
    let quoted_rows = |dialect| {
        let (sample, _) = split(lines, dialect);
        let has_quotes =
            |row: &&Sampled| (0..row.record.len()).any(|at| is_quoted(&row.record, at));
        (sample.iter().filter(has_quotes).count(), sample.len())
    };
    let fits = |&dialect: &Dialect| {
        let (quoted, rows) = quoted_rows(dialect);
        2 * quoted > rows && !(has('"') && quoted_rows(usual).0 > 0)
    };
    let others = OTHER_QUOTES.into_iter().filter(|&quote| has(quote) && stated != Some(quote));
    others.map(with).find(fits).unwrap_or(usual)
}

/// The dialect of a table whose lines are each a row between tabs, if quotes would not fit it, or
/// if it has PostgreSQL's marks.
fn without_quotes(lines: &[Line], longest: Longest) -> Option<Dialect> {
    let tabs = |line: &Line| line.text.matches('\t').count();
    let is_end = |line: &Line| line.text == END_OF_COPY;
    let rows = || lines.iter().filter(|line| !line.text.is_empty() && !is_end(line));
    let width = tabs(rows().next()?);
    if width == 0 || rows().any(|line| tabs(line) != width) {
        return None;
    }
    let fields = || rows().flat_map(|line| line.text.split('\t'));
    let is_escaped = |field: &str| {
        let mut after = field.split("\\\\").flat_map(|rest| rest.split('\\').skip(1));
        field == "\\N" || after.all(|rest| rest.starts_with(['b', 'f', 'n', 'r', 't', 'v']))
    };
    let is_marked = lines.iter().any(is_end) || fields().any(|field| field == "\\N");
    let escapes = is_marked && fields().all(is_escaped);
    let left_open = |field: &str| field.starts_with('"') && field.matches('"').count() % 2 == 1;
    (escapes || fields().any(left_open)).then_some(Dialect {
        delimiter: '\t',
        quote: None,
        escapes,
        longest,
    })
}

fn delimiter(lines: &[Line], dialect: Dialect) -> char {
    let score = |lines, delimiter| score(lines, Dialect { delimiter, ..dialect });
    let present = |delimiter: char| {
        dialect.quote != Some(delimiter) && lines.iter().any(|line| line.text.contains(delimiter))
    };
    // A tab that does not occur stands for a table of one column.
    let tab = score(lines, '\t');
    let mut best = ('\t', tab);
    for delimiter in CANDIDATES.into_iter().filter(|&delimiter| present(delimiter)) {
        let score = score(lines, delimiter);
        // Blanks include tabs, so they also find the number in a field such as `item 7`.
        let only_finer = delimiter == BLANKS && tab.splits && 2 * tab.digits >= score.digits;
        if score > best.1 && !only_finer {
            best = (delimiter, score);
        }
    }
    best.0
}

fn score(lines: &[Line], dialect: Dialect) -> Score {
    let (sample, fault) = split(lines, dialect);
    let numeric = || sample.iter().filter(|row| row.numeric() > 0);
    let mut digits = 0;
    for row in numeric() {
        // Between words, a number is part of the prose.
        let is_text = |look: &Look| dialect.delimiter == BLANKS && *look == Look::Text;
        let prose = row.looks.iter().position(is_text)..row.looks.iter().rposition(is_text);
        for (at, field) in row.record.iter().enumerate() {
            if row.looks[at].is_numeric() && !prose.contains(&Some(at)) {
                digits += field.bytes().filter(u8::is_ascii_digit).count();
            }
        }
    }
    let splits = most_common(numeric().map(Sampled::filled)).is_some_and(|filled| filled > 1);
    Score { splits, digits, explains_failure: digits == 0 && fault.is_some() }
}
