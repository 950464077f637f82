//! The bytes of one input: a file, a pipe or standard input, gunzipped where needed.

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::fault::{Fault, Parsed};
use super::format::Format;
use super::options::Options;
use super::pump::Pump;

/// Enough for every magic number, and to recognise UTF-16 without a byte-order mark.
const HEAD_BYTES: usize = 512;

enum Rest {
    /// Reads of a whole batch bypass the buffer; it is for headers and short rows.
    Buffered(BufReader<Box<dyn Read + Send>>),
    Pumped(Pump),
}

pub(crate) struct Stream {
    /// The format by the caller's word, the first bytes or the suffix.
    pub format: Option<Format>,
    /// The first bytes, which reading still yields.
    pub head: Vec<u8>,
    /// The file and its length, when it is regular and not compressed. It shares its position with
    /// the stream, so a reader uses one or the other.
    pub file: Option<(File, u64)>,
    head_read: usize,
    rest: Rest,
}

impl Stream {
    pub fn open(path: &Path, options: &Options) -> Parsed<Self> {
        let file = if is_stdin(path) { None } else { Some(File::open(path)?) };
        Self::open_with(path, file, options)
    }

    /// Reads `file`, or else standard input, as if it were at `path`.
    pub fn open_with(path: &Path, file: Option<File>, options: &Options) -> Parsed<Self> {
        let named = options.format.or_else(|| Format::of_path(path));
        let counted = named.is_some_and(Format::starts_with_count);
        let piped = |pipe: Box<dyn Read + Send>| match options.interactive && !counted {
            true => Self::new(Rest::Pumped(Pump::start(pipe)?)),
            false => Self::of(pipe),
        };
        let mut stream = match file {
            None => piped(Box::new(io::stdin()))?,
            Some(file) if !file.metadata()?.is_file() => piped(Box::new(file))?,
            Some(mut file) => {
                // Opening /dev/stdin may share a position that is not the start.
                let (is_whole, length) = (file.stream_position()? == 0, file.metadata()?.len());
                let stream = Self::of(file.try_clone()?)?;
                Self { file: is_whole.then_some((file, length)), ..stream }
            }
        };
        let gz_suffix = path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("gz"));
        if stream.head.starts_with(b"\x1f\x8b\x08") && (gz_suffix || !counted) {
            stream = Self::of(MultiGzDecoder::new(stream))?;
        }
        stream.format = options.format.or(Format::of_magic(&stream.head, counted)).or(named);
        Ok(stream)
    }

    pub fn of(bytes: impl Read + Send + 'static) -> io::Result<Self> {
        Self::new(Rest::Buffered(BufReader::new(Box::new(bytes))))
    }

    fn new(rest: Rest) -> io::Result<Self> {
        let mut stream = Self { format: None, head: Vec::new(), file: None, head_read: 0, rest };
        let (mut head, mut length) = (vec![0; HEAD_BYTES], 0);
        while length < HEAD_BYTES && !(head[..length].contains(&b'\n') && stream.is_idle()) {
            match stream.read_some(&mut head[length..])? {
                0 => break,
                count => length += count,
            }
        }
        head.truncate(length);
        Ok(Self { head, ..stream })
    }

    pub fn length(&self) -> Option<u64> {
        self.file.as_ref().map(|&(_, length)| length)
    }

    pub fn is_interactive(&self) -> bool {
        matches!(self.rest, Rest::Pumped(_))
    }

    /// Whether the input is interactive, and has nothing more for now.
    pub fn is_idle(&mut self) -> bool {
        match &mut self.rest {
            Rest::Pumped(pump) => self.head_read == self.head.len() && pump.is_idle(),
            Rest::Buffered(_) => false,
        }
    }

    /// What has arrived. It is nothing only at the end.
    pub fn read_some(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.read(buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }

    /// Fills the buffer unless the input ends first, and returns how many bytes it got.
    pub fn fill(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match self.read_some(&mut buffer[filled..])? {
                0 => break,
                count => filled += count,
            }
        }
        Ok(filled)
    }

    /// All that is left. Memory follows the bytes that exist, never a count in a header.
    pub fn rest(&mut self) -> io::Result<Vec<u8>> {
        let mut rest = Vec::new();
        self.read_to_end(&mut rest)?;
        Ok(rest)
    }

    /// For a format that is not read from start to end: the file itself, or else a temporary
    /// file of all that is left. With its length.
    pub fn into_file(mut self) -> Parsed<(File, u64)> {
        if let Some(file) = self.file.take() {
            return Ok(file);
        }
        let mut copy = temporary_file()?;
        let length = io::copy(&mut self, &mut copy)?;
        Ok((copy, length))
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match (&self.head[self.head_read..], &mut self.rest) {
            ([], Rest::Buffered(rest)) => rest.read(buffer),
            ([], Rest::Pumped(rest)) => rest.read(buffer),
            (mut head, _) => head.read(buffer).inspect(|count| self.head_read += count),
        }
    }
}

/// It has no name, so it is gone however the program ends.
pub(crate) fn temporary_file() -> Parsed<File> {
    tempfile::tempfile().map_err(|error| {
        let problem = format!("needs a temporary file in {:?}: {error}", std::env::temp_dir());
        Fault::Io(io::Error::new(error.kind(), problem))
    })
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}
