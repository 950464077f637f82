//! One number, as programs and spreadsheets in any locale write it.

use crate::input::base::{Parsed, refuse, shown};

/// Longer than any number that needs more than `str::parse`; it spares copying prose.
const MAX_SPELLING_BYTES: usize = 400;

/// The value of `text` when `mark` is the decimal mark. Thousands may be grouped, in threes only.
pub(crate) fn with_mark(text: &str, mark: char) -> Option<f32> {
    if (mark == '.' || !text.contains('.'))
        && let Ok(value) = text.parse()
    {
        return Some(value);
    }
    if text.len() > MAX_SPELLING_BYTES {
        return None;
    }
    let text = text.replace(['\u{2212}', '\u{2013}'], "-");
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let sign = &text[..text.len() - unsigned.len()];
    let (whole, fraction) = unsigned.split_once(mark).unwrap_or((unsigned, "0"));
    if !fraction.starts_with(|digit: char| digit.is_ascii_digit()) || unsigned.is_empty() {
        return None;
    }
    if !unsigned.contains([mark, '.', ',']) && unsigned.contains(['e', 'E']) {
        return text.parse().ok();
    }
    let groups: Vec<_> = whole.split([',', '.', '\'', '’', ' ', '\u{A0}', '\u{202F}']).collect();
    let grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if groups.len() > 1 && !grouped {
        return None;
    }
    format!("{sign}{}.{fraction}", groups.concat()).parse().ok()
}

/// The value under either mark, a point first.
pub(crate) fn with_any_mark(text: &str) -> Option<f32> {
    with_mark(text, '.').or_else(|| with_mark(text, ','))
}

/// The decimal mark under which alone `text` is a number.
pub(crate) fn proven_mark(text: &str) -> Option<char> {
    if !text.contains(['.', ',']) {
        return None;
    }
    match (with_mark(text, '.'), with_mark(text, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

/// Reads the numbers of one file, which all have the same decimal mark.
pub(crate) struct Numbers {
    /// `None` until the user or a number settles it.
    pub mark: Option<char>,
}

impl Numbers {
    pub fn parse(&mut self, text: &str) -> Parsed<f32> {
        if self.mark.is_none() && text.contains(['.', ',']) {
            self.mark = proven_mark(text);
            if self.mark.is_none() && text.contains(',') && with_any_mark(text).is_some() {
                refuse!(
                    "{} may have a decimal comma or a thousands separator; \
                     say which with --decimal , or --decimal .",
                    shown(text)
                );
            }
        }
        let mark = *match text.contains('.') {
            true => self.mark.get_or_insert('.'),
            false => self.mark.as_ref().unwrap_or(&'.'),
        };
        match with_mark(text, mark) {
            None if with_any_mark(text).is_some() => refuse!(
                "{} is not a number when the decimal mark is {mark:?}; see --decimal",
                shown(text)
            ),
            value => finite(value, text),
        }
    }
}

/// The `value` that `text` was parsed to, or why it cannot be part of a vector.
pub(crate) fn finite(value: Option<f32>, text: &str) -> Parsed<f32> {
    match value {
        Some(value) if value.is_finite() => Ok(value),
        Some(value) if value.is_nan() => refuse!("the value is NaN"),
        Some(_) => refuse!("{} is infinite, or too large for f32", shown(text)),
        None if text.is_empty() => refuse!("the value is missing"),
        None => refuse!("{} is not a number", shown(text)),
    }
}
