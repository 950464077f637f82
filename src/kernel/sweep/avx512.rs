//! The sweep's AVX-512 kernels. They need the lengths that the methods on `Simd` assert.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::x86_64::*;

use super::avx2::sift_with;
use super::{Blocks, STRETCH, Sieve};
use crate::kernel::avx512::bytes;
use crate::kernel::{FACTOR_BYTES, LINE, PANEL, PanelRow, Weights};

#[inline(always)]
unsafe fn nibbles(from: *const u8) -> [__m512i; 2] {
    let (both, mask) = (bytes(from), _mm512_set1_epi8(15));
    [_mm512_and_si512(both, mask), _mm512_and_si512(_mm512_srli_epi16::<4>(both), mask)]
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vnni")]
pub(super) unsafe fn score_panels(weights: &Weights, panels: &[u8], out: &mut [PanelRow]) {
    let code_bytes = weights.values.len() / 2;
    let body = code_bytes - FACTOR_BYTES;
    let weight = |at: usize| weights.values.as_ptr().add(at).cast::<i32>().read_unaligned();
    for (panel, estimates) in panels.chunks_exact(PANEL * code_bytes).zip(out) {
        let (panel, mut sums) = (panel.as_ptr(), [[_mm512_setzero_si512(); 2]; 2]);
        for pair in 0..body / 8 {
            for ([low_sum, high_sum], at) in sums.iter_mut().zip([8 * pair, 8 * pair + 4]) {
                let [lows, highs] = nibbles(panel.add(PANEL * at));
                let (low, high) = (weight(at), weight(code_bytes + at));
                *low_sum = _mm512_dpbusd_epi32(*low_sum, lows, _mm512_set1_epi32(low));
                *high_sum = _mm512_dpbusd_epi32(*high_sum, highs, _mm512_set1_epi32(high));
            }
        }
        let [[a, b], [c, d]] = sums;
        let sum = _mm512_add_epi32(_mm512_add_epi32(a, b), _mm512_add_epi32(c, d));
        let dots = _mm512_mul_ps(_mm512_set1_ps(weights.step), _mm512_cvtepi32_ps(sum));
        let dots = _mm512_sub_ps(dots, _mm512_set1_ps(weights.shift));
        let factors = panel.add(PANEL * body);
        let gains = _mm512_mul_ps(_mm512_loadu_ps(factors.add(LINE).cast()), dots);
        let biases = _mm512_loadu_ps(factors.cast());
        _mm512_storeu_ps(estimates.as_mut_ptr(), _mm512_sub_ps(biases, gains));
    }
}

/// As for AVX2, but four columns at a time.
#[inline(always)]
unsafe fn look_up(tables: &[u8], block: *const u8, start: usize) -> [__m256i; 2] {
    let (tables, block_bytes) = (tables.as_ptr(), tables.len() / 2);
    let mut sums = _mm512_setzero_si512();
    for piece in 0..STRETCH / LINE {
        let at = start + piece * LINE;
        let [lows, highs] = nibbles(block.add(at));
        let lows = _mm512_shuffle_epi8(bytes(tables.add(at)), lows);
        let highs = _mm512_shuffle_epi8(bytes(tables.add(block_bytes + at)), highs);
        // The last two columns are the factors.
        let has_factors = piece == STRETCH / LINE - 1 && start + STRETCH == block_bytes;
        let sketches = if has_factors { u64::MAX >> (2 * PANEL) } else { u64::MAX };
        sums = _mm512_mask_add_epi8(sums, sketches, sums, _mm512_add_epi8(lows, highs));
    }
    [_mm512_castsi512_si256(sums), _mm512_extracti64x4_epi64::<1>(sums)]
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vnni")]
pub(super) unsafe fn sift(tables: &[u8], blocks: Blocks, sieve: Sieve, out: &mut [u16]) {
    sift_with(|tables, block, at| look_up(tables, block, at), tables, blocks, sieve, out);
}
