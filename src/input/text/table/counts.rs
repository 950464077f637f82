//! A line `rows,dimensions` above a table, which looks like a row of two dimensions.

use super::dialect::Sampled;
use super::reader::is_comment;
use crate::input::base::Remarks;
use crate::input::spelling::with_any_mark;

/// A first value that is the number of fewer rows than this may well be chance.
const MIN_COUNTED_ROWS: u64 = 10;

/// The number of rows, if the sample starts with such a line. `is_all` if it ends with the file.
pub(super) fn declared(sample: &[Sampled], is_all: bool, remarks: &mut Remarks) -> Option<u64> {
    let (first, below) = sample.split_first()?;
    let (rows, dimensions) = as_counts(first)?;
    let below = || below.iter().filter(|row| !is_comment(row));
    // There may be an id before the values.
    let fits = |row: &Sampled| {
        row.numeric() as u64 >= dimensions && row.filled() as u64 <= dimensions.saturating_add(1)
    };
    let seen = below().count() as u64;
    if dimensions < 2 || seen == 0 || !below().all(fits) {
        return None;
    } else if below().all(|row| row.filled() > 2) {
        return Some(rows);
    }
    // It may be a point, unless it is unlike those below it or counts many of them.
    let stands_out = seen >= 3 && below().all(|row| as_counts(row).is_none());
    let are_counts = match is_all {
        true => seen == rows && (stands_out || seen >= MIN_COUNTED_ROWS),
        false => seen <= rows && stands_out,
    };
    let line = first.record.line;
    if are_counts {
        remarks.note(format!(
            "read line {line} as the counts of rows and dimensions; if it is a row, use --header no"
        ));
    } else if stands_out {
        remarks.note(format!(
            "read line {line} as a row; if it counts the rows, the file does not hold {rows}"
        ));
    }
    are_counts.then_some(rows)
}

fn as_counts(row: &Sampled) -> Option<(u64, u64)> {
    let is_count = |value: &f32| *value >= 0.0 && value.fract() == 0.0;
    // Digits first, since an f32 holds only seven of them.
    let count = |at| {
        let text = row.record.get(at);
        text.parse().ok().or_else(|| with_any_mark(text).filter(is_count).map(|value| value as u64))
    };
    count(0).zip(count(1)).filter(|_| row.record.width() == 2)
}
