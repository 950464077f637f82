//! The numbers and kinds that fix the size and meaning of every section.

use std::ops::RangeInclusive;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{Container, LinkLayout};
use crate::kernel::{Element, LINE};
use crate::named::{Numbered, named_enum};
use crate::{Metric, Result};

pub(crate) const MAX_DIMENSIONS: usize = 65_536;
pub(crate) const MAX_VECTORS: usize = 2_000_000_000;
pub(crate) const MAX_SHARDS: usize = 65_536;
pub(crate) const MAX_DEGREE: usize = 128;
pub(crate) const MAX_HASH_ORDERS: usize = 256;
/// Links of each node in the graph over the router's centroids.
pub(crate) const ROUTER_DEGREE: usize = 32;
/// A byte for each of the most dimensions, and a line for the factors.
const MAX_CODE_BYTES: usize = MAX_DIMENSIONS + LINE;

named_enum! {
    /// How the vectors are written.
    pub(crate) enum Storage as "storage" {
        F32 = 1 "f32",
        F16 = 2 "f16",
        U8 = 3 "u8",
        I8 = 4 "i8",
        /// Rounded to bytes, with a range for each dimension and a scale for each row.
        ScaledI8 = 5 "scaled-i8",
    }
}

named_enum! {
    /// What the beam scores.
    pub(crate) enum CodeKind as "codes" {
        /// The stored vectors themselves.
        Stored = 1 "stored",
        Nibbles = 2 "4-bit",
        Bytes = 3 "7-bit",
    }
}

named_enum! {
    pub(crate) enum IdKind as "ids" {
        Rows = 1 "rows",
        Numbers = 2 "numbers",
        Text = 3 "text",
    }
}

named_enum! {
    pub(crate) enum PayloadKind as "payloads" {
        None = 1 "none",
        Bytes = 2 "bytes",
        Text = 3 "text",
    }
}

named_enum! {
    /// What ranks the shards for a query.
    #[derive(Default)]
    pub enum Router as "router" {
        /// A k-means tree for each shard, searched best first within a budget.
        #[default]
        Krt = 1 "krt",
        /// The same centroids, searched through an HNSW graph. The build repeats only on one thread.
        KrtHnsw = 2 "krt-hnsw",
        /// A sample of the vectors, in several orders of locality-sensitive hashes.
        Hrt = 3 "hrt",
    }
}

named_enum! {
    /// How the search graph is built.
    #[derive(Default)]
    pub enum GraphKind as "graph" {
        /// One graph over all shards, by dense ball carving.
        #[default]
        Carve = 1 "carve",
        /// An HNSW graph within each shard, searched by probing. The build repeats only on one thread.
        Hnsw = 2 "hnsw",
    }
}

impl Storage {
    pub fn element(self) -> Element {
        match self {
            Self::F32 => Element::F32,
            Self::F16 => Element::F16,
            Self::U8 => Element::U8,
            Self::I8 | Self::ScaledI8 => Element::I8,
        }
    }

    pub fn row_bytes(self, dimensions: usize) -> usize {
        let scale = if self == Self::ScaledI8 { size_of::<f32>() } else { 0 };
        dimensions * self.element().bytes() + scale
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub vectors: usize,
    pub dimensions: usize,
    pub metric: Metric,
    pub storage: Storage,
    pub codes: CodeKind,
    /// With [`CodeKind::Stored`], the bytes of a stored vector.
    pub code_bytes: usize,
    pub degree: usize,
    pub shards: usize,
    pub layout: LinkLayout,
    pub ids: IdKind,
    pub payloads: PayloadKind,
    pub graph: GraphKind,
    pub router: Router,
    /// Distance computations that routing spends unless a query says otherwise.
    pub router_budget: usize,
}

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct ShapeRecord {
    vectors: u64,
    dimensions: u32,
    metric: u32,
    storage: u32,
    codes: u32,
    code_bytes: u32,
    degree: u32,
    shards: u32,
    slot_bits: u32,
    ids: u32,
    payloads: u32,
    graph: u32,
    router: u32,
    router_budget: u32,
    reserved: u32,
}

fn within(
    file: &Container,
    field: &'static str,
    value: impl Into<u64>,
    range: RangeInclusive<usize>,
) -> Result<usize> {
    let value = value.into();
    usize::try_from(value).ok().filter(|value| range.contains(value)).ok_or_else(|| {
        file.corrupt(field, format!("{value} is not from {} to {}", range.start(), range.end()))
    })
}

/// An unknown number under a good checksum was written by a later release.
pub(super) fn known<T: Numbered>(file: &Container, field: &str, code: u32) -> Result<T> {
    T::from_code(code).ok_or_else(|| file.unsupported(format!("unknown {field} {code}")))
}

impl Shape {
    pub fn parse(file: &Container, bytes: &[u8]) -> Result<Self> {
        let record = ShapeRecord::read_from_bytes(bytes).map_err(|_| {
            let expected = size_of::<ShapeRecord>();
            file.corrupt("shape", format!("expected {expected} bytes, found {}", bytes.len()))
        })?;
        let shards = within(file, "shards", record.shards, 1..=MAX_SHARDS)?;
        let layout = LinkLayout::new(shards, record.slot_bits).ok_or_else(|| {
            file.corrupt(
                "slot bits",
                format!("{} is too many for {shards} shards", record.slot_bits),
            )
        })?;
        let dimensions = within(file, "dimensions", record.dimensions, 1..=MAX_DIMENSIONS)?;
        let storage: Storage = known(file, "storage", record.storage)?;
        let codes = known(file, "codes", record.codes)?;
        let code_bytes = record.code_bytes as usize;
        if codes == CodeKind::Stored {
            file.expect("code bytes", storage.row_bytes(dimensions), code_bytes)?;
        } else {
            within(file, "code bytes", record.code_bytes, LINE..=MAX_CODE_BYTES)?;
            file.expect("code bytes", code_bytes.next_multiple_of(LINE), code_bytes)?;
        }
        Ok(Self {
            vectors: within(file, "vectors", record.vectors, 0..=MAX_VECTORS)?,
            dimensions,
            metric: known(file, "metric", record.metric)?,
            storage,
            codes,
            code_bytes,
            degree: within(file, "degree", record.degree, 1..=MAX_DEGREE)?,
            shards,
            layout,
            ids: known(file, "ids", record.ids)?,
            payloads: known(file, "payloads", record.payloads)?,
            graph: known(file, "graph", record.graph)?,
            router: known(file, "router", record.router)?,
            router_budget: record.router_budget as usize,
        })
    }

    #[cfg(feature = "build")]
    pub fn to_bytes(&self) -> Vec<u8> {
        let record = ShapeRecord {
            vectors: self.vectors as u64,
            dimensions: self.dimensions as u32,
            metric: self.metric as u32,
            storage: self.storage as u32,
            codes: self.codes as u32,
            code_bytes: self.code_bytes as u32,
            degree: self.degree as u32,
            shards: self.shards as u32,
            slot_bits: self.layout.slot_bits(),
            ids: self.ids as u32,
            payloads: self.payloads as u32,
            graph: self.graph as u32,
            router: self.router as u32,
            router_budget: self.router_budget as u32,
            reserved: 0,
        };
        record.as_bytes().to_vec()
    }

    /// Whether scoring every vector takes only some tens of microseconds, so that a search may as well
    /// miss nothing. Closed shards count, or a partial reader would not agree with a whole one.
    pub fn is_tiny(&self) -> bool {
        /// What a row costs besides its values, counted in values.
        const ROW_OVERHEAD: usize = 64;
        self.vectors.saturating_mul(self.dimensions + ROW_OVERHEAD) <= 1 << 17
    }

    /// Whether a search for a recall is one walk, which a rule can stop.
    pub fn takes_stopping_rules(&self) -> bool {
        self.graph == GraphKind::Carve && !self.is_tiny()
    }

    pub fn row_bytes(&self) -> usize {
        self.storage.row_bytes(self.dimensions)
    }
}
