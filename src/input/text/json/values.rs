//! Cuts JSON text into its rows, whether they come a line each, indented, or in one outer array.
//!
//! It also takes out what people and Python add to JSON: comments, trailing commas and bare `NaN`.

use crate::input::base::{Parsed, refuse, shown};
use crate::input::text::lines::{Line, Lines, MAX_LINE_BYTES};

/// The nesting that serde_json allows.
const MAX_DEPTH: usize = 128;

/// An object or an array with balanced brackets.
pub(super) struct Value {
    /// The line that it starts on.
    pub line: u64,
    pub text: String,
    pub undecodable: bool,
}

pub(super) struct Values {
    lines: Lines,
    /// The line being cut, and how much of it is used.
    line: Option<(Line, usize)>,
    /// The line on which the outer array opened, while inside it.
    outer: Option<u64>,
    in_comment: bool,
}

impl Values {
    pub fn new(lines: Lines) -> Self {
        Self { lines, line: None, outer: None, in_comment: false }
    }

    pub fn next(&mut self) -> Parsed<Option<Value>> {
        let mut value = Value { line: 0, text: String::new(), undecodable: false };
        let mut depth = 0;
        loop {
            let (line, mut at) = match self.line.take() {
                Some(rest) => rest,
                None => match (self.lines.next()?, self.outer) {
                    (Some(line), _) => (line, 0),
                    (None, _) if depth > 0 => refuse!("line {}: the row is not closed", value.line),
                    (None, Some(line)) => refuse!("line {line}: the array of rows is not closed"),
                    (None, None) => return Ok(None),
                },
            };
            while at < line.text.len() {
                let (length, token) = self.token(&line.text[at..], line.number)?;
                at += length;
                match (token, depth) {
                    ("", _) | (",", 0) => {}
                    (_, 0) if token.trim().is_empty() => {}
                    ("]", 0) if self.outer.is_some() => self.outer = None,
                    ("{" | "[", 1) if self.outer.is_none() && value.text.trim_end() == "[" => {
                        self.outer = Some(value.line);
                        (value.line, value.text) = (line.number, token.into());
                    }
                    ("{" | "[", MAX_DEPTH) => {
                        refuse!("line {}: nested more than {MAX_DEPTH} deep", value.line)
                    }
                    ("{" | "[", _) => {
                        if depth == 0 {
                            value.line = line.number;
                        }
                        depth += 1;
                        value.text.push_str(token);
                    }
                    (_, 0) => {
                        let (number, text) = (line.number, shown(&line.text[at - length..]));
                        refuse!("line {number}: expected a JSON object or array, found {text}")
                    }
                    ("}" | "]", _) => {
                        if let Some(kept) = value.text.trim_end().strip_suffix(',') {
                            value.text.truncate(kept.len());
                        }
                        value.text.push_str(token);
                        depth -= 1;
                        if depth == 0 {
                            value.undecodable |= line.undecodable;
                            self.line = Some((line, at));
                            return Ok(Some(value));
                        }
                    }
                    _ => value.text.push_str(token),
                }
            }
            if depth > 0 {
                value.undecodable |= line.undecodable;
                value.text.push('\n');
            }
            if value.text.len() > MAX_LINE_BYTES {
                refuse!(
                    "line {}: the row is not closed within {} MiB",
                    value.line,
                    MAX_LINE_BYTES >> 20
                );
            }
        }
    }

    /// How many bytes the first token of `text` takes, and what stands for it in plain JSON.
    fn token<'a>(&mut self, text: &'a str, line: u64) -> Parsed<(usize, &'a str)> {
        if self.in_comment {
            let end = text.find("*/");
            self.in_comment = end.is_none();
            return Ok((end.map_or(text.len(), |end| end + 2), ""));
        }
        let words = [("NaN", "\"NaN\""), ("Infinity", "\"inf\""), ("-Infinity", "\"-inf\"")];
        if let Some((word, quoted)) = words.iter().find(|(word, _)| text.starts_with(word)) {
            return Ok((word.len(), quoted));
        }
        let bytes = text.as_bytes();
        let length = match bytes {
            [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..] => return Ok((text.len(), "")),
            [b'/', b'*', ..] => {
                self.in_comment = true;
                return Ok((2, ""));
            }
            // The record separator of RFC 7464.
            [0x1E, ..] => return Ok((1, "")),
            [b'"', ..] => match string_length(bytes) {
                Some(length) => length,
                None => refuse!("line {line}: the string {} is not closed", shown(&text[1..])),
            },
            // A run of numbers with their commas, in one step: most of a file is this.
            [b'0'..=b'9' | b'-', ..] => {
                let run =
                    bytes.iter().take_while(|b| matches!(b, b'0'..=b'9' | b'+'..=b'.' | b' '));
                let length = run.count();
                length - usize::from(length > 1 && bytes[length - 1] == b'-')
            }
            _ => text.chars().next().map_or(0, char::len_utf8),
        };
        Ok((length, &text[..length]))
    }
}

/// The length of the string that `bytes` starts with, quotes included.
fn string_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr::memchr2(b'"', b'\\', bytes.get(at..)?)?;
        if bytes[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}
