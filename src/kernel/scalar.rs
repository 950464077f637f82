//! The portable kernels: the fallback, and the reference that the others are tested against.

use super::element::Value;
use super::{Codes, FACTOR_BYTES, PANEL, PanelRow, Weights, prefetch_all};
use super::{Pair, PairRow, RoundedPanel, RoundedRows};

/// Independent partial sums, which lets the compiler use whatever vector registers the target has.
const LANES: usize = 8;

#[inline(always)]
fn sum_over<T: Value>(query: &[f32], row: &[u8], term: impl Fn(f32, f32) -> f32) -> f32 {
    let (groups, tail) = query.as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (group, stored) in groups.iter().zip(row.chunks_exact(LANES * size_of::<T>())) {
        for lane in 0..LANES {
            sums[lane] += term(group[lane], T::read(stored, lane));
        }
    }
    for (lane, &value) in tail.iter().enumerate() {
        sums[lane] += term(value, T::read(row, groups.len() * LANES + lane));
    }
    sums.iter().sum()
}

pub(super) fn squared_l2<T: Value>(query: &[f32], row: &[u8]) -> f32 {
    sum_over::<T>(query, row, |q, x| (q - x) * (q - x))
}

pub(super) fn dot_and_square<T: Value>(query: &[f32], row: &[u8]) -> (f32, f32) {
    (sum_over::<T>(query, row, |q, x| q * x), sum_over::<T>(query, row, |_, x| x * x))
}

pub(super) fn widen<T: Value>(row: &[u8], out: &mut [f32]) {
    for (value, stored) in out.iter_mut().zip(row.chunks_exact(size_of::<T>())) {
        *value = T::read(stored, 0);
    }
}

#[inline(always)]
fn weigh(code: &[u8], weights: &[i8], level: impl Fn(u8) -> u8) -> i32 {
    code.iter().zip(weights).map(|(&byte, &w)| i32::from(level(byte)) * i32::from(w)).sum()
}

pub(super) fn score<const NIBBLES: bool>(
    weights: &Weights,
    (codes, upcoming): Codes,
    out: &mut [f32],
) {
    upcoming.iter().for_each(|code| prefetch_all(code));
    let code_bytes = weights.values.len() >> usize::from(NIBBLES);
    let (low, high) = weights.values.split_at(code_bytes);
    for (code, estimate) in codes.iter().zip(out) {
        let dot = if NIBBLES {
            weigh(code, low, |byte| byte & 15) + weigh(code, high, |byte| byte >> 4)
        } else {
            weigh(code, low, |byte| byte)
        };
        let factors = &code[code_bytes - FACTOR_BYTES..code_bytes];
        let (bias, scale) = (f32::read(factors, 0), f32::read(factors, 1));
        *estimate = bias - scale * (weights.step * dot as f32 - weights.shift);
    }
}

pub(super) fn project(matrix: &[i8], vector: &[i16], out: &mut [f32]) {
    for (row, sum) in matrix.chunks_exact(vector.len()).zip(out) {
        let terms = row.iter().zip(vector).map(|(&m, &v)| i32::from(m) * i32::from(v));
        *sum = terms.fold(0, i32::wrapping_add) as f32;
    }
}

pub(super) fn products(rows: &[f32], panel: &[PanelRow], out: &mut [PanelRow]) {
    for (row, out) in rows.chunks_exact(panel.len()).zip(out) {
        let mut sums = [0.0; PANEL];
        for (value, columns) in row.iter().zip(panel) {
            for lane in 0..PANEL {
                sums[lane] += value * columns[lane];
            }
        }
        *out = sums;
    }
}

pub(super) fn pack(rows: &[f32], panel: &mut [PanelRow]) {
    pack_from(0, rows, panel);
}

/// Packs dimensions `first..`.
pub(super) fn pack_from(first: usize, rows: &[f32], panel: &mut [PanelRow]) {
    panel[first..].fill([0.0; PANEL]);
    for (lane, row) in rows.chunks_exact(panel.len()).enumerate() {
        for (columns, &value) in panel[first..].iter_mut().zip(&row[first..]) {
            columns[lane] = value;
        }
    }
}

#[inline(always)]
pub(super) fn offset<T: Value>(row: &[u8], scale: f32, origin: &[f32], out: &mut [f32]) -> f32 {
    for ((value, origin), stored) in
        out.iter_mut().zip(origin).zip(row.chunks_exact(size_of::<T>()))
    {
        *value = T::read(stored, 0) * scale - origin;
    }
    if out.len() < 2 * LANES {
        return out.iter().map(|value| value * value).sum();
    }
    sum_over::<f32>(out, zerocopy::IntoBytes::as_bytes(&*out), |a, b| a * b)
}

#[inline(always)]
pub(super) fn round(point: &[f32], factor: f32, out: &mut [Pair]) {
    let half = |value: &f32| super::round(value * factor) as Pair & 0xFFFF;
    let (lows, highs) = point.split_at(out.len());
    out.iter_mut().zip(lows).for_each(|(pair, low)| *pair = half(low));
    out.iter_mut().zip(highs).for_each(|(pair, high)| *pair |= half(high) << 16);
}

#[inline(always)]
fn plus_pair_product(sum: i32, a: Pair, b: Pair) -> i32 {
    let product = |shift: u32| i32::from((a >> shift) as i16) * i32::from((b >> shift) as i16);
    sum.wrapping_add(product(0)).wrapping_add(product(16))
}

pub(super) fn pack_pairs(rows: &[Pair], panel: &mut [PairRow]) -> PanelRow {
    pack(zerocopy::transmute_ref!(rows), zerocopy::transmute_mut!(&mut *panel));
    let mut sums = [0; PANEL];
    for columns in &*panel {
        sums.iter_mut()
            .zip(columns)
            .for_each(|(sum, &pair)| *sum = plus_pair_product(*sum, pair, pair));
    }
    sums.map(|sum| sum as f32)
}

pub(super) fn distances(rows: RoundedRows, panel: RoundedPanel, out: &mut [PanelRow]) {
    for (row, (pairs, out)) in rows.pairs.chunks_exact(panel.pairs.len()).zip(out).enumerate() {
        let mut sums = [0; PANEL];
        for (&pair, columns) in pairs.iter().zip(panel.pairs) {
            for lane in 0..PANEL {
                sums[lane] = plus_pair_product(sums[lane], pair, columns[lane]);
            }
        }
        for lane in 0..PANEL {
            let dot = sums[lane] as f32 * panel.steps[lane] * rows.steps[row];
            out[lane] = (rows.squares[row] + panel.squares[lane]) - 2.0 * dot;
        }
    }
}

#[inline(always)]
pub(super) fn vectorize<R>(work: impl FnOnce() -> R) -> R {
    work()
}
