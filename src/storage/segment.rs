//! Opens the files of an index.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use memmap2::Mmap;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::mapping::{self, Access, Shared};
use crate::format::{
    Container, FileKind, HEADER_BYTES, MANIFEST_NAME, MAX_MANIFEST_BYTES, Manifest, Section,
    Segment,
};
use crate::{Error, Result};

/// Opens a file and reads at most `limit` bytes from its start.
pub(super) fn read_start(path: &Path, limit: u64) -> io::Result<(File, u64, Vec<u8>)> {
    // Opening a named pipe would wait for ever.
    if !std::fs::metadata(path)?.is_file() {
        return Err(io::Error::other("not a regular file"));
    }
    let file = File::open(path)?;
    let length = file.metadata()?.len();
    mapping::read_sparingly(&file);
    let mut start = Vec::with_capacity(length.min(limit) as usize);
    (&file).take(limit).read_to_end(&mut start)?;
    Ok((file, length, start))
}

pub(crate) fn read_manifest(directory: &Path) -> Result<Manifest> {
    let path = directory.join(MANIFEST_NAME);
    let (_, length, bytes) = read_start(&path, MAX_MANIFEST_BYTES).map_err(Error::io(&path))?;
    if length > MAX_MANIFEST_BYTES {
        let problem = format!("{length} bytes is past the limit of {MAX_MANIFEST_BYTES}");
        return Err(Error::corrupt(&path, "length", problem));
    }
    Manifest::parse(&path, &bytes)
}

/// A mapped segment whose header agrees with the manifest.
pub(crate) struct SegmentFile {
    pub container: Container,
    pub(super) map: Arc<Mmap>,
}

impl SegmentFile {
    pub fn open(
        directory: &Path,
        segment: &Segment,
        kind: FileKind,
        access: Access,
    ) -> Result<Self> {
        let path = directory.join(segment.file_name());
        // Read, not mapped: a fault in the mapping could fetch a whole huge page.
        let (file, length, start) =
            read_start(&path, HEADER_BYTES as u64).map_err(Error::io(&path))?;
        let container = Container::parse(&path, &start, length, kind)?;
        segment.check(&container)?;
        let map = mapping::map(&file, length as usize, access).map_err(Error::io(&path))?;
        Ok(Self { container, map })
    }

    /// A section of any whole number of `T`.
    pub fn array<T>(&self, section: Section) -> Result<Shared<T>>
    where
        T: FromBytes + Immutable + IntoBytes,
    {
        let range = self.container.range(section)?;
        let bytes = range.len();
        Shared::mapped(&self.map, range).ok_or_else(|| {
            let problem = format!("{bytes} bytes are not whole records of {}", size_of::<T>());
            self.container.corrupt(section.name(), problem)
        })
    }

    /// A section of exactly `rows` times `width` values of `T`.
    pub fn table<T>(&self, section: Section, rows: usize, width: usize) -> Result<Shared<T>>
    where
        T: FromBytes + Immutable + IntoBytes,
    {
        let array = self.array(section)?;
        let expected = (rows as u64).saturating_mul(width as u64);
        self.container.expect(section.name(), expected, array.len() as u64)?;
        Ok(array)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    /// From now on a fault reads only its own page.
    pub fn read_sparingly(&self) {
        mapping::fault_sparingly(&self.map);
    }

    /// Reads the whole file and checks its checksums.
    pub fn verify(&self) -> Result<()> {
        self.container.verify(&self.map)
    }
}
