//! What the fields of a sample look like, one at a time and as a column.

use super::list;
use super::number::{with_any_mark, with_mark};
use crate::input::columns::{Column, Content};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Look {
    Empty,
    Number,
    /// `NaN`, `NA`, `12%`: where a number belongs, but not one that a vector can hold.
    Unusable,
    /// Numbers in brackets.
    List,
    /// This many numbers without brackets.
    BareList(usize),
    Text,
}

impl Look {
    pub fn of(text: &str) -> Self {
        if text.is_empty() {
            return Self::Empty;
        }
        match with_any_mark(text) {
            Some(value) if value.is_finite() => return Self::Number,
            Some(_) => return Self::Unusable,
            None => {}
        }
        let markers = ["na", "n/a", "#n/a", "null", "none", "\\n", "#div/0!", "#value!", "#num!"];
        let amount = text.trim_matches(|c: char| "$€£¥%()-".contains(c) || c.is_whitespace());
        let pair = text.starts_with('(') && amount.contains([',', ' ']);
        if markers.iter().any(|marker| marker.eq_ignore_ascii_case(text))
            || (!pair && with_any_mark(amount).is_some())
        {
            return Self::Unusable;
        }
        let inner = list::unwrapped(text);
        let (items, mark) = list::items(inner.unwrap_or(text));
        let (mut count, mut numbers) = (0, 0);
        for item in items.take(crate::format::MAX_DIMENSIONS) {
            count += 1;
            numbers += usize::from(with_mark(item, mark).is_some());
        }
        match inner {
            // One bad value must not hide the list, or the message would not name it.
            Some(_) if numbers > 0 && 2 * numbers >= count => Self::List,
            // Two whole numbers are more often the ends of neighbours with decimal commas.
            None if numbers == count && (count > 2 || (count == 2 && text.contains('.'))) => {
                Self::BareList(count)
            }
            _ => Self::Text,
        }
    }

    pub fn is_numeric(self) -> bool {
        !matches!(self, Self::Empty | Self::Text)
    }
}

pub(crate) fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The whole number that `numpy.savetxt` spelt as `1.007000000000000000e+03`, if a float holds it exactly.
pub(crate) fn saved_integer(text: &str) -> Option<u64> {
    const MAX_EXACT: f64 = (1_u64 << 53) as f64;
    let is_spelt = text.len() == 24 && text.as_bytes()[20..22] == *b"e+" && !text.starts_with('-');
    let value: f64 = is_spelt.then(|| text.parse().ok())??;
    (value.fract() == 0.0 && value < MAX_EXACT).then_some(value as u64)
}

/// Describes a column by its fields in the sample.
pub(crate) fn survey<'a>(
    name: Option<String>,
    fields: impl Iterator<Item = (&'a str, Look)>,
) -> Column {
    let mut column = Column { name, whole: true, digits: true, ..Column::default() };
    let (mut numbers, mut unusable, mut lists, mut texts, mut padded) = (0, 0, 0, 0, false);
    let mut values = Vec::new();
    for (text, look) in fields {
        values.push(text);
        match look {
            Look::Empty => {}
            Look::Number => {
                numbers += 1;
                column.whole &= with_any_mark(text).is_some_and(|value| value.fract() == 0.0);
                column.digits &= is_digits(text) || saved_integer(text).is_some();
                padded |= is_digits(text) && text.len() > 1 && text.starts_with('0');
            }
            Look::Unusable => unusable += 1,
            Look::List | Look::BareList(_) => {
                lists += 1;
                if lists == 1 {
                    column.length = list::items(list::unwrapped(text).unwrap_or(text)).0.count();
                }
            }
            Look::Text => texts += 1,
        }
    }
    column.observe(values);
    column.content = if lists > 0 && lists >= texts && lists >= numbers {
        Content::Lists
    } else if numbers + unusable + texts == 0 {
        Content::Nothing
    } else if numbers > 0 && !column.digits && 4 * numbers >= texts {
        // A dimension with mistakes in it: reading it gives an error that names the first.
        Content::Numbers
    } else if (padded && column.digits) || texts > numbers || (texts > 0 && numbers == 0) {
        Content::Text
    } else {
        Content::Numbers
    };
    column.whole &= numbers > 0 && unusable == 0;
    column
}
