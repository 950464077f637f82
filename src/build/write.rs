//! Writes the segments.

use std::hash::Hasher;

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3;
use zerocopy::IntoBytes;

use super::link::{NO_ROW, SearchGraph};
use super::place::Placement;
use super::router::RouterParts;
use super::{Job, Stage, cells, hnsw, link, reach};
use crate::cluster::Points;
use crate::format::{
    CopyRecord, FileKind, IdKind, Key, Link, PartManifest, PayloadKind, Section, Segment, Shape,
    Slot, Storage, StringSections,
};
use crate::quantize::{Codec, Encoder};
use crate::storage::FileWriter;
use crate::{GraphKind, Id, Result};

/// Bytes encoded at a time: enough to share among threads, and little of a memory budget.
pub(super) const CHUNK_BYTES: usize = 1 << 20;
/// Sample queries stored for merges to calibrate on: enough to measure a recall to about 0.003.
const KEPT_QUERIES: usize = 1024;

pub(super) struct Contents<'a> {
    pub codec: &'a Codec,
    pub graph: SearchGraph,
    pub placement: Placement,
    pub router: RouterParts,
}

/// Returns the manifest of the segments, not yet calibrated.
pub(super) fn segments(
    job: &Job,
    rows_fingerprint: u64,
    contents: Contents,
) -> Result<PartManifest> {
    let (shards, draft) = (&contents.placement.shards, job.draft);
    // Codes and vectors, and with HNSW the links, each take a pass over the slots.
    let own_graphs = job.options.graph == GraphKind::Hnsw;
    let inverted = if own_graphs { link::inverted(job.points, job.options.metric)? } else { None };
    let hnsw_points = own_graphs.then(|| inverted.as_ref().unwrap_or(job.points));
    job.monitor.begin(
        Stage::Write,
        (2 + usize::from(own_graphs)) * shards.iter().map(Vec::len).sum::<usize>(),
    )?;
    let shape = contents.shape(job);
    let build_id = contents.build_id(job, &shape, rows_fingerprint);
    let write = |&shard: &usize| {
        let mut cells = Vec::new();
        let segment = draft.write_segment(FileKind::Shard, shard, build_id, |writer| {
            contents.write_shard(job, shard, hnsw_points, writer).map(|listed| cells = listed)
        })?;
        Ok((Segment { slots: shards[shard].len() as u32, ..segment }, cells))
    };
    // A waiting thread takes up another file, so only batches bound how many are in hand.
    let numbers: Vec<usize> = (0..shards.len()).collect();
    let batch = if job.budget.is_bounded() { rayon::current_num_threads() } else { numbers.len() };
    let (mut written, mut cells) = (Vec::new(), Vec::new());
    for numbers in numbers.chunks(batch) {
        for (segment, listed) in
            numbers.par_iter().with_max_len(1).map(write).collect::<Result<Vec<_>>>()?
        {
            written.push(segment);
            cells.extend(listed);
        }
    }
    let (router, overlap_map) = rayon::join(
        || {
            draft.write_segment(FileKind::Router, 0, build_id, |writer| {
                contents.write_router(job, &cells, writer)
            })
        },
        || {
            draft.write_segment(FileKind::Overlap, 0, build_id, |writer| {
                contents.write_overlap_map(job, writer)
            })
        },
    );
    let mut segments = [vec![router?, overlap_map?], written].concat();
    if let Some(attributes) = &job.labels.attributes {
        segments.push(draft.write_segment(FileKind::Attributes, 0, build_id, |writer| {
            attributes.write(job, &contents.placement, writer)
        })?);
    }
    Ok(PartManifest {
        shape,
        segments,
        calibration: Vec::new(),
        stopping_rules: None,
        sweeps: Default::default(),
    })
}

fn write_strings<'a>(
    writer: &mut FileWriter,
    StringSections { ends, bytes }: StringSections,
    strings: impl Iterator<Item = &'a [u8]> + Clone,
) -> Result<()> {
    let mut end = 0;
    writer.section_from(ends, |writer| {
        strings.clone().try_for_each(|string| {
            end += string.len() as u64;
            writer.put(&[end])
        })
    })?;
    writer.section_from(bytes, |writer| strings.clone().try_for_each(|string| writer.put(string)))
}

/// Fills `records`, which has an equal share for each of `rows`, from the row and its values.
pub(super) fn encode_rows(
    job: &Job,
    rows: &[u32],
    records: &mut [u8],
    mut encode: impl FnMut(u32, &[f32], &mut [u8]),
) {
    let Some(width) = records.len().checked_div(rows.len()) else { return };
    let mut values = vec![0.0; job.points.dimensions];
    for (at, record) in records.chunks_exact_mut(width).enumerate() {
        job.points.prefetch_ahead(rows, at);
        job.points.given(rows[at], &mut values);
        encode(rows[at], &values, record);
    }
}

/// Writes a record of `width` bytes for each of `rows`, made by an `encoder` from the row and its values.
fn write_encoded<E: FnMut(u32, &[f32], &mut [u8])>(
    job: &Job,
    writer: &mut FileWriter,
    rows: &[u32],
    width: usize,
    encoder: impl Fn() -> E + Sync,
) -> Result<()> {
    /// Enough to pay for setting up an encoder.
    const TASK_ROWS: usize = 128;
    let mut records = Vec::new();
    for rows in rows.chunks(CHUNK_BYTES.div_ceil(width)) {
        records.resize(rows.len() * width, 0);
        records
            .par_chunks_mut(TASK_ROWS * width)
            .zip(rows.par_chunks(TASK_ROWS))
            .for_each(|(records, rows)| encode_rows(job, rows, records, encoder()));
        writer.put(&records)?;
        job.monitor.advance(rows.len())?;
    }
    Ok(())
}

impl Contents<'_> {
    fn shape(&self, job: &Job) -> Shape {
        let shards = self.placement.shards.len();
        Shape {
            vectors: job.points.len(),
            dimensions: job.points.dimensions,
            metric: job.options.metric,
            storage: self.codec.stored.storage,
            codes: self.codec.kind(),
            code_bytes: self.codec.code_bytes,
            degree: self.graph.degree,
            shards,
            layout: self.placement.layout,
            ids: job.labels.id_kind(),
            payloads: job.labels.payload_kind,
            graph: job.options.graph,
            router: job.options.router,
            router_budget: job.options.router_budget(shards),
        }
    }

    /// A hash of the content, so that a build repeats and two different ones differ.
    fn build_id(&self, job: &Job, shape: &Shape, rows_fingerprint: u64) -> u64 {
        let mut hasher = Xxh3::with_seed(rows_fingerprint);
        hasher.write(&shape.to_bytes());
        hasher.write(self.graph.links.as_bytes());
        hasher.write(&self.router.forest.codes);
        self.placement.shards.iter().for_each(|rows| hasher.write(rows.as_bytes()));
        job.labels.fingerprint(&mut hasher);
        hasher.finish()
    }

    fn write_router(
        &self,
        job: &Job,
        cells: &[cells::Listing],
        writer: &mut FileWriter,
    ) -> Result<()> {
        self.codec.write(writer)?;
        self.router.write(writer)?;
        if !cells.is_empty() {
            cells::write_router(self.codec, cells, writer)?;
        }
        let queries = job.options.sample_queries.as_ref().filter(|_| !job.options.is_newer_part);
        let Some(queries) = queries else { return Ok(()) };
        let mut kept = queries.iter().step_by(queries.len().div_ceil(KEPT_QUERIES));
        writer.section_from(Section::SampleQueries, |writer| {
            kept.try_for_each(|query| writer.put(query))
        })
    }

    fn write_overlap_map(&self, job: &Job, writer: &mut FileWriter) -> Result<()> {
        let (labels, Placement { homes, copies, .. }) = (job.labels, &self.placement);
        let by_key = (0..homes.len() as u32).map(|key| homes[labels.row(Key(key)) as usize]);
        writer.section(Section::Homes, &by_key.collect::<Vec<_>>())?;
        let mut copies: Vec<_> = copies
            .iter()
            .flatten()
            .map(|&(row, link)| CopyRecord { key: labels.key(row), link })
            .collect();
        copies.sort_unstable();
        writer.section(Section::Copies, &copies)?;
        match labels.id_kind() {
            IdKind::Rows => return Ok(()),
            IdKind::Numbers => {
                let numbers: Vec<u64> = labels.ids().filter_map(Id::as_u64).collect();
                writer.section(Section::IdNumbers, &numbers)?;
            }
            IdKind::Text => {
                let texts = labels.ids().filter_map(Id::as_str).map(str::as_bytes);
                write_strings(writer, StringSections::IDS, texts)?;
            }
        }
        writer.section(Section::InputOrder, &labels.keys_by_input)
    }

    /// The hot sections come first, where they fill whole huge pages. The hottest, the codes, are not
    /// the very first: reading a cold file's header puts its start on small pages.
    fn write_shard(
        &self,
        job: &Job,
        shard: usize,
        hnsw_points: Option<&Points>,
        writer: &mut FileWriter,
    ) -> Result<Vec<cells::Listing>> {
        let (rows, codec) = (&self.placement.shards[shard][..], self.codec);
        writer.section(Section::Links, &self.links(job, shard, hnsw_points)?)?;
        let mut listed = Vec::new();
        if let Some(sizes) = &self.placement.cells {
            let first = self.placement.layout.link(shard, Slot(0));
            listed = cells::write_shard(job, codec, (rows, &sizes[shard], first), writer)?;
        } else if codec.quantizer.is_some() {
            let encoder = || {
                let mut encoder = Encoder::new(codec);
                move |_, values: &[f32], code: &mut [u8]| encoder.encode(values, code)
            };
            writer.section_from(Section::Codes, |writer| {
                write_encoded(job, writer, rows, codec.code_bytes, encoder)
            })?;
        } else {
            job.monitor.advance(rows.len())?;
        }
        writer.section(
            Section::Keys,
            &rows.iter().map(|&row| job.labels.key(row)).collect::<Vec<_>>(),
        )?;
        let rounded = job.rounded.filter(|_| codec.stored.storage == Storage::ScaledI8);
        let kept = |row| rounded.and_then(|rounded| rounded.rows[job.labels.input(row)]);
        let encoder = || {
            |row, values: &[f32], bytes: &mut [u8]| match kept(row) {
                Some(kept) => bytes.copy_from_slice(kept),
                None => codec.stored.encode(values, bytes),
            }
        };
        writer.section_from(Section::Vectors, |writer| {
            write_encoded(job, writer, rows, codec.stored.row_bytes(), encoder)
        })?;
        if job.labels.payload_kind != PayloadKind::None {
            let payloads = rows.iter().map(|&row| job.labels.payload(row));
            write_strings(writer, StringSections::PAYLOADS, payloads)?;
        }
        Ok(listed)
    }

    fn links(&self, job: &Job, shard: usize, hnsw_points: Option<&Points>) -> Result<Vec<Link>> {
        let Self { graph, placement, .. } = self;
        let (rows, layout) = (&placement.shards[shard][..], placement.layout);
        let mut links = match hnsw_points {
            Some(points) => {
                hnsw::links(job, points, rows, graph.degree, |slot| layout.link(shard, Slot(slot)))?
            }
            None => {
                let link = |&row: &u32| {
                    if row == NO_ROW { Link::NONE } else { placement.link_from(shard, row) }
                };
                let mut links = Vec::with_capacity(rows.len() * graph.degree);
                rows.iter().for_each(|&row| links.extend(graph.links(row).iter().map(link)));
                links
            }
        };
        reach::connect(&mut links, graph.degree, layout, shard);
        Ok(links)
    }
}
