//! What an index says about itself.

use super::snapshot::Snapshot;
use crate::format::{IdKind, Manifest, PayloadKind, VERSION};
use crate::{GraphKind, Metric, Router};

const ONE_BEAM: &str = "all queries get the same beam, so those unlike the ones it was calibrated \
    on may fall short of the recall asked; a rebuild gives each query its own";

/// A description of an index. Where a changed index has several parts, what is said of the store,
/// the codes, the graph, the router and the calibration is of the first.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The version of the file format.
    pub format_version: u32,
    /// Grows with each build into this directory, and whenever a collection replaces its manifest.
    pub generation: u64,
    /// A hash of the input and the build options; in a changed index, a name for the commit.
    pub build_id: u64,
    /// The number of live vectors, not counting overlap copies.
    pub vectors: usize,
    /// The number of parts: 1 after a build or a compaction.
    pub parts: usize,
    /// The number of deleted or replaced rows whose space a merge has yet to give back.
    pub deleted: usize,
    /// If the ids are `rows`, how many numbers have been given out, deleted ones included.
    pub numbered: Option<u64>,
    /// The number of values in a vector.
    pub dimensions: usize,
    /// How closeness is measured.
    pub metric: Metric,
    /// The size of all files.
    pub bytes: u64,
    /// How vectors are stored: `f32`, `f16`, `u8`, `i8`, or `scaled-i8`.
    pub store: &'static str,
    /// What the beam scores: `4-bit` or `7-bit` codes, or the `stored` vectors.
    pub codes: &'static str,
    /// The size of one code.
    pub code_bytes: usize,
    /// The most links that a vector has.
    pub degree: usize,
    /// How the search graph was built.
    pub graph: GraphKind,
    /// What ranks the shards.
    pub router: Router,
    /// What the ids are: `rows` (the index numbered them), `numbers` or `text`.
    pub ids: &'static str,
    /// What the payloads are: `none`, `bytes` or `text`.
    pub payloads: &'static str,
    /// The names of the attributes, in order. A reader that opened no shard knows only the log's.
    pub attributes: Vec<String>,
    /// The shards, in order.
    pub shards: Vec<ShardInfo>,
    /// The recall that the build measured, by `k` and then by `ef`.
    pub calibration: Vec<Calibration>,
    /// Whether a search for a recall chooses its beam for each query. If not, the recall holds only
    /// for queries like those that it was calibrated on.
    pub adaptive: bool,
    /// Why the index would search better if it were built again, if it would.
    pub rebuild: Option<&'static str>,
}

/// One shard of an index.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ShardInfo {
    /// The file's name within the index directory.
    pub file: String,
    /// The number of live vectors, counting overlap copies and all that are not in the first part.
    pub vectors: usize,
    /// The size of the file.
    pub bytes: u64,
}

/// One measurement of recall, made by the build.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// The number of neighbours asked for.
    pub k: usize,
    /// The beam width.
    pub ef: usize,
    /// The shards probed, or `None` for the walk.
    pub probes: Option<usize>,
    /// The share of the true neighbours that was found.
    pub recall: f32,
}

impl Info {
    pub(super) fn of(snapshot: &Snapshot) -> Self {
        let Snapshot { files, parts, log, .. } = snapshot;
        let (mut info, newer) = (Self::new(&files.manifest), snapshot.newer_rows());
        for (number, shard) in info.shards.iter_mut().enumerate() {
            shard.vectors = shard.vectors.saturating_sub(parts[0].deleted_in(number)) + newer;
        }
        let deleted = parts.iter().map(|part| part.count.vectors as usize);
        Self {
            build_id: snapshot.commit_id(),
            vectors: parts[0].len() + newer,
            deleted: deleted.sum::<usize>() + log.deleted_rows,
            numbered: info.numbered.map(|_| snapshot.next_id()),
            attributes: snapshot.attribute_names().into_iter().map(String::from).collect(),
            bytes: info.bytes.saturating_add(snapshot.log_length),
            ..info
        }
    }

    /// Of an index without changes.
    pub(crate) fn new(manifest: &Manifest) -> Self {
        let (Manifest { parts, bytes, changes, .. }, schema) = (manifest, manifest.schema());
        let (part, ids) = (&parts[0], schema.id_kind());
        let shape = &part.shape;
        let shards = part.shards().iter().map(|segment| ShardInfo {
            file: segment.file_name(),
            vectors: segment.slots as usize,
            bytes: segment.length,
        });
        let calibration = part.calibration.iter().map(|point| Calibration {
            k: point.k as usize,
            ef: point.ef as usize,
            probes: (point.probes > 0).then_some(point.probes as usize),
            recall: point.recall,
        });
        let segments = parts.iter().flat_map(|part| &part.segments);
        let segments = segments.chain(changes.as_ref().map(|changes| &changes.deleted));
        let lengths = segments.map(|segment| segment.length);
        Self {
            format_version: VERSION,
            generation: manifest.generation(),
            build_id: part.router().build_id,
            vectors: shape.vectors,
            parts: parts.len(),
            deleted: 0,
            numbered: (ids == IdKind::Rows).then_some(shape.vectors as u64),
            dimensions: shape.dimensions,
            metric: shape.metric,
            bytes: lengths.fold(*bytes, u64::saturating_add),
            store: shape.storage.name(),
            codes: shape.codes.name(),
            code_bytes: shape.code_bytes,
            degree: shape.degree,
            graph: shape.graph,
            router: shape.router,
            ids: ids.name(),
            payloads: schema.payloads.name(),
            attributes: Vec::new(),
            shards: shards.collect(),
            calibration: calibration.collect(),
            adaptive: !part.stopping_points().is_empty(),
            rebuild: (part.stopping_rules.is_none() && shape.takes_stopping_rules())
                .then_some(ONE_BEAM),
        }
    }

    /// Whether the ids are strings.
    pub fn has_text_ids(&self) -> bool {
        self.ids == IdKind::Text.name()
    }

    /// Whether the vectors have payloads.
    pub fn has_payloads(&self) -> bool {
        self.payloads != PayloadKind::None.name()
    }
}
