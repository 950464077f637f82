//! The kernels that are written once over a register of any width.
//!
//! Every function here needs the CPU features of its register type, and the lengths that the
//! method of the same name on `Simd` asserts.

#![allow(unsafe_op_in_unsafe_fn)]

use super::element::Value;
use super::{Element, Pair, PanelRow, scalar};

/// A register of f32.
pub(super) trait Lanes: Copy {
    const COUNT: usize;

    unsafe fn splat(value: f32) -> Self;
    /// Reads `COUNT` values of type `element`, unaligned.
    unsafe fn load(element: Element, from: *const u8) -> Self;
    unsafe fn store(self, to: *mut f32);
    unsafe fn plus(self, other: Self) -> Self;
    unsafe fn minus(self, other: Self) -> Self;
    /// `self + a * b`
    unsafe fn plus_product(self, a: Self, b: Self) -> Self;
    unsafe fn times(self, other: Self) -> Self;
    unsafe fn sum(self) -> f32;
    /// Rounds floats to the halves of pairs.
    unsafe fn pair(low: Self, high: Self) -> Self;
}

#[inline(always)]
pub(super) unsafe fn floats<V: Lanes>(from: *const f32) -> V {
    V::load(Element::F32, from.cast())
}

#[inline(always)]
unsafe fn stored<V: Lanes, T: Value>(row: &[u8], index: usize) -> V {
    V::load(T::ELEMENT, row.as_ptr().add(index * size_of::<T>()))
}

/// Sums in flight, to cover the latency of a fused multiply-add.
const CHAINS: usize = 4;

/// Runs `$step` with `$at` at each whole register of `$length` values, and yields where they end.
macro_rules! for_registers {
    ($length:expr, |$chain:ident, $at:ident| $step:block) => {{
        let mut $at = 0;
        while $at + CHAINS * V::COUNT <= $length {
            #[allow(clippy::needless_range_loop)]
            for $chain in 0..CHAINS {
                $step
                $at += V::COUNT;
            }
        }
        while $at + V::COUNT <= $length {
            let $chain = 0;
            $step
            $at += V::COUNT;
        }
        $at
    }};
}

#[inline(always)]
unsafe fn total<V: Lanes>([a, b, c, d]: [V; CHAINS]) -> f32 {
    a.plus(b).plus(c.plus(d)).sum()
}

#[inline(always)]
pub(super) unsafe fn squared_l2<V: Lanes, T: Value>(query: &[f32], row: &[u8]) -> f32 {
    let mut sums = [V::splat(0.0); CHAINS];
    let end = for_registers!(query.len(), |chain, at| {
        let difference = floats::<V>(query.as_ptr().add(at)).minus(stored::<V, T>(row, at));
        sums[chain] = sums[chain].plus_product(difference, difference);
    });
    let mut sum = total(sums);
    for (at, value) in query.iter().enumerate().skip(end) {
        let difference = value - T::read(row, at);
        sum += difference * difference;
    }
    sum
}

#[inline(always)]
pub(super) unsafe fn dot_and_square<V: Lanes, T: Value>(query: &[f32], row: &[u8]) -> (f32, f32) {
    let (mut dots, mut squares) = ([V::splat(0.0); CHAINS], [V::splat(0.0); CHAINS]);
    let end = for_registers!(query.len(), |chain, at| {
        let values = stored::<V, T>(row, at);
        dots[chain] = dots[chain].plus_product(floats(query.as_ptr().add(at)), values);
        squares[chain] = squares[chain].plus_product(values, values);
    });
    let (mut dot, mut square) = (total(dots), total(squares));
    for (at, weight) in query.iter().enumerate().skip(end) {
        let value = T::read(row, at);
        dot += weight * value;
        square += value * value;
    }
    (dot, square)
}

#[inline(always)]
pub(super) unsafe fn widen<V: Lanes, T: Value>(row: &[u8], out: &mut [f32]) {
    let end = out.len() - out.len() % V::COUNT;
    for at in (0..end).step_by(V::COUNT) {
        stored::<V, T>(row, at).store(out.as_mut_ptr().add(at));
    }
    for (at, value) in out.iter_mut().enumerate().skip(end) {
        *value = T::read(row, at);
    }
}

/// Tiles of `ROWS` rows, whose sums stay in registers. `WIDTH` registers span a panel.
#[inline(always)]
pub(super) unsafe fn products<V: Lanes, const ROWS: usize, const WIDTH: usize>(
    rows: &[f32],
    panel: &[PanelRow],
    out: &mut [PanelRow],
) {
    for first in (0..out.len()).step_by(ROWS) {
        // A short last tile repeats the last row.
        let mut starts = [rows.as_ptr(); ROWS];
        for (row, start) in starts.iter_mut().enumerate() {
            *start = start.add((first + row).min(out.len() - 1) * panel.len());
        }
        let mut sums = [[V::splat(0.0); WIDTH]; ROWS];
        for (dimension, columns) in panel.iter().enumerate() {
            let mut registers = [V::splat(0.0); WIDTH];
            for (part, register) in registers.iter_mut().enumerate() {
                *register = floats(columns.as_ptr().add(part * V::COUNT));
            }
            for row in 0..ROWS {
                let value = V::splat(*starts[row].add(dimension));
                for part in 0..WIDTH {
                    sums[row][part] = sums[row][part].plus_product(value, registers[part]);
                }
            }
        }
        for (row, sums) in sums.iter().enumerate() {
            let to = out.as_mut_ptr().add((first + row).min(out.len() - 1)).cast::<f32>();
            for (part, sum) in sums.iter().enumerate() {
                sum.store(to.add(part * V::COUNT));
            }
        }
    }
}

#[inline(always)]
pub(super) unsafe fn offset<V: Lanes, T: Value>(
    row: &[u8],
    scale: f32,
    origin: &[f32],
    out: &mut [f32],
) -> f32 {
    let mut sums = [V::splat(0.0); CHAINS];
    let end = for_registers!(out.len(), |chain, at| {
        let scaled = stored::<V, T>(row, at).times(V::splat(scale));
        let values = scaled.minus(floats(origin.as_ptr().add(at)));
        values.store(out.as_mut_ptr().add(at));
        sums[chain] = sums[chain].plus_product(values, values);
    });
    let tail = &row[end * size_of::<T>()..];
    total(sums) + scalar::offset::<T>(tail, scale, &origin[end..], &mut out[end..])
}

#[inline(always)]
pub(super) unsafe fn round<V: Lanes>(point: &[f32], factor: f32, out: &mut [Pair]) {
    let (whole, half) = (point.len() / 2, out.len());
    let Some(last) = whole.checked_sub(V::COUNT) else { return scalar::round(point, factor, out) };
    for at in (0..whole).step_by(V::COUNT) {
        // The last register overlaps the one before it.
        let at = at.min(last);
        let low = floats::<V>(point.as_ptr().add(at)).times(V::splat(factor));
        let high = floats::<V>(point.as_ptr().add(half + at)).times(V::splat(factor));
        V::pair(low, high).store(out.as_mut_ptr().add(at).cast());
    }
    scalar::round(&point[whole..half], factor, &mut out[whole..]);
}

/// Defines one level's entry points to the kernels above.
macro_rules! float_kernels {
    ($features:literal, $register:ty, rows: $rows:literal) => {
        #[target_feature(enable = $features)]
        pub(super) unsafe fn squared_l2<T: Value>(query: &[f32], row: &[u8]) -> f32 {
            lanes::squared_l2::<$register, T>(query, row)
        }

        #[target_feature(enable = $features)]
        pub(super) unsafe fn dot_and_square<T: Value>(query: &[f32], row: &[u8]) -> (f32, f32) {
            lanes::dot_and_square::<$register, T>(query, row)
        }

        #[target_feature(enable = $features)]
        pub(super) unsafe fn widen<T: Value>(row: &[u8], out: &mut [f32]) {
            lanes::widen::<$register, T>(row, out);
        }

        #[target_feature(enable = $features)]
        pub(super) unsafe fn products(rows: &[f32], panel: &[PanelRow], out: &mut [PanelRow]) {
            lanes::products::<$register, $rows, { PANEL / <$register>::COUNT }>(rows, panel, out);
        }

        #[target_feature(enable = $features)]
        pub(super) unsafe fn offset<T: Value>(
            row: &[u8],
            scale: f32,
            origin: &[f32],
            out: &mut [f32],
        ) -> f32 {
            lanes::offset::<$register, T>(row, scale, origin, out)
        }

        #[target_feature(enable = $features)]
        pub(super) unsafe fn round(point: &[f32], factor: f32, out: &mut [super::Pair]) {
            lanes::round::<$register>(point, factor, out);
        }

        #[target_feature(enable = $features)]
        pub(super) unsafe fn vectorize<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
    };
}

pub(super) use float_kernels;
