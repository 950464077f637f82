//! What a search takes, in nanoseconds by a model. A clock would make builds differ.
//!
//! The constants are fitted to single queries on one core. Only the ratio of the two ways matters.

use super::part::Part;
use crate::kernel::LINE;
use crate::sweep::Sweeper;

fn lines(part: &Part) -> f32 {
    part.codec.code_bytes.div_ceil(LINE) as f32
}

/// What both ways spend on preparing the query and on measuring `k` results.
fn common(part: &Part, k: usize) -> f32 {
    let stored = &part.codec.stored;
    4.0 * stored.dimensions as f32
        + k as f32 * (120.0 + 16.0 * stored.row_bytes().div_ceil(LINE) as f32)
}

/// For a walk that has expanded `width` candidates and scored `scored` codes.
pub(super) fn of_walk(part: &Part, k: usize, width: usize, scored: usize) -> f32 {
    const ENTERING: f32 = 1500.0;
    let hop = 120.0 + 2.0 * part.graph.degree as f32;
    common(part, k) + ENTERING + width as f32 * hop + scored as f32 * (11.0 + 4.0 * lines(part))
}

pub(super) fn of_sweep(part: &Part, k: usize, sweeper: &Sweeper) -> f32 {
    let centroids = part.cells.as_ref().map_or(0, |cells| cells.records.len()) as f32;
    let ordering = 2000.0 + centroids * 1.8 * lines(part);
    let sifting = 130.0 * sweeper.cells as f32 + 0.85 * lines(part) * sweeper.rows as f32;
    common(part, k) + ordering + sifting + sweeper.scored as f32 * (8.0 + 3.0 * lines(part))
}
