//! Attributes from a table of text, where the whole column decides what a field is: one `02139`
//! makes every postcode text.

use super::cell::is_digits;
use super::json::json_value;
use super::number::with_mark;
use crate::Value;

// A bit for each kind of value that a column may hold.
const BOOLEAN: u8 = 1;
const INTEGER: u8 = 2;
const FRACTION: u8 = 4;
/// Digits that a number would not give back: with leading zeros, or too many.
const CODE: u8 = 8;
const JSON: u8 = 16;
const WORDS: u8 = 32;
const QUOTED_WORDS: u8 = 64;

/// Missing in any column, unless quoted among words.
const MISSING: [&str; 8] = ["NaN", "nan", "NaT", "<NA>", "NULL", "null", "\\N", "#N/A"];
/// Among words these are missing only if the words have quotes and they do not, as R writes them.
/// `NA` is also Namibia.
const PERHAPS_MISSING: [&str; 4] = ["NA", "N/A", "n/a", "None"];

/// One field, and how its file writes.
#[derive(Clone, Copy)]
pub(crate) struct Spelt<'a> {
    pub text: &'a str,
    pub quoted: bool,
    /// `None` if it may be either.
    pub decimal_mark: Option<char>,
    /// PostgreSQL writes booleans as `t` and `f`.
    pub short_booleans: bool,
}

impl Spelt<'_> {
    /// Its value in a column that holds the `kinds`, to which its own is added. So a column is read
    /// twice: the values are right once `kinds` has seen every field.
    pub fn value(self, kinds: &mut u8) -> Value {
        let text = self.text;
        let perhaps = PERHAPS_MISSING.contains(&text);
        if perhaps || MISSING.contains(&text) {
            let among_words = *kinds & (WORDS | QUOTED_WORDS) != 0;
            let is_word = among_words && (self.quoted || (perhaps && *kinds & WORDS != 0));
            return if is_word { text.into() } else { Value::Null };
        } else if text.is_empty() {
            return Value::Null;
        }
        let (kind, value) = self.alone();
        *kinds |= kind;
        match value {
            // Past 2^53 a float would round it.
            Value::Integer(whole)
                if *kinds == INTEGER | FRACTION && whole.unsigned_abs() < 1 << 53 =>
            {
                Value::Float(whole as f64)
            }
            Value::Null => text.into(),
            value if *kinds == kind || *kinds == INTEGER | FRACTION => value,
            _ => text.into(),
        }
    }

    /// Its kind and, unless that is text, its value.
    fn alone(self) -> (u8, Value) {
        let text = self.text;
        let typed = match text {
            "true" | "True" | "TRUE" => Some((BOOLEAN, true.into())),
            "false" | "False" | "FALSE" => Some((BOOLEAN, false.into())),
            "t" | "f" if self.short_booleans => Some((BOOLEAN, (text == "t").into())),
            _ if text.starts_with(['[', '{']) => nested(text).map(|value| (JSON, value)),
            _ => self.number(),
        };
        typed.unwrap_or((if self.quoted { QUOTED_WORDS } else { WORDS }, Value::Null))
    }

    fn number(self) -> Option<(u8, Value)> {
        let (text, unsigned) = (self.text, self.text.strip_prefix('-').unwrap_or(self.text));
        let is_padded = matches!(unsigned.as_bytes(), [b'0', b'0'..=b'9', ..]);
        if is_digits(unsigned) {
            let whole = text.parse().ok().filter(|_| !is_padded);
            return Some(
                whole.map_or((CODE, Value::Null), |whole| (INTEGER, Value::Integer(whole))),
            );
        }
        let is_infinite = ["inf", "Inf", "Infinity"].contains(&unsigned);
        let starts_well = unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let mark = text.chars().rfind(|&letter| letter == ',' || letter == '.').unwrap_or('.');
        let is_marked_well = !text.contains(mark) || self.decimal_mark.is_none_or(|m| m == mark);
        if !(is_infinite || (starts_well && is_marked_well && !is_padded)) {
            return None;
        }
        // Thousands may be grouped before a decimal mark. Without one, `1,234` may be a list.
        with_mark(text, mark).filter(|_| text.contains(mark) || !text.contains([' ', '\'']))?;
        let is_kept =
            |letter: &char| letter.is_ascii_alphanumeric() || ['-', '+', mark].contains(letter);
        let value: f64 =
            String::from_iter(text.chars().filter(is_kept)).replace(',', ".").parse().ok()?;
        (value.is_finite() || is_infinite).then_some((FRACTION, value.into()))
    }
}

/// Whether a column of these kinds would be numbers, but for some words.
pub(crate) fn mixes_numbers_and_words(kinds: u8) -> bool {
    kinds & (INTEGER | FRACTION) != 0 && kinds & (WORDS | QUOTED_WORDS) != 0
}

/// JSON, or a list of plain strings as Python prints one.
fn nested(text: &str) -> Option<Value> {
    let printed = || (!text.contains(['"', '\\'])).then(|| text.replace('\'', "\""));
    json_value(text).ok().or_else(|| json_value(&printed()?).ok())
}
