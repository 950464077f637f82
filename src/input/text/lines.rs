//! Decoded lines, whichever way they end.

use std::collections::VecDeque;

use super::decode::Decoding;
use crate::format::MAX_DIMENSIONS;
use crate::input::base::{Budget, Options, Parsed, Stream, refuse};
use crate::input::spelling::with_any_mark;

/// Room for 65,536 dimensions at full precision beside a payload of many megabytes.
const MAX_LINE_BYTES: usize = 64 << 20;
/// The widest vector, and room for other columns.
pub(super) const MAX_FIELDS: usize = MAX_DIMENSIONS + 1024;
const CHUNK_BYTES: usize = 64 << 10;

/// How much of a file decides how it is read. Long lines and open quotes stretch that a little, and
/// further only to see the first few rows.
pub(super) const SAMPLE_BYTES: usize = 512 << 10;
const STRETCHES: [(usize, usize); 2] = [(40, 2 << 20), (3, 16 << 20)];
/// A longer line of JSON is cut into pieces.
const PIECE_BYTES: usize = 256 << 10;
/// How many copies of a line are held while it is decoded, split and handed over.
const COPIES: u64 = 6;

/// The limit on a line, a quoted field or a row of JSON.
#[derive(Clone, Copy)]
pub(crate) struct Longest(pub Budget);

impl Longest {
    pub fn bytes(self) -> usize {
        (self.0.limit() / COPIES).min(MAX_LINE_BYTES as u64) as usize
    }

    pub fn check(self, bytes: usize, what: impl std::fmt::Display) -> Parsed<()> {
        if bytes > MAX_LINE_BYTES {
            refuse!("{what} is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20);
        }
        self.0.check(bytes as u64 * COPIES, what)
    }
}

#[derive(Clone)]
pub(crate) struct Line {
    /// Counted from 1, as editors do.
    pub number: u64,
    pub text: String,
    /// `\n`, `\r\n` or `\r`; empty for a last line without one.
    pub ending: &'static str,
    /// Whether U+FFFD in `text` stands for bytes that could not be decoded.
    pub undecodable: bool,
    /// Whether this is a piece that ends with a comma, and the next is of the same line.
    pub continues: bool,
}

pub(crate) struct Lines {
    /// Lines that were read ahead, and come next.
    sample: VecDeque<Line>,
    stream: Stream,
    decoding: Decoding,
    chunk: Vec<u8>,
    /// Decoded bytes, of which those from `start` are not yet part of a line.
    utf8: Vec<u8>,
    start: usize,
    ended: bool,
    number: u64,
    in_line: bool,
    /// Whether long lines come in pieces.
    pub in_pieces: bool,
    pub longest: Longest,
}

impl Lines {
    pub fn new(stream: Stream, options: &Options) -> Parsed<Self> {
        let decoding = Decoding::detect(&stream.head, options.encoding.as_deref())?;
        let chunk = vec![0; CHUNK_BYTES];
        Ok(Self {
            sample: VecDeque::new(),
            stream,
            decoding,
            chunk,
            utf8: Vec::new(),
            start: 0,
            ended: false,
            number: 0,
            in_line: false,
            in_pieces: false,
            longest: Longest(options.budget()),
        })
    }

    pub fn next(&mut self) -> Parsed<Option<Line>> {
        self.sample.pop_front().map_or_else(|| self.read(), |line| Ok(Some(line)))
    }

    /// Reads ahead, from the first line that is not blank. An interactive input is not waited for
    /// once a row has come.
    pub fn read_sample(&mut self) -> Parsed<()> {
        let mut earlier = std::mem::take(&mut self.sample);
        let (mut sample, mut bytes, mut rows, mut is_open) = (Vec::<Line>::new(), 0, 0, false);
        let mut has_row = false;
        while bytes < SAMPLE_BYTES
            || STRETCHES.iter().any(|&(least, most)| {
                let most = most.min(self.longest.bytes());
                !self.in_pieces && bytes < most && (rows < least || (is_open && least > 3))
            })
        {
            if earlier.is_empty() && has_row && !is_open && self.is_idle()? {
                break;
            }
            let Some(line) =
                earlier.pop_front().map_or_else(|| self.read(), |line| Ok(Some(line)))?
            else {
                break;
            };
            if !(sample.is_empty() && line.text.trim().is_empty()) {
                bytes += size_of::<Line>() + line.text.len();
                is_open ^= !self.in_pieces && line.text.matches('"').count() % 2 == 1;
                rows += usize::from(!is_open);
                has_row = has_row || has_number(&line.text);
                sample.push(line);
            }
        }
        sample.extend(earlier);
        self.sample = sample.into();
        Ok(())
    }

    /// Whether the input is interactive, and no line with anything on it has arrived.
    pub fn is_idle(&mut self) -> Parsed<bool> {
        if !self.stream.is_interactive() || self.sample.iter().any(|l| !l.text.trim().is_empty()) {
            return Ok(false);
        }
        loop {
            let waiting = self.utf8[self.start..].trim_ascii_start();
            if self.ended || waiting.len() > PIECE_BYTES << 4 || waiting.contains(&b'\n') {
                return Ok(false);
            } else if self.stream.is_idle() {
                return Ok(true);
            }
            self.refill()?;
        }
    }

    /// The lines read ahead that `next` has not yet given.
    pub fn sample(&self) -> &[Line] {
        // It is only ever shortened from the front, so it stays in one piece.
        self.sample.as_slices().0
    }

    pub fn sample_is_all(&self) -> bool {
        self.ended && self.start == self.utf8.len()
    }

    /// Drops the lines of the sample that come before line `number`.
    pub fn skip_to(&mut self, number: u64) {
        self.sample.drain(..self.sample().partition_point(|line| line.number < number));
    }

    fn read(&mut self) -> Parsed<Option<Line>> {
        let number = self.number + u64::from(!self.in_line);
        let (mut length, mut continues) = (0, false);
        let ending = loop {
            let rest = &self.utf8[self.start + length..];
            let end = memchr::memchr2(b'\n', b'\r', rest);
            if self.in_pieces
                && end.is_none()
                && length > PIECE_BYTES
                && let Some(comma) = memchr::memrchr(b',', rest)
            {
                (length, continues) = (length + comma + 1, true);
                break "";
            }
            length += end.unwrap_or(rest.len());
            self.longest.check(length, format_args!("line {number}"))?;
            match (&self.utf8[self.start + length..], self.ended) {
                ([b'\n', ..], _) => break "\n",
                ([b'\r', b'\n', ..], _) => break "\r\n",
                // Python writes this on Windows when a CSV file is opened without `newline=""`.
                ([b'\r', b'\r', b'\n', ..], _) => break "\r\r\n",
                ([] | [b'\r'] | [b'\r', b'\r'], false) => self.refill()?,
                ([], true) if length == 0 => return Ok(None),
                ([], true) => break "",
                _ => break "\r",
            }
        };
        let mut bytes = &self.utf8[self.start..][..length];
        self.start += length + ending.len();
        self.number = number;
        // Joining files with `cat` leaves byte-order marks at the start of later lines.
        while let Some(rest) = bytes.strip_prefix("\u{FEFF}".as_bytes()).filter(|_| !self.in_line) {
            bytes = rest;
        }
        self.in_line = continues;
        // DOS programs end a file with Ctrl-Z.
        if ending.is_empty() {
            bytes = bytes.strip_suffix(b"\x1A").unwrap_or(bytes);
        }
        // Scraped text has a stray zero now and then; binary data has many.
        if memchr::memchr_iter(0, bytes).nth(1).is_some() {
            refuse!("line {number} holds zero bytes, so it is not text; see --format");
        }
        let (text, undecodable) = match str::from_utf8(bytes) {
            Ok(text) => (text.to_owned(), false),
            Err(_) => (String::from_utf8_lossy(bytes).into_owned(), true),
        };
        Ok(Some(Line { number, text, ending, undecodable, continues }))
    }

    fn refill(&mut self) -> Parsed<()> {
        self.utf8.drain(..self.start);
        self.start = 0;
        // UTF-32 is decoded only in whole units.
        let length = match self.decoding {
            Decoding::Utf32(_) => self.stream.fill(&mut self.chunk)?,
            _ => self.stream.read_some(&mut self.chunk)?,
        };
        self.ended = length == 0;
        self.decoding.push(&self.chunk[..length], self.ended, &mut self.utf8);
        Ok(())
    }
}

/// Whether a line may be a row, as opposed to a header.
fn has_number(text: &str) -> bool {
    text.split([',', ';', '|', '\t', ' ', '"', ':', '[', ']', '{', '}', '(', ')'])
        .any(|field| with_any_mark(field).is_some())
}
