//! The bytes of one input: a file, a pipe or standard input, gunzipped where needed.

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::fault::Parsed;
use super::format::Format;

/// Enough for every magic number, and to recognise UTF-16 without a byte-order mark.
const HEAD_BYTES: u64 = 512;

pub(crate) struct Stream {
    /// The format by the caller's word, the first bytes or the suffix.
    pub format: Option<Format>,
    /// The first bytes, which reading still yields.
    pub head: Vec<u8>,
    /// The file and its length, when it is regular and not compressed. It shares its position with
    /// the stream, so a reader uses one or the other.
    pub file: Option<(File, u64)>,
    bytes: Box<dyn Read + Send>,
}

impl Stream {
    pub fn open(path: &Path, format: Option<Format>) -> Parsed<Self> {
        let named = format.or_else(|| Format::of_path(path));
        let mut stream = if is_stdin(path) {
            Self::new(Box::new(io::stdin()))?
        } else {
            let mut file = File::open(path)?;
            let metadata = file.metadata()?;
            let mut stream = Self::new(Box::new(file.try_clone()?))?;
            if metadata.is_file() {
                // Opening /dev/stdin may share a position that is not the start.
                let whole = file.stream_position()? == stream.head.len() as u64;
                stream.file = whole.then_some((file, metadata.len()));
            }
            stream
        };
        let counted = named.is_some_and(Format::starts_with_count);
        let gz_suffix = path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("gz"));
        if stream.head.starts_with(b"\x1f\x8b\x08") && (gz_suffix || !counted) {
            stream = Self::new(Box::new(MultiGzDecoder::new(stream.bytes)))?;
        }
        stream.format = format.or(Format::of_magic(&stream.head)).or(named);
        Ok(stream)
    }

    fn new(mut bytes: Box<dyn Read + Send>) -> io::Result<Self> {
        let mut head = Vec::new();
        bytes.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        // Reads of a whole batch bypass the buffer; it is for headers and short rows.
        let bytes = Box::new(Cursor::new(head.clone()).chain(BufReader::new(bytes)));
        Ok(Self { format: None, head, file: None, bytes })
    }

    pub fn length(&self) -> Option<u64> {
        self.file.as_ref().map(|&(_, length)| length)
    }

    /// Fills the buffer unless the input ends first, and returns how many bytes it got.
    pub fn fill(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.bytes.read(&mut buffer[filled..]) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }

    /// All that is left. Memory follows the bytes that exist, never a count in a header.
    pub fn rest(&mut self) -> io::Result<Vec<u8>> {
        let mut rest = Vec::new();
        self.bytes.read_to_end(&mut rest)?;
        Ok(rest)
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer)
    }
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}
