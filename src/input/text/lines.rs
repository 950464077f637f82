//! Decoded lines, whichever way they end.

use std::collections::VecDeque;

use super::decode::Decoding;
use crate::format::MAX_DIMENSIONS;
use crate::input::base::{Parsed, Stream, refuse};

/// Room for 65,536 dimensions at full precision beside a payload of many megabytes.
pub(super) const MAX_LINE_BYTES: usize = 64 << 20;
/// The widest vector, and room for other columns.
pub(super) const MAX_FIELDS: usize = MAX_DIMENSIONS + 1024;
const CHUNK_BYTES: usize = 64 << 10;

/// How much of a file decides how it is read. Long lines and open quotes stretch it to the maximum.
pub(super) const SAMPLE_BYTES: usize = 512 << 10;
const MAX_SAMPLE_BYTES: usize = 16 << 20;
const MIN_SAMPLE_LINES: usize = 40;

#[derive(Clone)]
pub(crate) struct Line {
    /// Counted from 1, as editors do.
    pub number: u64,
    pub text: String,
    /// `\n`, `\r\n` or `\r`; empty for a last line without one.
    pub ending: &'static str,
    /// Whether U+FFFD in `text` stands for bytes that could not be decoded.
    pub undecodable: bool,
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
}

impl Lines {
    pub fn new(stream: Stream, encoding: Option<&str>) -> Parsed<Self> {
        let decoding = Decoding::detect(&stream.head, encoding)?;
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
        })
    }

    pub fn next(&mut self) -> Parsed<Option<Line>> {
        self.sample.pop_front().map_or_else(|| self.read(), |line| Ok(Some(line)))
    }

    /// Reads ahead, from the first line that is not blank. Call it once, before `next`.
    pub fn read_sample(&mut self) -> Parsed<()> {
        let (mut sample, mut bytes, mut quotes) = (Vec::new(), 0, 0);
        while bytes < SAMPLE_BYTES
            || (bytes < MAX_SAMPLE_BYTES && (sample.len() < MIN_SAMPLE_LINES || quotes % 2 == 1))
        {
            let Some(line) = self.read()? else { break };
            if !(sample.is_empty() && line.text.trim().is_empty()) {
                bytes += size_of::<Line>() + line.text.len();
                quotes += line.text.matches('"').count();
                sample.push(line);
            }
        }
        self.sample = sample.into();
        Ok(())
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
        let number = self.number + 1;
        let mut length = 0;
        let ending = loop {
            let rest = &self.utf8[self.start + length..];
            length += memchr::memchr2(b'\n', b'\r', rest).unwrap_or(rest.len());
            if length > MAX_LINE_BYTES {
                refuse!("line {number} is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20);
            }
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
        while let Some(rest) = bytes.strip_prefix("\u{FEFF}".as_bytes()) {
            bytes = rest;
        }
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
        Ok(Some(Line { number, text, ending, undecodable }))
    }

    fn refill(&mut self) -> Parsed<()> {
        self.utf8.drain(..self.start);
        self.start = 0;
        let length = self.stream.fill(&mut self.chunk)?;
        self.ended = length < self.chunk.len();
        self.decoding.push(&self.chunk[..length], self.ended, &mut self.utf8);
        Ok(())
    }
}
