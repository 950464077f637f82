//! From lines to the fields of a row.
//!
//! Beyond RFC 4180 this reads unquoted `[1, 2]` as one field, and refuses a quote that is never
//! closed, which CSV libraries let swallow the rest of the file.

use std::ops::Range;

use crate::input::base::{Parsed, refuse};
use crate::input::text::lines::{Line, Longest, MAX_FIELDS};

/// The delimiter that stands for any run of spaces and tabs.
pub(crate) const BLANKS: char = ' ';

/// How a table writes its fields.
#[derive(Clone, Copy)]
pub(crate) struct Dialect {
    pub delimiter: char,
    /// `None` if quotes are ordinary characters.
    pub quote: Option<char>,
    /// Whether backslashes escape, as in PostgreSQL's text.
    pub escapes: bool,
    pub longest: Longest,
}

#[derive(Clone, Default)]
pub(crate) struct Record {
    /// The line that it starts on.
    pub line: u64,
    pub undecodable: bool,
    /// Its first and last line, if a quoted field spans several.
    pub ends: Option<Box<[Line; 2]>>,
    text: String,
    /// Where each field is in `text`, and whether it was quoted.
    fields: Vec<(Range<usize>, bool)>,
}

impl Record {
    pub fn len(&self) -> usize {
        self.fields.len()
    }

    /// A field without the blanks around it; empty past the last.
    pub fn get(&self, at: usize) -> &str {
        self.verbatim(at).trim()
    }

    /// A field as an id or a payload, where blanks inside quotes count.
    pub fn content(&self, at: usize) -> &str {
        if self.is_quoted(at) { self.verbatim(at) } else { self.get(at) }
    }

    pub fn is_quoted(&self, at: usize) -> bool {
        self.fields.get(at).is_some_and(|field| field.1)
    }

    pub fn verbatim(&self, at: usize) -> &str {
        self.fields.get(at).map_or("", |(range, _)| &self.text[range.clone()])
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|at| self.get(at))
    }

    /// The number of fields up to the last that is not empty.
    pub fn width(&self) -> usize {
        (0..self.len()).rfind(|&at| !self.get(at).is_empty()).map_or(0, |last| last + 1)
    }

    /// The fields of one line, with quotes as ordinary characters.
    pub fn unquoted(line: Line, dialect: Dialect) -> Parsed<Self> {
        Self::read(line, Dialect { quote: None, ..dialect }, || Ok(None))
    }

    /// Reads the record that starts with `line`; `more` yields the lines after it.
    pub fn read(
        mut line: Line,
        dialect: Dialect,
        mut more: impl FnMut() -> Parsed<Option<Line>>,
    ) -> Parsed<Self> {
        let delimiter = dialect.delimiter;
        let mut record =
            Self { line: line.number, undecodable: line.undecodable, ..Self::default() };
        record.text.reserve(line.text.len());
        let splits = |c: char| c == delimiter || (delimiter == BLANKS && c == '\t');
        let pads = |c: char| matches!(c, ' ' | '\t') && (delimiter == BLANKS || c != delimiter);
        let mut at = 0;
        loop {
            if record.len() == MAX_FIELDS {
                refuse!("line {} has more than {MAX_FIELDS} fields", record.line);
            }
            let start = record.text.len();
            let padded = line.text.len() - line.text[at..].trim_start_matches(pads).len();
            if delimiter == BLANKS {
                at = padded;
            }
            // `="007"` is how people keep a spreadsheet from dropping the zeros.
            let opening = padded + usize::from(line.text[padded..].starts_with("=\""));
            let mut closed = None;
            if let Some(quote) = dialect.quote.filter(|&q| line.text[opening..].starts_with(q)) {
                let opened = line.number;
                let end = record.read_quoted(
                    &mut line,
                    opening + 1,
                    quote,
                    dialect.longest,
                    &mut more,
                )?;
                let rest = &line.text[end..];
                let next = if delimiter == BLANKS { rest } else { rest.trim_start_matches(pads) };
                if next.is_empty() || next.starts_with(splits) {
                    closed = Some(line.text.len() - next.len());
                } else if line.number != opened {
                    refuse!("line {opened} opens a quote that is not closed at the end of a field");
                }
            }
            let end = closed.unwrap_or_else(|| {
                // Text such as `"Hi," she said` only starts with a quote.
                record.text.truncate(start);
                let from = padded + list_length(&line.text[padded..]);
                let end = line.text[from..].find(splits).map_or(line.text.len(), |n| from + n);
                match dialect.escapes {
                    true => unescape(&line.text[at..end], &mut record.text),
                    false => record.text.push_str(&line.text[at..end]),
                }
                end
            });
            record.fields.push((start..record.text.len(), closed.is_some() || dialect.escapes));
            match line.text[end..].chars().next() {
                Some(delimiter) => at = end + delimiter.len_utf8(),
                None => return Ok(record),
            }
        }
    }

    /// Copies a quoted field that starts at `at`, and returns where it ends in its last line.
    fn read_quoted(
        &mut self,
        line: &mut Line,
        mut at: usize,
        mark: char,
        longest: Longest,
        more: &mut impl FnMut() -> Parsed<Option<Line>>,
    ) -> Parsed<usize> {
        let opened = line.number;
        loop {
            let rest = &line.text[at..];
            if let Some(quote) = rest.find(mark) {
                self.text.push_str(&rest[..quote]);
                at += quote + 1;
                if !line.text[at..].starts_with(mark) {
                    return Ok(at);
                }
                self.text.push(mark);
                at += 1;
                continue;
            }
            self.text.push_str(rest);
            self.text.push_str(line.ending);
            longest.check(self.text.len(), format_args!("the quote that line {opened} opens"))?;
            let Some(next) = more()? else {
                refuse!("line {opened} opens a quote that is never closed");
            };
            self.undecodable |= next.undecodable;
            self.ends.get_or_insert_with(|| Box::new([line.clone(), next.clone()]))[1] =
                next.clone();
            (*line, at) = (next, 0);
        }
    }
}

/// The length of the bracketed numbers that `text` starts with, or 0.
fn list_length(text: &str) -> usize {
    let close = match text.bytes().next() {
        Some(b'[') => b']',
        Some(b'{') => b'}',
        Some(b'(') => b')',
        _ => return 0,
    };
    let inner = text[1..].strip_prefix('[').unwrap_or(&text[1..]);
    // The letters are those of exponents, NaN, infinity and null.
    let numeric = |byte: &u8| b"0123456789.,;+- \teEnNaAiIfFtyul".contains(byte);
    let length = text.len() - inner.len() + inner.bytes().take_while(numeric).count();
    if text.as_bytes().get(length) == Some(&close) { length + 1 } else { 0 }
}

/// Appends a field of PostgreSQL's text, in which `\N` is null. It writes no other escapes than these.
fn unescape(field: &str, text: &mut String) {
    let mut letters = field.chars().filter(|_| field != "\\N");
    while let Some(letter) = letters.next() {
        text.push(match letter {
            '\\' => match letters.next().unwrap_or('\\') {
                'b' => '\x08',
                'f' => '\x0C',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'v' => '\x0B',
                other => other,
            },
            plain => plain,
        });
    }
}
