//! The AVX-512 product of rounded points. It needs the lengths that the methods on `Simd` assert.
//!
//! With a broadcast for each multiplication, the product would wait for its loads. So a register
//! holds a quad, four pairs side by side, of each of four columns, and one broadcast of a row's quad
//! serves the panel's four registers. Pairs past the last whole quad lie as at other levels.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::x86_64::*;

use super::avx512::bytes;
use super::pair_lanes::store_distances;
use super::{PANEL, Pair, PairRow, PanelRow, RoundedPanel, RoundedRows};

const QUAD: usize = 4;
/// Six rows of four sums leave eight of the thirty-two registers for operands.
const ROWS: usize = 6;

/// From the four sums of each column to one, in the order of the columns.
#[inline(always)]
unsafe fn sum_quads([a, b, c, d]: [__m512i; QUAD]) -> __m512i {
    let ab = _mm512_add_epi32(_mm512_unpacklo_epi32(a, b), _mm512_unpackhi_epi32(a, b));
    let cd = _mm512_add_epi32(_mm512_unpacklo_epi32(c, d), _mm512_unpackhi_epi32(c, d));
    _mm512_add_epi32(_mm512_unpacklo_epi64(ab, cd), _mm512_unpackhi_epi64(ab, cd))
}

/// The quads at `at` of every fourth row from `first` on, and zeros for rows that are missing.
#[inline(always)]
unsafe fn gather_quads(rows: &[Pair], width: usize, first: usize, at: usize) -> __m512i {
    let mut quads = _mm512_setzero_si512();
    for place in 0..PANEL / QUAD {
        let start = (first + place * QUAD) * width;
        if start < rows.len() {
            let quad = _mm_loadu_si128(rows.as_ptr().add(start + at).cast());
            quads = _mm512_mask_broadcast_i32x4(quads, 0xF << (QUAD * place), quad);
        }
    }
    quads
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vnni")]
pub(super) unsafe fn pack_pairs(rows: &[Pair], panel: &mut [PairRow]) -> PanelRow {
    let width = panel.len();
    let (quads, rest) = panel.as_chunks_mut::<QUAD>();
    let mut sums = [_mm512_setzero_si512(); QUAD];
    for (number, registers) in quads.iter_mut().enumerate() {
        for (first, (register, sum)) in registers.iter_mut().zip(&mut sums).enumerate() {
            let quads = gather_quads(rows, width, first, number * QUAD);
            _mm512_storeu_si512(register.as_mut_ptr().cast(), quads);
            *sum = _mm512_dpwssd_epi32(*sum, quads, quads);
        }
    }
    let mut sum = sum_quads(sums);
    for (columns, at) in rest.iter_mut().zip(width - width % QUAD..) {
        *columns = std::array::from_fn(|row| rows.get(row * width + at).copied().unwrap_or(0));
        sum = _mm512_dpwssd_epi32(sum, bytes(columns), bytes(columns));
    }
    let mut squares = [0.0; PANEL];
    _mm512_storeu_ps(squares.as_mut_ptr(), _mm512_cvtepi32_ps(sum));
    squares
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vnni")]
pub(super) unsafe fn distances(rows: RoundedRows, panel: RoundedPanel, out: &mut [PanelRow]) {
    let (width, (quads, rest)) = (panel.pairs.len(), panel.pairs.as_chunks::<QUAD>());
    for first in (0..out.len()).step_by(ROWS) {
        // A short last tile repeats the last row.
        let last = out.len() - 1;
        let mut starts = [rows.pairs.as_ptr(); ROWS];
        for (row, start) in starts.iter_mut().enumerate() {
            *start = start.add((first + row).min(last) * width);
        }
        let mut sums = [[_mm512_setzero_si512(); QUAD]; ROWS];
        for (number, [a, b, c, d]) in quads.iter().enumerate() {
            let registers = [bytes(a), bytes(b), bytes(c), bytes(d)];
            for row in 0..ROWS {
                let quad = _mm_loadu_si128(starts[row].add(number * QUAD).cast());
                let quad = _mm512_broadcast_i32x4(quad);
                for part in 0..QUAD {
                    sums[row][part] = _mm512_dpwssd_epi32(sums[row][part], registers[part], quad);
                }
            }
        }
        let mut dots = [_mm512_setzero_si512(); ROWS];
        for row in 0..ROWS {
            dots[row] = sum_quads(sums[row]);
        }
        for (columns, at) in rest.iter().zip(width - rest.len()..) {
            for row in 0..ROWS {
                let pair = _mm512_set1_epi32(*starts[row].add(at) as i32);
                dots[row] = _mm512_dpwssd_epi32(dots[row], bytes(columns), pair);
            }
        }
        for (row, dots) in dots.into_iter().enumerate() {
            let place = ((first + row).min(last), 0);
            store_distances(_mm512_cvtepi32_ps(dots), rows, panel, place, out);
        }
    }
}
