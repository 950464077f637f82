//! The manifest: the one file that says which files make up the index.

use std::path::Path;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::part::records;
use super::shape::known;
use super::{
    Changes, Container, DeletedCount, FileKind, IdKind, MAX_LOG_BYTES, OptionRecord, PartManifest,
    PayloadKind, Schema, Section,
};
use crate::Result;

pub(crate) const MANIFEST_NAME: &str = "MANIFEST";
/// Six times what the most shards need.
pub(crate) const MAX_MANIFEST_BYTES: u64 = 16 << 20;
/// Far more than a writer lets pile up. Every part costs each search some time.
const MAX_PARTS: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Manifest {
    /// Oldest first. There is always one, though it may have no rows.
    pub parts: Vec<PartManifest>,
    /// `None` if the release that built the index did not record them.
    #[cfg_attr(not(feature = "build"), expect(dead_code, reason = "only merges need them"))]
    pub options: Option<Vec<OptionRecord>>,
    /// `None` as a build leaves it.
    pub state: Option<State>,
    /// `None` if the one part is all there is.
    pub changes: Option<Changes>,
    /// For each part, if there are changes.
    pub deleted: Vec<DeletedCount>,
    /// The length of the manifest's own file.
    pub bytes: u64,
    /// The tag of a section that this release may skip as a reader, but not as a writer.
    #[cfg(feature = "build")]
    pub unknown_to_writer: Option<u32>,
}

/// What a changed index remembers that its parts do not show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct State {
    pub generation: u64,
    /// One more than the highest number ever given as an id.
    pub next_id: u64,
    pub schema: Schema,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct StateRecord {
    generation: u64,
    next_id: u64,
    ids: u32,
    payloads: u32,
}

fn record<T: FromBytes>(file: &Container, bytes: &[u8], section: Section) -> Result<T> {
    let bytes = &bytes[file.range(section)?];
    T::read_from_bytes(bytes).map_err(|_| {
        let problem = format!("expected {} bytes, found {}", size_of::<T>(), bytes.len());
        file.corrupt(section.name(), problem)
    })
}

fn checked(path: &Path, bytes: &[u8]) -> Result<Container> {
    let file = Container::parse(path, bytes, bytes.len() as u64, FileKind::Manifest)?;
    file.verify(bytes).map(|()| file)
}

impl State {
    fn parse(file: &Container, bytes: &[u8]) -> Result<Self> {
        let StateRecord { generation, next_id, ids, payloads } =
            record(file, bytes, Section::State)?;
        let ids = (ids != 0).then(|| known(file, "ids", ids)).transpose()?;
        let schema = Schema { ids, payloads: known(file, "payloads", payloads)? };
        Ok(Self { generation, next_id, schema })
    }
}

impl Manifest {
    /// An index of one part.
    pub fn new(part: PartManifest, options: Option<Vec<OptionRecord>>) -> Self {
        Self {
            parts: vec![part],
            options,
            state: None,
            changes: None,
            deleted: Vec::new(),
            bytes: 0,
            #[cfg(feature = "build")]
            unknown_to_writer: None,
        }
    }

    /// Parses a whole manifest and checks all its checksums.
    pub fn parse(path: &Path, bytes: &[u8]) -> Result<Self> {
        let file = checked(path, bytes)?;
        let options =
            file.has(Section::BuildOptions).then(|| records(&file, bytes, Section::BuildOptions));
        let mut manifest = Self::new(PartManifest::parse(&file, bytes)?, options.transpose()?);
        manifest.bytes = bytes.len() as u64;
        #[cfg(feature = "build")]
        (manifest.unknown_to_writer = file.unknown_to_writer());
        let of_changes = [Section::Changes, Section::DeletedCounts, Section::Parts];
        let changed = of_changes.into_iter().any(|section| file.has(section));
        if changed {
            manifest.parse_changes(path, &file, bytes)?;
        }
        if changed || file.has(Section::State) {
            manifest.state = Some(State::parse(&file, bytes)?);
            manifest.check_parts(&file)?;
        }
        Ok(manifest)
    }

    fn parse_changes(&mut self, path: &Path, file: &Container, bytes: &[u8]) -> Result<()> {
        let ends: Vec<u64> = records(file, bytes, Section::PartEnds)?;
        if ends.len() >= MAX_PARTS {
            return Err(file.corrupt("part ends", format!("there are over {MAX_PARTS} parts")));
        }
        let (images, mut start) = (&bytes[file.range(Section::Parts)?], 0);
        for end in ends.into_iter().map(|end| usize::try_from(end).unwrap_or(usize::MAX)) {
            let image = images.get(std::mem::replace(&mut start, end)..end);
            let image = image.ok_or_else(|| file.corrupt("part ends", "one is out of range"))?;
            self.parts.push(PartManifest::parse(&checked(path, image)?, image)?);
        }
        file.expect("parts", start, images.len())?;

        let changes: Changes = record(file, bytes, Section::Changes)?;
        if changes.log.length > MAX_LOG_BYTES {
            return Err(file.corrupt("changes", "the log's length is past the limit"));
        }
        self.deleted = records(file, bytes, Section::DeletedCounts)?;
        file.expect("deleted counts", self.parts.len(), self.deleted.len())?;
        for (part, count) in self.parts.iter().zip(&self.deleted) {
            let (vectors, slots) = (count.vectors as usize, count.slots as usize);
            let copies = part.slots() - part.shape.vectors;
            let in_range = vectors <= part.shape.vectors
                && (vectors..=vectors + copies).contains(&slots)
                && (vectors == 0) == (slots == 0);
            if !in_range {
                return Err(file.corrupt("deleted counts", "one is out of range"));
            }
        }
        let any_deleted = self.deleted.iter().any(|count| count.vectors > 0);
        let kind = if any_deleted { FileKind::Deleted as u32 } else { 0 };
        file.expect("segment kind", kind, changes.deleted.kind)?;
        self.changes = Some(changes);
        Ok(())
    }

    fn check_parts(&self, file: &Container) -> Result<()> {
        let (first, schema) = (&self.parts[0].shape, self.schema());
        for shape in self.parts.iter().map(|part| &part.shape) {
            file.expect("dimensions", first.dimensions, shape.dimensions)?;
            file.expect("metric", first.metric, shape.metric)?;
            let agrees = schema.ids.is_some()
                && schema.has_text_ids() == (shape.ids == IdKind::Text)
                && [PayloadKind::None, schema.payloads].contains(&shape.payloads);
            if shape.vectors > 0 && !agrees {
                return Err(file.corrupt("state", "a part has other ids or payloads"));
            }
        }
        Ok(())
    }

    pub fn schema(&self) -> Schema {
        let shape = &self.parts[0].shape;
        let ids = (shape.vectors > 0).then_some(shape.ids);
        self.state.map_or(Schema { ids, payloads: shape.payloads }, |state| state.schema)
    }

    /// At least that of every file that is listed.
    pub fn generation(&self) -> u64 {
        let own = self.state.map_or(0, |state| state.generation);
        self.parts.iter().map(PartManifest::generation).fold(own, u64::max)
    }

    pub fn lists_same_files(&self, other: &Self) -> bool {
        let mut pairs = self.parts.iter().zip(&other.parts);
        (self.state, self.changes) == (other.state, other.changes)
            && self.parts.len() == other.parts.len()
            && pairs.all(|(own, other)| own.segments == other.segments)
    }
}

#[cfg(feature = "build")]
impl Manifest {
    pub fn file_names(&self) -> impl Iterator<Item = String> {
        let segments = self.parts.iter().flat_map(|part| &part.segments);
        let segments = segments.chain(self.changes.as_ref().and_then(Changes::deleted));
        let log = self.changes.map(|changes| changes.log.file_name());
        segments.map(super::Segment::file_name).chain(log)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let image = |part: &PartManifest, sections| {
            Container::new(FileKind::Manifest, 0, part.router().build_id).assemble(sections)
        };
        let mut sections = self.parts[0].sections();
        let mut add = |section, bytes: &[u8]| sections.push((section, bytes.to_vec()));
        if let Some(options) = &self.options {
            add(Section::BuildOptions, options.as_bytes());
        }
        if let Some(State { generation, next_id, schema }) = self.state {
            let (ids, payloads) = (schema.ids.map_or(0, |ids| ids as u32), schema.payloads as u32);
            add(Section::State, StateRecord { generation, next_id, ids, payloads }.as_bytes());
        }
        if let Some(changes) = &self.changes {
            let (mut ends, mut images) = (Vec::new(), Vec::new());
            for part in &self.parts[1..] {
                images.extend(image(part, part.sections()));
                ends.push(images.len() as u64);
            }
            add(Section::Changes, changes.as_bytes());
            add(Section::DeletedCounts, self.deleted.as_bytes());
            add(Section::PartEnds, ends.as_bytes());
            add(Section::Parts, &images);
        }
        image(&self.parts[0], sections)
    }
}
