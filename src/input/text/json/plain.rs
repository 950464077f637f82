//! A file as plain JSON, read only as far as is needed.
//!
//! It takes out what people and Python add to JSON: comments, trailing commas and bare `NaN`.

use super::scan::Depth;
use crate::input::base::{Parsed, refuse, shown};
use crate::input::text::lines::{Line, Lines, Longest};

/// Each bare word, and the string that stands for it. No writer escapes a letter, so these can
/// still be told from strings that the file has.
pub(super) const WORDS: [(&str, &str); 3] =
    [("NaN", r#""\u004eaN""#), ("Infinity", r#""\u0069nf""#), ("-Infinity", r#""-\u0069nf""#)];

#[derive(Clone, Copy, PartialEq)]
enum Within {
    Values,
    String,
    LineComment,
    BlockComment,
}

pub(super) struct Plain {
    lines: Lines,
    within: Within,
    text: String,
    /// How much of `text` has been consumed, and the line on which the rest starts.
    start: usize,
    pub line: u64,
    /// Whether any line so far had bytes that could not be decoded.
    pub undecodable: bool,
}

impl Plain {
    pub fn new(lines: Lines) -> Self {
        let line = lines.sample().first().map_or(1, |first| first.number);
        Self {
            lines,
            within: Within::Values,
            text: String::new(),
            start: 0,
            line,
            undecodable: false,
        }
    }

    pub fn longest(&self) -> Longest {
        self.lines.longest
    }

    /// What has been read and not consumed. Positions count from its start.
    pub fn ahead(&self) -> &str {
        &self.text[self.start..]
    }

    pub fn consume(&mut self, bytes: usize) {
        self.line += memchr::memchr_iter(b'\n', &self.ahead().as_bytes()[..bytes]).count() as u64;
        self.start += bytes;
    }

    /// Consumes blanks and commas, and returns the byte after them, or `None` at the end.
    pub fn peek(&mut self) -> Parsed<Option<u8>> {
        loop {
            self.consume(self.ahead().len() - self.ahead().trim_start_matches(is_gap).len());
            if !self.ahead().is_empty() || !self.pull()? {
                return Ok(self.ahead().bytes().next());
            }
        }
    }

    /// As [`peek`](Self::peek), from the position `at`, and consuming nothing.
    pub fn peek_from(&mut self, mut at: usize) -> Parsed<Option<u8>> {
        loop {
            at = self.ahead().len() - self.ahead()[at..].trim_start_matches(is_gap).len();
            self.longest().check(at, format_args!("line {}: the row", self.line))?;
            if at < self.ahead().len() || !self.pull()? {
                return Ok(self.ahead().as_bytes().get(at).copied());
            }
        }
    }

    /// Whether nothing has arrived of an interactive input after the position `at`.
    pub fn is_idle_from(&mut self, at: usize) -> Parsed<bool> {
        let is_over = |letter| is_gap(letter) || letter == ']';
        Ok(self.ahead()[at..].chars().all(is_over) && self.lines.is_idle()?)
    }

    /// Where the value ends that starts ahead, within `depth` open brackets. `None` if that is
    /// further than `limit`.
    pub fn end_of_value(&mut self, depth: usize, limit: usize) -> Parsed<Option<usize>> {
        let (mut depth, mut at, line) = (Depth::within(depth), 0, self.line);
        loop {
            let end = depth.feed(&self.ahead().as_bytes()[at..]);
            if let Some(end) = end.map_err(|fault| fault.within(format_args!("line {line}")))? {
                return Ok(Some(at + end).filter(|&end| end <= limit));
            }
            at = self.ahead().len();
            if at > limit {
                return Ok(None);
            } else if !self.pull()? {
                refuse!("line {line}: the row is not closed");
            }
        }
    }

    /// Consumes the value that starts ahead.
    pub fn take_value(&mut self) -> Parsed<String> {
        let Some(end) = self.end_of_value(0, self.longest().bytes())? else {
            let too_long = self.ahead().len().max(self.longest().bytes() + 1);
            self.longest().check(too_long, format_args!("line {}: the row", self.line))?;
            refuse!("line {}: the row is too long", self.line);
        };
        let value = self.ahead()[..end].to_owned();
        self.consume(end);
        Ok(value)
    }

    /// Reads on by a line or a piece of one. Returns false at the end.
    fn pull(&mut self) -> Parsed<bool> {
        let Some(line) = self.lines.next()? else { return Ok(false) };
        if self.start > self.text.len() / 2 {
            self.text.drain(..std::mem::take(&mut self.start));
        }
        self.undecodable |= line.undecodable;
        let mut rest = line.text.as_str();
        while !rest.is_empty() {
            rest = &rest[self.step(rest)..];
        }
        self.end_line(&line)?;
        Ok(true)
    }

    fn end_line(&mut self, line: &Line) -> Parsed<()> {
        match self.within {
            _ if line.continues => return Ok(()),
            Within::String => {
                let text = line.text.rsplit('"').next().unwrap_or_default();
                refuse!("line {}: the string {} is not closed", line.number, shown(text))
            }
            Within::LineComment => self.within = Within::Values,
            _ => {}
        }
        self.text.push('\n');
        Ok(())
    }

    /// Passes on some of `text`, and returns how much of it is done with.
    fn step(&mut self, text: &str) -> usize {
        let bytes = text.as_bytes();
        let (kept, skipped, within) = match (self.within, bytes) {
            (Within::LineComment, _) => (0, text.len(), Within::LineComment),
            (Within::BlockComment, _) => match text.find("*/") {
                Some(end) => (0, end + 2, Within::Values),
                None => (0, text.len(), Within::BlockComment),
            },
            (Within::String, _) => match memchr::memchr2(b'"', b'\\', bytes) {
                Some(at) if bytes[at] == b'"' => (at + 1, 0, Within::Values),
                Some(at) => {
                    let escaped = text[at + 1..].chars().next().map_or(0, char::len_utf8);
                    (at + 1 + escaped, 0, Within::String)
                }
                None => (text.len(), 0, Within::String),
            },
            (_, [b'#', ..] | [b'/', b'/', ..] | [b'`', b'`', b'`', ..]) => {
                (0, 1, Within::LineComment)
            }
            (_, [b'/', b'*', ..]) => (0, 2, Within::BlockComment),
            // The record separator of RFC 7464.
            (_, [0x1E, ..]) => (0, 1, Within::Values),
            (_, [b'"', ..]) => (1, 0, Within::String),
            (_, [b'}' | b']', ..]) => {
                if let Some(before) = self.ahead().trim_end().strip_suffix(',') {
                    let comma = self.start + before.len();
                    self.text.replace_range(comma..=comma, " ");
                }
                (1, 0, Within::Values)
            }
            _ => {
                if let Some((word, string)) = WORDS.iter().find(|word| text.starts_with(word.0)) {
                    self.text.push_str(string);
                    return word.len();
                }
                // A run of numbers with their commas, in one step: most of a file is this.
                let is_special = |byte: &u8| b"\"#/`\x1E}]NI".contains(byte);
                let run = 1 + bytes[1..].iter().position(is_special).unwrap_or(bytes.len() - 1);
                let signs_word = run > 1 && bytes[run - 1] == b'-' && bytes.get(run) == Some(&b'I');
                (run - usize::from(signs_word), 0, Within::Values)
            }
        };
        self.text.push_str(&text[..kept]);
        self.within = within;
        kept + skipped
    }
}

fn is_gap(letter: char) -> bool {
    letter == ',' || letter.is_whitespace()
}
