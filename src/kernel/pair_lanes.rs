//! The product of rounded points, for registers that hold one pair of each column.
//!
//! Every function here has the needs of those in [`lanes`](super::lanes).

#![allow(unsafe_op_in_unsafe_fn)]

use super::lanes::{Lanes, floats};
use super::{PANEL, PairRow, PanelRow, RoundedPanel, RoundedRows};

/// A register that also holds the bits of as many pairs or i32.
pub(super) trait PairLanes: Lanes {
    /// Adds to each i32 the inner product of two pairs.
    unsafe fn plus_pair_product(self, a: Self, b: Self) -> Self;
    /// As above, with the bits of `b` as the pair of every lane.
    #[inline(always)]
    unsafe fn plus_product_with_pair(self, a: Self, b: f32) -> Self {
        self.plus_pair_product(a, Self::splat(b))
    }
    /// From i32.
    unsafe fn to_floats(self) -> Self;
}

#[inline(always)]
pub(super) unsafe fn pair_squares<V: PairLanes>(panel: &[PairRow]) -> PanelRow {
    let mut squares = [0.0; PANEL];
    for at in (0..PANEL).step_by(V::COUNT) {
        let mut sum = V::splat(0.0);
        for columns in panel {
            let pairs = floats(columns.as_ptr().add(at).cast());
            sum = sum.plus_pair_product(pairs, pairs);
        }
        sum.to_floats().store(squares.as_mut_ptr().add(at));
    }
    squares
}

/// Tiled as [`products`](super::lanes::products) is.
#[inline(always)]
pub(super) unsafe fn distances<V: PairLanes, const ROWS: usize, const WIDTH: usize>(
    rows: RoundedRows,
    panel: RoundedPanel,
    out: &mut [PanelRow],
) {
    for first in (0..out.len()).step_by(ROWS) {
        let last = out.len() - 1;
        let mut starts = [rows.pairs.as_ptr(); ROWS];
        for (row, start) in starts.iter_mut().enumerate() {
            *start = start.add((first + row).min(last) * panel.pairs.len());
        }
        let mut sums = [[V::splat(0.0); WIDTH]; ROWS];
        for (at, columns) in panel.pairs.iter().enumerate() {
            let mut registers = [V::splat(0.0); WIDTH];
            for (part, register) in registers.iter_mut().enumerate() {
                *register = floats(columns.as_ptr().add(part * V::COUNT).cast());
            }
            for row in 0..ROWS {
                let pair = *starts[row].add(at).cast::<f32>();
                for part in 0..WIDTH {
                    sums[row][part] = sums[row][part].plus_product_with_pair(registers[part], pair);
                }
            }
        }
        for (row, sums) in sums.iter().enumerate() {
            for (part, sum) in sums.iter().enumerate() {
                let place = ((first + row).min(last), part * V::COUNT);
                store_distances(sum.to_floats(), rows, panel, place, out);
            }
        }
    }
}

/// Turns the products of a row with the columns from `at` on, in steps, into their distances.
#[inline(always)]
pub(super) unsafe fn store_distances<V: Lanes>(
    dots: V,
    rows: RoundedRows,
    panel: RoundedPanel,
    (row, at): (usize, usize),
    out: &mut [PanelRow],
) {
    let step = V::splat(-2.0 * *rows.steps.as_ptr().add(row));
    let square = V::splat(*rows.squares.as_ptr().add(row));
    let dots = dots.times(floats(panel.steps.as_ptr().add(at)));
    let squares = square.plus(floats(panel.squares.as_ptr().add(at)));
    squares.plus_product(step, dots).store(out.as_mut_ptr().add(row).cast::<f32>().add(at));
}

/// Defines one level's entry points to the kernels above. The level must have its own `pack`.
macro_rules! pair_kernels {
    ($features:literal, $register:ty, rows: $rows:literal) => {
        #[target_feature(enable = $features)]
        pub(super) unsafe fn pack_pairs(
            rows: &[super::Pair],
            panel: &mut [super::PairRow],
        ) -> PanelRow {
            // Packing only moves bits.
            pack(zerocopy::transmute_ref!(rows), zerocopy::transmute_mut!(&mut *panel));
            pair_lanes::pair_squares::<$register>(panel)
        }

        #[target_feature(enable = $features)]
        pub(super) unsafe fn distances(
            rows: super::RoundedRows,
            panel: super::RoundedPanel,
            out: &mut [PanelRow],
        ) {
            const WIDTH: usize = PANEL / <$register>::COUNT;
            pair_lanes::distances::<$register, $rows, WIDTH>(rows, panel, out);
        }
    };
}

pub(super) use pair_kernels;
