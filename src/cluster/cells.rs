//! Flat k-means, for the cells that a sweep reads whole.
//!
//! The leaves of a tree would do as cells, but each level of it cuts through more neighbourhoods.

use super::kmeans::{assign, lloyd, sample};
use super::{Block, Points};
use crate::Result;
use crate::random::Random;

/// The time for each row grows with the centres that it chooses among.
const MAX_CENTRES: usize = 384;
const ROUNDS: usize = 10;
/// Training rows for each centre.
const SAMPLE: usize = 96;
/// A cell this many times the usual size, as of many copies, is cut into runs.
const MOST_OVERSIZE: usize = 4;

/// Sorts `rows`, which are already in the order of some tree's leaves, into cells of about
/// `cell_rows`, and returns their sizes. Within a cell they keep their order.
pub(crate) fn into_cells(
    points: &Points,
    rows: &mut [u32],
    (cell_rows, seed): (usize, u64),
    check: &dyn Fn() -> Result<()>,
) -> Result<Vec<u32>> {
    let (mut sizes, mut random) = (Vec::new(), Random::new(seed));
    let windows = rows.len().div_ceil(MAX_CENTRES * cell_rows).max(1);
    for rows in rows.chunks_mut(rows.len().div_ceil(windows).max(1)) {
        check()?;
        let count = rows.len().div_ceil(cell_rows);
        let mut training = Block::with_values(points);
        let mut places =
            sample(&(0..rows.len() as u32).collect::<Vec<_>>(), count * SAMPLE, &mut random);
        places.sort_unstable();
        training
            .load_centred(points, &places.iter().map(|&at| rows[at as usize]).collect::<Vec<_>>());
        // Runs of the leaves are a better start than random rows, and an even one.
        let mut centres = Block::of(points, vec![0.0; count * points.dimensions]);
        centres.origin.clone_from(&training.origin);
        centres.move_to_means(&training, (0..places.len()).map(|at| at * count / places.len()));
        lloyd(&mut training, &mut centres, ROUNDS);

        let mut cells = vec![Vec::new(); count];
        for (near, &row) in assign(points, rows, &centres, 1).iter().zip(rows.iter()) {
            cells[near.index()].push(row);
        }
        rows.copy_from_slice(&cells.concat());
        for cell in cells.iter().filter(|cell| !cell.is_empty()) {
            let runs = cell.len().div_ceil(MOST_OVERSIZE * cell_rows);
            sizes.extend(cell.chunks(cell.len().div_ceil(runs)).map(|run| run.len() as u32));
        }
    }
    Ok(sizes)
}
