//! Telling a table's title and header from its rows.

use super::dialect::Sampled;
use crate::input::base::Remarks;
use crate::input::columns::id_name;
use crate::input::spelling::{Look, is_digits, most_common};

/// More lines of title than any export writes.
const MAX_TITLE_ROWS: usize = 30;

/// Positions in the sample. What comes before `rows` and is not the header is a title.
pub(super) struct Top {
    pub header: Option<usize>,
    pub rows: usize,
}

/// `None` if nothing in the sample looks like a vector. `stated` is the user's word.
pub(super) fn find(sample: &[Sampled], stated: Option<bool>, remarks: &mut Remarks) -> Option<Top> {
    // From the end, because titles and headers come first.
    let numeric = || sample.iter().rev().filter(|row| row.numeric() > 0);
    let numbers = most_common(numeric().map(Sampled::numeric))?;
    let filled = most_common(numeric().map(Sampled::filled))?;
    let length = most_common(numeric().map(|row| row.record.len()))?;
    let is_comment = |row: &Sampled| row.record.get(0).starts_with('#') && row.filled() != filled;
    let is_row =
        |row: &Sampled| row.has_list() || (2 * row.numeric() >= numbers && !is_comment(row));
    let mut rows = sample.iter().position(is_row)?;

    // A title such as `Exported,2024` has numbers, but is narrower than the names below it.
    let wide = sample.iter().take(MAX_TITLE_ROWS).position(|row| row.filled() >= filled);
    if let Some(wide) = wide.filter(|&at| at > rows && sample[at].numeric() == 0)
        && !sample[..wide].iter().any(Sampled::has_list)
        && let Some(next) = sample[wide..].iter().position(is_row)
    {
        rows = wide + next;
    }

    let could_name = |&at: &usize| {
        let row = &sample[at];
        let unnamed_index = row.filled() + 1 == filled && row.record.len() == length;
        !is_rule(row)
            && row.numeric() * 2 < numbers.max(row.filled())
            && (2 * row.filled() > filled || unnamed_index)
    };
    // Of several, the first that is as wide as the rows; a comment only if there is no other.
    let rank = |&at: &usize| {
        let row = &sample[at];
        let named_id = row.record.iter().any(|name| id_name(name).is_some());
        (!row.record.get(0).starts_with('#'), row.filled() == filled, named_id)
    };
    let header = (0..rows).rev().filter(could_name).max_by_key(rank);
    // A broken first row must be reported, not taken for part of the title.
    let is_broken_row = |at: &usize| match header {
        Some(header) => *at > header && !is_rule(&sample[*at]) && !is_comment(&sample[*at]),
        None => sample[*at].numeric() > 0 && sample[*at].record.len() == length,
    };
    let rows = (0..rows).find(is_broken_row).unwrap_or(rows);
    Some(match (header, stated) {
        (_, Some(false)) => Top { header: None, rows: 0 },
        (Some(_), _) => Top { header, rows },
        (None, Some(true)) => Top { header: Some(rows), rows: rows + 1 },
        (None, None) if is_numbered_header(&sample[rows..], remarks) => {
            Top { header: Some(rows), rows: rows + 1 }
        }
        (None, None) => Top { header: None, rows },
    })
}

/// The line of dashes that database clients print below the header.
fn is_rule(row: &Sampled) -> bool {
    row.record.iter().all(|field| field.chars().all(|c| "-=:+".contains(c)))
}

/// pandas names columns `0,1,2` unless told otherwise, which also spells a row.
fn is_numbered_header(sample: &[Sampled], remarks: &mut Remarks) -> bool {
    fn numbers(row: &Sampled) -> impl Iterator<Item = &str> {
        row.record.iter().zip(&row.looks).filter(|field| *field.1 == Look::Number).map(|f| f.0)
    }
    let (first, rest) = (&sample[0], &sample[1..]);
    if first.has_list() || first.looks.contains(&Look::Unusable) || !numbers(first).all(is_digits) {
        return false;
    }
    let counts_from = |start| numbers(first).zip(start..).all(|(text, n)| text.parse() == Ok(n));
    let fractions_below = !rest.is_empty()
        && rest.iter().all(|row| numbers(row).filter(|text| is_digits(text)).count() <= 1)
        && rest.iter().all(|row| !numbers(row).all(is_digits));
    let unnamed_index = first.record.get(0).is_empty()
        && rest.first().is_some_and(|row| !row.record.get(0).is_empty());
    let named_id = first.record.iter().any(|name| id_name(name).is_some());
    if (unnamed_index && counts_from(0_usize)) || (named_id && (counts_from(0) || counts_from(1))) {
        return true;
    }
    let doubtful = (named_id && fractions_below) || (counts_from(0) && first.numeric() > 1);
    if doubtful {
        let (read, fix) = if fractions_below { ("column names", "no") } else { ("a row", "yes") };
        let line = first.record.line;
        remarks.note(format!("read line {line} as {read}; if that is wrong, use --header {fix}"));
    }
    doubtful && fractions_below
}
