//! Finding a table's delimiter: it is the one that turns the most digits into numbers.

use super::record::{BLANKS, Record};
use crate::input::base::Fault;
use crate::input::spelling::{Look, most_common};
use crate::input::text::lines::Line;

/// In order of preference, after the tab. The comma comes late, since it also occurs in numbers and lists.
const CANDIDATES: [char; 4] = [';', '|', ',', BLANKS];

/// Enough rows that a column of measurements is unlikely to look like a column of ids.
const SAMPLE_ROWS: usize = 1000;

/// A record of the sample.
pub(super) struct Sampled {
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
pub(super) fn split(lines: &[Line], delimiter: char) -> (Vec<Sampled>, Option<Fault>) {
    let mut lines = lines.iter().cloned();
    let mut sample = Vec::new();
    while let Some(line) = lines.next().filter(|_| sample.len() < SAMPLE_ROWS) {
        match Record::read(line, delimiter, || Ok(lines.next())) {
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

pub(crate) fn detect(lines: &[Line]) -> char {
    let present = |delimiter: char| lines.iter().any(|line| line.text.contains(delimiter));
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

fn score(lines: &[Line], delimiter: char) -> Score {
    let (sample, fault) = split(lines, delimiter);
    let numeric = || sample.iter().filter(|row| row.numeric() > 0);
    let mut digits = 0;
    for row in numeric() {
        // Between words, a number is part of the prose.
        let is_text = |look: &Look| delimiter == BLANKS && *look == Look::Text;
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
