//! What the manifest says of one part: all that one build makes.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{CalibrationPoint, Container, FileKind, Section, Shape, StoppingPoint, SweepRecord};
use crate::Result;

/// Far more than a build measures. It bounds the work of looking up a recall.
const MAX_CALIBRATION_POINTS: usize = 4096;

/// What the manifest knows of a segment. The name follows from it, so no file can name a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Segment {
    pub kind: u32,
    pub number: u32,
    pub generation: u64,
    pub build_id: u64,
    pub length: u64,
    pub checksum: u32,
    /// In a shard, its vectors and copies; else zero.
    pub slots: u32,
}

impl Segment {
    pub fn file_name(&self) -> String {
        Self::name_for(self.generation, self.kind, self.number as usize)
    }

    pub fn name_for(generation: u64, kind: u32, number: usize) -> String {
        match kind {
            _ if kind == FileKind::Router as u32 => format!("{generation:06}-router.seg"),
            _ if kind == FileKind::Overlap as u32 => format!("{generation:06}-overlap.seg"),
            _ if kind == FileKind::Deleted as u32 => format!("{generation:06}-deleted.seg"),
            _ if kind == FileKind::Attributes as u32 => format!("{generation:06}-attributes.seg"),
            _ => format!("{generation:06}-shard-{number}.seg"),
        }
    }

    /// Refuses a file that is sound in itself but is not the one that the manifest lists.
    pub fn check(&self, file: &Container) -> Result<()> {
        let (expected, found) = (self.build_id, file.build_id());
        if expected != found {
            let problem = format!("expected {expected:016x}, found another build's {found:016x}");
            return Err(file.corrupt("build id", problem));
        }
        file.expect("number", self.number, file.number())?;
        file.expect("length", self.length, file.length())?;
        file.expect("header checksum", self.checksum, file.checksum())
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PartManifest {
    pub shape: Shape,
    /// The router, the overlap map, the shards in order, and then the attributes if there are any.
    pub segments: Vec<Segment>,
    pub calibration: Vec<CalibrationPoint>,
    /// `None` if the build knew of none, and empty if it found no use for any.
    pub stopping_rules: Option<Vec<StoppingPoint>>,
    pub sweeps: Sweeps,
}

/// When searches sweep, and when they stop. Both are empty if none does.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sweeps {
    pub records: Vec<SweepRecord>,
    pub rules: Vec<StoppingPoint>,
}

impl Sweeps {
    fn parse(file: &Container, bytes: &[u8]) -> Result<Self> {
        if !file.has(Section::Sweeps) {
            return Ok(Self::default());
        }
        let rules = records(file, bytes, Section::SweepRules)?;
        check_rules(file, Section::SweepRules, &rules)?;
        let records: Vec<SweepRecord> = records(file, bytes, Section::Sweeps)?;
        let sound = |record: &SweepRecord| {
            let mut shares = record.recalls.iter().chain([&record.overlooked]);
            record.k >= 1
                && shares.all(|share| (0.0..=1.0).contains(share))
                && (1.0..=64.0).contains(&record.depth)
                && (0.0..=16.0).contains(&record.deviations)
        };
        let ascending = records.is_sorted_by(|a, b| a.k < b.k);
        if records.len() > MAX_CALIBRATION_POINTS || !ascending || !records.iter().all(sound) {
            return Err(file.corrupt("sweeps", "a record is out of range or out of order"));
        }
        Ok(Self { records, rules })
    }
}

fn check_rules(file: &Container, section: Section, points: &[StoppingPoint]) -> Result<()> {
    let sound = |point: &StoppingPoint| {
        let usable = |limit: &f32| *limit > 0.0 && limit.is_finite();
        point.k >= 1 && point.distance.is_finite() && point.limits.iter().all(usable)
    };
    let ascending = points.is_sorted_by(|a, b| (a.k, a.distance) < (b.k, b.distance));
    if points.len() > MAX_CALIBRATION_POINTS || !ascending || !points.iter().all(sound) {
        return Err(file.corrupt(section.name(), "a point is out of range or out of order"));
    }
    Ok(())
}

pub(super) fn records<T: FromBytes>(
    file: &Container,
    bytes: &[u8],
    section: Section,
) -> Result<Vec<T>> {
    let bytes = &bytes[file.range(section)?];
    file.expect(section.name(), bytes.len().next_multiple_of(size_of::<T>()), bytes.len())?;
    Ok(bytes.chunks_exact(size_of::<T>()).flat_map(T::read_from_bytes).collect())
}

impl PartManifest {
    /// Reads the part's sections from `bytes`, whose checksums are known to be good.
    pub fn parse(file: &Container, bytes: &[u8]) -> Result<Self> {
        let mut manifest = Self {
            shape: Shape::parse(file, &bytes[file.range(Section::Shape)?])?,
            segments: records(file, bytes, Section::Segments)?,
            calibration: records(file, bytes, Section::Calibration)?,
            stopping_rules: (file.range(Section::StoppingRules).ok())
                .map(|_| records(file, bytes, Section::StoppingRules))
                .transpose()?,
            sweeps: Sweeps::parse(file, bytes)?,
        };
        manifest.check_segments(file)?;
        if file.has(Section::AttributeSegment) {
            let listed: Vec<Segment> = records(file, bytes, Section::AttributeSegment)?;
            file.expect("attribute segment", 1, listed.len())?;
            file.expect("segment kind", FileKind::Attributes as u32, listed[0].kind)?;
            manifest.segments.extend(listed);
        }
        manifest.check_calibration(file)?;
        check_rules(file, Section::StoppingRules, manifest.stopping_points())?;
        Ok(manifest)
    }

    /// What [`parse`](Self::parse) reads.
    #[cfg(feature = "build")]
    pub fn sections(&self) -> Vec<(Section, Vec<u8>)> {
        let mut sections = vec![
            (Section::Shape, self.shape.to_bytes()),
            (Section::Segments, self.segments[..2 + self.shape.shards].as_bytes().to_vec()),
            (Section::Calibration, self.calibration.as_bytes().to_vec()),
        ];
        let rules = self.stopping_rules.as_ref();
        sections.extend(rules.map(|rules| (Section::StoppingRules, rules.as_bytes().to_vec())));
        if !self.sweeps.records.is_empty() {
            sections.push((Section::Sweeps, self.sweeps.records.as_bytes().to_vec()));
            sections.push((Section::SweepRules, self.sweeps.rules.as_bytes().to_vec()));
        }
        let attributes = self.attributes().map(|segment| segment.as_bytes().to_vec());
        sections.extend(attributes.map(|segment| (Section::AttributeSegment, segment)));
        sections
    }

    fn check_segments(&self, file: &Container) -> Result<()> {
        file.expect("segments", self.shape.shards + 2, self.segments.len())?;
        file.expect("segment kind", FileKind::Router as u32, self.router().kind)?;
        file.expect("segment kind", FileKind::Overlap as u32, self.overlap().kind)?;
        for (number, shard) in self.shards().iter().enumerate() {
            file.expect("segment kind", FileKind::Shard as u32, shard.kind)?;
            file.expect("segment number", number, shard.number as usize)?;
            if shard.slots as usize > self.shape.layout.max_slots() {
                let problem = format!("{} slots do not fit the slot bits", shard.slots);
                return Err(file.corrupt("segment slots", problem));
            }
        }
        if self.slots() < self.shape.vectors {
            let problem = format!("{} do not fit in {} slots", self.shape.vectors, self.slots());
            return Err(file.corrupt("vectors", problem));
        }
        Ok(())
    }

    fn check_calibration(&self, file: &Container) -> Result<()> {
        let points = &self.calibration;
        let sound = |point: &CalibrationPoint| {
            point.k >= 1 && point.ef >= 1 && (0.0..=1.0).contains(&point.recall)
        };
        let ascending = points.is_sorted_by_key(|point| (point.k, point.ef));
        if points.len() > MAX_CALIBRATION_POINTS || !ascending || !points.iter().all(sound) {
            return Err(file.corrupt("calibration", "a point is out of range or out of order"));
        }
        Ok(())
    }

    pub fn stopping_points(&self) -> &[StoppingPoint] {
        self.stopping_rules.as_deref().unwrap_or_default()
    }

    pub fn router(&self) -> &Segment {
        &self.segments[0]
    }

    pub fn overlap(&self) -> &Segment {
        &self.segments[1]
    }

    pub fn shards(&self) -> &[Segment] {
        &self.segments[2..2 + self.shape.shards]
    }

    pub fn attributes(&self) -> Option<&Segment> {
        self.segments.get(2 + self.shape.shards)
    }

    /// Vectors and copies, in all shards.
    pub fn slots(&self) -> usize {
        self.shards().iter().map(|shard| shard.slots as usize).sum()
    }

    /// The newest segment's generation.
    pub fn generation(&self) -> u64 {
        self.segments.iter().map(|segment| segment.generation).max().unwrap_or(0)
    }
}
