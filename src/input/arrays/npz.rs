//! NumPy's `.npz`: a zip archive of `.npy` files.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::ops::Range;
use std::sync::Arc;

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::container::{self, Array, Container, Values};
use super::labelled::Labelled;
use super::window::Window;
use crate::input::base::{Options, Parsed, Part, Remarks, Stream, refuse, shown, unreadable};
use crate::input::binary::{Item, npy};
use crate::input::columns::Content;

struct Npz {
    file: Arc<File>,
    arrays: Vec<Array>,
    members: HashMap<String, Member>,
}

/// The zip crate lends out one member at a time, but vectors and ids are read side by side.
struct Member {
    range: Range<u64>,
    is_deflated: bool,
    checksum: u32,
}

pub(crate) fn open(stream: Stream, options: &Options, remarks: &mut Remarks) -> Parsed<Labelled> {
    let file = Arc::new(stream.into_file()?.0);
    let mut archive = ZipArchive::new(&*file)
        .map_err(|error| unreadable(error).within("no zip directory; it may be cut short"))?;
    let mut npz = Npz { file: file.clone(), arrays: Vec::new(), members: HashMap::new() };
    for at in 0..archive.len() {
        let entry = archive.by_index_raw(at).map_err(unreadable)?;
        let name = String::from_utf8_lossy(entry.name_raw());
        let Some(name) = name.strip_suffix(".npy").map(String::from) else { continue };
        let is_deflated = entry.compression() == CompressionMethod::DEFLATE;
        if entry.encrypted() || !(is_deflated || entry.compression() == CompressionMethod::STORE) {
            refuse!("{} is encrypted, or not compressed as NumPy does it", shown(&name));
        }
        let start = entry.data_start().unwrap_or_default();
        let range = start..start.saturating_add(entry.compressed_size());
        npz.members.insert(name.clone(), Member { range, is_deflated, checksum: entry.crc32() });
        let (shape, content) = match npy::Header::read(&mut npz.stream(&name)?) {
            Ok(header) => match header.item() {
                Ok(Item::Number(_) | Item::Boolean) => (header.shape, Content::Numbers),
                Ok(_) => (header.shape, Content::Text),
                Err(_) => (header.shape, Content::Other),
            },
            // Reading it says why, if it is wanted.
            Err(_) => (Vec::new(), Content::Other),
        };
        npz.arrays.push(Array { name, shape, content });
    }
    if npz.arrays.is_empty() {
        refuse!(
            "the file is a zip archive without NumPy arrays; unpack it, save a workbook as CSV, \
             or save PyTorch's tensors as safetensors"
        );
    }
    container::open(&npz, options, remarks)
}

impl Npz {
    fn stream(&self, name: &str) -> Parsed<Stream> {
        let member = &self.members[name];
        let stored = Window { file: self.file.clone(), range: member.range.clone() };
        let bytes: Box<dyn Read + Send> = if member.is_deflated {
            Box::new(DeflateDecoder::new(stored))
        } else {
            Box::new(stored)
        };
        Ok(Stream::of(Checked(CrcReader::new(bytes), member.checksum))?)
    }
}

impl Container for Npz {
    fn arrays(&self) -> &[Array] {
        &self.arrays
    }

    fn vectors(&self, array: &Array, remarks: &mut Remarks) -> Parsed<Box<dyn Part>> {
        Ok(Box::new(npy::open(self.stream(&array.name)?, remarks)?))
    }

    fn values(&self, array: &Array) -> Parsed<Values> {
        Ok(Box::new(npy::open_list(self.stream(&array.name)?)?))
    }
}

/// Fails at the end unless the bytes had this checksum.
struct Checked<R>(CrcReader<R>, u32);

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.0.read(buffer)? {
            0 if !buffer.is_empty() && self.0.crc().sum() != self.1 => {
                Err(io::Error::new(ErrorKind::InvalidData, "an array has the wrong checksum"))
            }
            count => Ok(count),
        }
    }
}
