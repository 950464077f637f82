//! What every file has: a header, and a table of checksummed sections.

use std::ops::Range;
use std::path::{Path, PathBuf};

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::Section;
use crate::named::{Numbered, named_enum};
use crate::{Error, Result};

pub(crate) const MAGIC: [u8; 8] = *b"\x89NEARCUT";
pub(crate) const VERSION: u32 = 1;
/// The header and the longest table fit in the first page of a file.
pub(crate) const HEADER_BYTES: usize = 4096;
const MAX_SECTIONS: usize = (HEADER_BYTES - size_of::<Header>()) / size_of::<Entry>();
/// Two cache lines, which CPUs fetch as a pair.
const ALIGNMENT: u64 = 128;
/// A reader that does not know a section with this flag must refuse the file.
const REQUIRED: u32 = 1;
/// A writer that does not know a section of the manifest with this flag must not change the index.
#[cfg(feature = "build")]
const REQUIRED_TO_WRITE: u32 = 2;
/// Table entries set aside in each file, more than any kind has.
#[cfg(feature = "build")]
const TABLE_ENTRIES: usize = 22;

named_enum! {
    pub(crate) enum FileKind as "kind" {
        Manifest = 1 "manifest",
        Router = 2 "router",
        Overlap = 3 "overlap",
        Shard = 4 "shard",
        Deleted = 5 "deleted",
        Attributes = 6 "attributes",
    }
}

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Header {
    magic: [u8; 8],
    version: u32,
    kind: u32,
    required_features: u64,
    build_id: u64,
    length: u64,
    number: u32,
    sections: u32,
    reserved: [u32; 3],
    /// Of the fields above and the table.
    checksum: u32,
}

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Entry {
    tag: u32,
    flags: u32,
    offset: u64,
    length: u64,
    checksum: u32,
    reserved: u32,
}

impl Entry {
    /// In range of the file, and so of `usize`, once the container is parsed.
    fn range(&self) -> Range<usize> {
        self.offset as usize..(self.offset + self.length) as usize
    }

    fn name(&self) -> &'static str {
        Section::from_code(self.tag).map_or("optional section", Section::name)
    }
}

/// A file's header and table, checked against each other and the file's length.
#[derive(Clone, Debug)]
pub(crate) struct Container {
    path: PathBuf,
    header: Header,
    entries: Vec<Entry>,
}

impl Container {
    /// Parses the first [`HEADER_BYTES`] (or all) of a file of `length` bytes.
    pub fn parse(path: &Path, start: &[u8], length: u64, kind: FileKind) -> Result<Self> {
        let corrupt = |field, problem| Error::corrupt(path, field, problem);
        let Ok((header, table)) = Header::read_from_prefix(start) else {
            return Err(corrupt("header", format!("the file ends after {length} bytes")));
        };
        if header.magic != MAGIC {
            return Err(corrupt("magic", "this is not a nearcut file".into()));
        }
        if header.version > VERSION {
            let problem = format!("format version {}; this one reads {VERSION}", header.version);
            return Err(Error::Unsupported { path: path.to_owned(), problem });
        }
        if header.length != length || usize::try_from(length).is_err() {
            let problem = format!("expected {} bytes, found {length}", header.length);
            return Err(corrupt("length", problem));
        }
        let count = header.sections as usize;
        let entries = table.chunks_exact(size_of::<Entry>()).take(count.min(MAX_SECTIONS));
        let entries: Vec<_> = entries.flat_map(Entry::read_from_bytes).collect();
        if entries.len() != count {
            return Err(corrupt("section count", format!("{count} sections do not fit")));
        }
        let container = Self { path: path.to_owned(), header, entries };
        container.expect("header checksum", header.checksum, container.header_checksum())?;
        container.expect("version", VERSION, header.version)?;
        container.expect("kind", kind as u32, header.kind)?;
        if header.required_features != 0 {
            let features = header.required_features;
            return Err(container.unsupported(format!("unknown required features {features:#x}")));
        }
        container.check_table()?;
        Ok(container)
    }

    fn table_end(&self) -> usize {
        size_of::<Header>() + self.entries.as_bytes().len()
    }

    fn header_checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&self.header.as_bytes()[..size_of::<Header>() - size_of::<u32>()]);
        hasher.update(self.entries.as_bytes());
        hasher.finalize()
    }

    fn check_table(&self) -> Result<()> {
        let mut end = self.table_end() as u64;
        for (index, entry) in self.entries.iter().enumerate() {
            let Entry { tag, offset, length, .. } = *entry;
            if entry.flags & REQUIRED != 0 && Section::from_code(tag).is_none() {
                return Err(self.unsupported(format!("unknown required section {tag:#x}")));
            }
            if self.entries[..index].iter().any(|earlier| earlier.tag == tag) {
                return Err(self.corrupt(entry.name(), "the section is listed twice"));
            }
            let placed = offset >= end && offset.is_multiple_of(ALIGNMENT);
            end = offset.saturating_add(length);
            if !placed || end > self.header.length {
                let problem = format!("{length} bytes at offset {offset} are out of place");
                return Err(self.corrupt(entry.name(), problem));
            }
        }
        self.expect("length", end, self.header.length)
    }

    pub fn build_id(&self) -> u64 {
        self.header.build_id
    }

    /// The shard's number; zero in other files.
    pub fn number(&self) -> u32 {
        self.header.number
    }

    /// Stands for the whole file, since it covers every section's checksum.
    pub fn checksum(&self) -> u32 {
        self.header.checksum
    }

    pub fn length(&self) -> u64 {
        self.header.length
    }

    pub fn has(&self, section: Section) -> bool {
        self.entries.iter().any(|entry| entry.tag == section as u32)
    }

    pub fn range(&self, section: Section) -> Result<Range<usize>> {
        let entry = self.entries.iter().find(|entry| entry.tag == section as u32);
        entry
            .map(Entry::range)
            .ok_or_else(|| self.corrupt(section.name(), "the section is missing"))
    }

    /// Checks every byte after the table: each section's checksum, and that padding is zero.
    pub fn verify(&self, file: &[u8]) -> Result<()> {
        let again = Self::parse(&self.path, file, file.len() as u64, self.kind())?;
        self.expect("header checksum", self.checksum(), again.checksum())?;
        let mut end = self.table_end();
        for entry in &again.entries {
            let range = entry.range();
            if file[end..range.start].iter().any(|&byte| byte != 0) {
                return Err(self.corrupt(entry.name(), "the padding before it is not zero"));
            }
            end = range.end;
            let (expected, found) = (entry.checksum, crc32fast::hash(&file[range]));
            if found != expected {
                let problem = format!("expected checksum {expected:08x}, found {found:08x}");
                return Err(self.corrupt(entry.name(), problem));
            }
        }
        Ok(())
    }

    fn kind(&self) -> FileKind {
        FileKind::from_code(self.header.kind).unwrap_or(FileKind::Manifest)
    }

    pub fn corrupt(&self, field: &'static str, problem: impl Into<String>) -> Error {
        Error::corrupt(&self.path, field, problem)
    }

    pub fn unsupported(&self, problem: String) -> Error {
        Error::Unsupported { path: self.path.clone(), problem }
    }

    pub fn expect<T>(&self, field: &'static str, expected: T, found: T) -> Result<()>
    where
        T: PartialEq + std::fmt::Display,
    {
        if expected == found {
            return Ok(());
        }
        Err(self.corrupt(field, format!("expected {expected}, found {found}")))
    }
}

#[cfg(feature = "build")]
impl Container {
    /// An empty container, with room for its table.
    pub fn new(kind: FileKind, number: usize, build_id: u64) -> Self {
        let header = Header {
            magic: MAGIC,
            version: VERSION,
            kind: kind as u32,
            required_features: 0,
            build_id,
            length: (size_of::<Header>() + TABLE_ENTRIES * size_of::<Entry>()) as u64,
            number: number as u32,
            sections: 0,
            reserved: [0; 3],
            checksum: 0,
        };
        Self { path: PathBuf::new(), header, entries: Vec::new() }
    }

    /// Where the next section starts.
    pub fn next_offset(&self) -> u64 {
        self.header.length.next_multiple_of(ALIGNMENT)
    }

    pub fn push(&mut self, section: Section, length: u64, checksum: u32) {
        let (tag, offset) = (section as u32, self.next_offset());
        let flags = if section.is_required() { REQUIRED } else { 0 };
        self.entries.push(Entry { tag, flags, offset, length, checksum, reserved: 0 });
        self.header.length = offset + length;
        self.header.sections += 1;
        self.header.checksum = self.header_checksum();
    }

    /// A whole file of these sections.
    pub fn assemble(mut self, sections: Vec<(Section, Vec<u8>)>) -> Vec<u8> {
        let mut file = Vec::new();
        for (section, bytes) in sections {
            file.resize(self.next_offset() as usize, 0);
            self.push(section, bytes.len() as u64, crc32fast::hash(&bytes));
            file.extend(bytes);
        }
        let start = self.to_bytes();
        file[..start.len()].copy_from_slice(&start);
        file
    }

    /// The tag of a section that a change by this release would lose, and must not.
    pub fn unknown_to_writer(&self) -> Option<u32> {
        let flagged = self.entries.iter().filter(|entry| entry.flags & REQUIRED_TO_WRITE != 0);
        flagged.map(|entry| entry.tag).find(|&tag| Section::from_code(tag).is_none())
    }

    /// The header and the table, as they start the file.
    pub fn to_bytes(&self) -> Vec<u8> {
        [self.header.as_bytes(), self.entries.as_bytes()].concat()
    }
}
