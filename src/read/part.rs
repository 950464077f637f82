//! A part: the open files of one build.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use zerocopy::IntoBytes;

use super::OpenOptions;
use super::catalog::Catalog;
use super::shard::Shard;
use crate::attributes::{Columns, Row};
use crate::format::{FileKind, Key, Link, PartManifest, PayloadKind, Shape, Slot};
use crate::graph::{Graph, Nodes, record};
use crate::kernel::Simd;
use crate::quantize::Codec;
use crate::route::Routes;
use crate::storage::{Fit, Paging, SegmentFile, favour};
use crate::sweep::Cells;
use crate::{Error, Payload, Result};

pub(crate) struct Part {
    pub manifest: PartManifest,
    pub router: SegmentFile,
    pub codec: Codec,
    pub(super) routes: Routes,
    pub(super) catalog: Catalog,
    pub(super) graph: Graph,
    pub cells: Option<Cells>,
    /// `None` where a shard is not open.
    pub(super) shards: Vec<Option<Shard>>,
    /// `None` if there are no attributes, or no shard is open.
    pub(super) columns: Option<Columns>,
    pub(super) open_shards: Vec<usize>,
    pub(super) open_slots: usize,
    pub(super) warned_of_recall: AtomicBool,
    pub(super) paging: Paging,
}

impl Part {
    /// Maps the segments that `manifest` lists, reading only their headers.
    pub fn open(directory: &Path, manifest: PartManifest, options: &OpenOptions) -> Result<Self> {
        let simd = Simd::chosen()?;
        let shape = &manifest.shape;
        let open = |segment, kind| SegmentFile::open(directory, segment, kind, options.access);
        let open_shards = options.shards.clone().unwrap_or_else(|| (0..shape.shards).collect());
        open_shards.iter().try_for_each(|&shard| check_shard(shape, shard))?;

        let router = open(manifest.router(), FileKind::Router)?;
        let catalog = Catalog::open(open(manifest.overlap(), FileKind::Overlap)?, &manifest)?;
        let mut shards: Vec<_> = (0..shape.shards).map(|_| None).collect();
        let mut nodes = vec![Nodes::default(); shape.shards];
        for &number in &open_shards {
            let segment = &manifest.shards()[number];
            let file = open(segment, FileKind::Shard)?;
            let (shard, hot) = Shard::open(file, shape, segment.slots as usize)?;
            (shards[number], nodes[number]) = (Some(shard), hot);
        }
        let columns = match open_shards.is_empty() {
            true => None,
            false => Columns::open(directory, &manifest, options.access)?,
        };
        let &Shape { layout, degree, code_bytes, .. } = shape;
        let mapped = open_shards.iter().map(|&shard| &manifest.shards()[shard]);
        let mapped =
            mapped.chain([manifest.router(), manifest.overlap()]).chain(manifest.attributes());
        let size = mapped.fold(0, |size: u64, segment| size.saturating_add(segment.length));
        let files = shards.iter().map(|shard| shard.as_ref().map(|shard| &shard.file));
        Ok(Self {
            cells: Cells::open(&router, files, shape)?,
            codec: Codec::open(&router, shape, simd)?,
            routes: Routes::open(&router, shape)?,
            graph: Graph { shards: nodes, layout, degree, code_bytes },
            open_slots: shards.iter().flatten().map(|shard| shard.keys.len()).sum(),
            warned_of_recall: AtomicBool::new(false),
            paging: Paging::new(options.access, size),
            router,
            catalog,
            shards,
            columns,
            open_shards,
            manifest,
        })
    }

    /// Whether [`open`](Self::open) would give this part again.
    pub(super) fn is_open_as(&self, manifest: &PartManifest, options: &OpenOptions) -> bool {
        let same_shards = |shards: &Vec<usize>| *shards == self.open_shards;
        self.manifest.segments == manifest.segments
            && options.shards.as_ref().map_or(self.is_whole(), same_shards)
    }

    pub fn shape(&self) -> &Shape {
        &self.manifest.shape
    }

    pub(super) fn is_whole(&self) -> bool {
        self.open_shards.len() == self.shards.len()
    }

    pub(super) fn shard(&self, shard: usize) -> Result<&Shard> {
        check_shard(self.shape(), shard)?;
        self.shards[shard].as_ref().ok_or(Error::ShardNotOpen { shard })
    }

    /// Each segment in the manifest's order, or `None` if it is not open.
    pub fn files(&self) -> impl Iterator<Item = Option<&SegmentFile>> {
        let shards = self.shards.iter().map(|shard| shard.as_ref().map(|shard| &shard.file));
        let columns =
            self.manifest.attributes().map(|_| self.columns.as_ref().map(|open| &open.file));
        [Some(&self.router), Some(&self.catalog.file)].into_iter().chain(shards).chain(columns)
    }

    /// Tells the system how to page the files. A vector is seldom read twice, so it gives way.
    #[cold]
    pub(super) fn adapt_to(&self, fit: Fit) {
        self.files().flatten().for_each(SegmentFile::read_sparingly);
        if fit == Fit::Strained {
            let nodes = self.graph.shards.iter();
            let nodes = nodes.flat_map(|nodes| [nodes.links.as_bytes(), &nodes.codes[..]]);
            let sketches = self.cells.iter().flat_map(|cells| &cells.sketches);
            nodes
                .chain(sketches.map(|sketches| &sketches[..]))
                .chain([self.router.bytes()])
                .for_each(favour);
        }
    }

    /// The open shard that `link` is in, and its slot there.
    #[inline(always)]
    fn locate(&self, link: Link) -> Option<(&Shard, usize)> {
        let layout = self.graph.layout;
        let shard = self.shards.get(layout.shard(link))?.as_ref()?;
        let Slot(slot) = layout.slot(link);
        (slot < shard.keys.len()).then_some((shard, slot))
    }

    #[inline(always)]
    pub(super) fn key(&self, link: Link) -> Option<&Key> {
        self.locate(link).map(|(shard, slot)| &shard.keys[slot])
    }

    #[inline(always)]
    pub fn row(&self, link: Link) -> Option<&[u8]> {
        let (shard, slot) = self.locate(link)?;
        record(&shard.vectors, slot, self.codec.stored.row_bytes())
    }

    /// Every slot of `shard`; none if it is not open.
    pub(super) fn slots(&self, shard: usize) -> impl Iterator<Item = Link> + Clone + use<> {
        let slots = self.shards[shard].as_ref().map_or(0, |shard| shard.keys.len());
        let layout = self.graph.layout;
        (0..slots).map(move |slot| layout.link(shard, Slot(slot)))
    }

    /// The first open slot that holds `key`.
    pub fn open_slot(&self, key: Key) -> Result<Link> {
        for link in self.catalog.slots(key) {
            if self.key(link) == Some(&key) {
                return Ok(link);
            }
        }
        let home = self.catalog.slots(key).next().map(|link| self.graph.layout.shard(link));
        Err(match home {
            Some(shard) if matches!(self.shards.get(shard), Some(None)) => {
                Error::ShardNotOpen { shard }
            }
            _ => self
                .catalog
                .file
                .container
                .corrupt("homes", format!("key {key} is not at its home")),
        })
    }

    pub fn vector(&self, link: Link) -> Vec<f32> {
        let mut vector = vec![0.0; self.shape().dimensions];
        if let Some(row) = self.row(link) {
            self.codec.stored.decode(row, &mut vector);
        }
        vector
    }

    pub fn attribute_row(&self, key: Key) -> Result<Row<'_>> {
        self.columns.as_ref().map_or(Ok(Row::default()), |columns| columns.row(key))
    }

    /// `None` if the index has no payloads.
    pub fn payload(&self, link: Link) -> Result<Option<Payload>> {
        let kind = self.shape().payloads;
        let Some((shard, slot)) = self.locate(link).filter(|_| kind != PayloadKind::None) else {
            return Ok(None);
        };
        let payload = shard.payloads.get(slot).and_then(|bytes| match kind {
            PayloadKind::Text => str::from_utf8(bytes).ok().map(Payload::from),
            _ => Some(bytes.into()),
        });
        let damaged =
            || shard.file.container.corrupt("payloads", format!("slot {slot} is unreadable"));
        payload.map(Some).ok_or_else(damaged)
    }
}

fn check_shard(shape: &Shape, shard: usize) -> Result<()> {
    if shard < shape.shards {
        return Ok(());
    }
    let problem = format!("there is no shard {shard}; the index has 0 to {}", shape.shards - 1);
    Err(Error::argument("shards", problem))
}
