//! Decides whether a part gets cells, and writes them.

use rayon::prelude::*;

use super::ground_truth::GroundTruth;
use super::write::{CHUNK_BYTES, encode_rows};
use super::{Job, SlotOrder};
use crate::format::{CellRecord, CodeKind, Link, Section};
use crate::kernel::{LINE, PANEL};
use crate::quantize::{Codec, Encoder};
use crate::storage::FileWriter;
use crate::sweep::{Sketch, panels};
use crate::{GraphKind, Result};

/// Below this, a search takes a few microseconds either way.
const MIN_ROWS: usize = 4096;
/// A sweep reads a quarter of each row's code, and a walk's time per row grows far less with it.
const MAX_CODE_BYTES: usize = 3 * LINE;
/// In fewer dimensions a narrow beam finds the neighbours, and no sweep is faster.
const MIN_INTRINSIC_DIMENSION: f32 = 26.0;
/// Padding to whole blocks, and the cost of starting on a cell, outweigh what smaller ones gain.
const MIN_CELL_ROWS: usize = 64;

/// The mean size of a cell, or `None` if the part is to have none.
pub(super) fn rows_in_each(job: &Job, codec: &Codec, truth: &GroundTruth) -> Option<usize> {
    let rows = job.points.len();
    let suits = codec.kind() == CodeKind::Nibbles
        && codec.code_bytes <= MAX_CODE_BYTES
        && truth.intrinsic_dimension >= MIN_INTRINSIC_DIMENSION
        && job.options.graph == GraphKind::Carve
        && job.options.slot_order != SlotOrder::Shuffled
        && rows >= MIN_ROWS
        && !job.is_interim()
        && !truth.has_plateaus();
    // Smaller cells spare a sweep some rows, but each has a centroid to score and a cost to start on.
    suits.then(|| (((rows as f32).sqrt() / 3.5) as usize).max(MIN_CELL_ROWS))
}

/// A cell, as the router lists it.
pub(super) struct Listing {
    record: CellRecord,
    centroid: Vec<u8>,
}

/// Writes the codes and the sketches of a shard's `rows`, whose cells have `sizes`.
pub(super) fn write_shard(
    job: &Job,
    codec: &Codec,
    (mut rows, sizes, mut first): (&[u32], &[u32], Link),
    writer: &mut FileWriter,
) -> Result<Vec<Listing>> {
    let Some(quantizer) = &codec.quantizer else { return Ok(Vec::new()) };
    let at_once =
        (CHUNK_BYTES * sizes.len()).div_ceil((rows.len() * codec.code_bytes).max(1)).max(1);
    let cells: Vec<&[u32]> =
        sizes.iter().filter_map(|&size| rows.split_off(..size as usize)).collect();
    let encode = |rows: &&[u32]| {
        let (mut encoder, mut codes) =
            (Encoder::new(codec), vec![0; rows.len() * codec.code_bytes]);
        encode_rows(job, rows, &mut codes, |_, values, code| encoder.encode(values, code));
        (Sketch::new(codec, quantizer, &codes), codes)
    };
    let (mut listings, mut sketches, mut block) = (Vec::new(), Vec::new(), 0);
    writer.section_from(Section::Codes, |writer| {
        for cells in cells.chunks(at_once) {
            let encoded: Vec<_> = cells.par_iter().map(encode).collect();
            for (Sketch { record, centroid, blocks }, codes) in encoded {
                writer.put(&codes)?;
                sketches.push(blocks);
                listings.push(Listing { record: CellRecord { first, block, ..record }, centroid });
                first.0 += record.rows;
                block += record.rows.div_ceil(PANEL as u32);
            }
            job.monitor.advance(cells.iter().map(|rows| rows.len()).sum())?;
        }
        Ok(())
    })?;
    writer.section_from(Section::Sketches, |writer| {
        sketches.iter().try_for_each(|blocks| writer.put(blocks))
    })?;
    Ok(listings)
}

pub(super) fn write_router(
    codec: &Codec,
    cells: &[Listing],
    writer: &mut FileWriter,
) -> Result<()> {
    let (records, codes): (Vec<_>, Vec<_>) =
        cells.iter().map(|cell| (cell.record, &cell.centroid[..])).unzip();
    writer.section(Section::Cells, &records)?;
    writer.section(Section::CellCodes, &panels(&codes, codec.code_bytes))
}
