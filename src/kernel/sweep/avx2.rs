//! The sweep's AVX2 kernels. They need the lengths that the methods on `Simd` assert.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::x86_64::*;

use super::{Blocks, STRETCH, Sieve};
use crate::kernel::avx2::bytes;
use crate::kernel::{FACTOR_BYTES, LINE, PANEL, PanelRow, Weights, prefetch_all};

/// Bytes in a register.
const WIDE: usize = 32;

#[inline(always)]
unsafe fn nibbles(from: *const u8) -> (__m256i, __m256i) {
    let (both, mask) = (bytes(from), _mm256_set1_epi8(15));
    (_mm256_and_si256(both, mask), _mm256_and_si256(_mm256_srli_epi16::<4>(both), mask))
}

#[target_feature(enable = "avx2")]
pub(super) unsafe fn score_panels(weights: &Weights, panels: &[u8], out: &mut [PanelRow]) {
    let code_bytes = weights.values.len() / 2;
    let (body, ones) = (code_bytes - FACTOR_BYTES, _mm256_set1_epi16(1));
    let weight = |at: usize| weights.values.as_ptr().add(at).cast::<i32>().read_unaligned();
    for (panel, estimates) in panels.chunks_exact(PANEL * code_bytes).zip(out) {
        let (panel, mut sums) = (panel.as_ptr(), [_mm256_setzero_si256(); 2]);
        for pair in 0..body / 8 {
            // Eight products of at most 15 × 127 fit an i16.
            let mut short_sums = [_mm256_setzero_si256(); 2];
            for at in [8 * pair, 8 * pair + 4] {
                let low = _mm256_set1_epi32(weight(at));
                let high = _mm256_set1_epi32(weight(code_bytes + at));
                for (half, sum) in short_sums.iter_mut().enumerate() {
                    let (lows, highs) = nibbles(panel.add(PANEL * at + half * WIDE));
                    *sum = _mm256_add_epi16(*sum, _mm256_maddubs_epi16(lows, low));
                    *sum = _mm256_add_epi16(*sum, _mm256_maddubs_epi16(highs, high));
                }
            }
            for (sum, short) in sums.iter_mut().zip(short_sums) {
                *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(short, ones));
            }
        }
        for (half, sum) in sums.into_iter().enumerate() {
            let dots = _mm256_mul_ps(_mm256_set1_ps(weights.step), _mm256_cvtepi32_ps(sum));
            let dots = _mm256_sub_ps(dots, _mm256_set1_ps(weights.shift));
            let factors = panel.add(PANEL * body + half * WIDE);
            let gains = _mm256_mul_ps(_mm256_loadu_ps(factors.add(LINE).cast()), dots);
            let to = estimates.as_mut_ptr().add(half * PANEL / 2);
            _mm256_storeu_ps(to, _mm256_sub_ps(_mm256_loadu_ps(factors.cast()), gains));
        }
    }
}

/// A column of bytes times a factor in 256ths.
#[inline(always)]
unsafe fn times(column: *const u8, factor: u16) -> __m256i {
    let values = _mm256_slli_epi16::<8>(_mm256_cvtepu8_epi16(_mm_loadu_si128(column.cast())));
    _mm256_mulhi_epu16(values, _mm256_set1_epi16(factor as i16))
}

/// The table entries for the stretch of a block at `start`, in four sums for each row.
#[inline(always)]
unsafe fn look_up(tables: &[u8], block: *const u8, start: usize) -> [__m256i; 2] {
    let (tables, block_bytes) = (tables.as_ptr(), tables.len() / 2);
    let mut entries = [_mm256_setzero_si256(); 2];
    for piece in 0..STRETCH / WIDE {
        // The last two columns are the factors.
        if piece == STRETCH / WIDE - 1 && start + STRETCH == block_bytes {
            break;
        }
        let at = start + piece * WIDE;
        let (lows, highs) = nibbles(block.add(at));
        let lows = _mm256_shuffle_epi8(bytes(tables.add(at)), lows);
        let highs = _mm256_shuffle_epi8(bytes(tables.add(block_bytes + at)), highs);
        entries[piece % 2] = _mm256_add_epi8(entries[piece % 2], _mm256_add_epi8(lows, highs));
    }
    entries
}

#[inline(always)]
unsafe fn sift_blocks(
    look_up: impl Fn(&[u8], *const u8, usize) -> [__m256i; 2],
    tables: &[u8],
    (blocks, upcoming): Blocks,
    sieve: Sieve,
    out: &mut [u16],
) {
    let block_bytes = tables.len() / 2;
    let spread = _mm256_set1_epi8(sieve.spread as i8);
    let fetched = if upcoming.is_empty() { blocks.as_ptr() } else { upcoming.as_ptr() };
    let last_stretch = upcoming.len().saturating_sub(STRETCH);
    for (number, passing) in out.iter_mut().enumerate() {
        let block = blocks.as_ptr().add(number * block_bytes);
        // For the first eight rows and the last eight, a sum in each lane.
        let mut sums = [_mm256_setzero_si256(); 2];
        for stretch in 0..block_bytes / STRETCH {
            // Past the end of the upcoming blocks, their last stretch again, to spare a branch.
            let ahead = (number * block_bytes + stretch * STRETCH).min(last_stretch);
            for line in 0..STRETCH / LINE {
                _mm_prefetch::<_MM_HINT_T0>(fetched.wrapping_add(ahead + line * LINE).cast());
            }
            let [a, b] = look_up(tables, block, stretch * STRETCH);
            let pairs = [_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)];
            for (sum, pairs) in sums.iter_mut().zip(pairs) {
                *sum = _mm256_add_epi16(*sum, _mm256_maddubs_epi16(pairs, spread));
            }
        }
        let [first, last] = sums;
        let sums = _mm256_add_epi16(
            _mm256_add_epi16(
                _mm256_blend_epi32::<0xF0>(first, last),
                _mm256_set1_epi16(sieve.start),
            ),
            _mm256_permute2x128_si256::<0x21>(first, last),
        );
        let biases = times(block.add(block_bytes - 2 * PANEL), sieve.bias_factor);
        let scales = times(block.add(block_bytes - PANEL), sieve.scale_factor);
        let bounds = _mm256_sub_epi16(biases, _mm256_mulhi_epi16(scales, sums));
        let below = _mm256_cmpgt_epi16(_mm256_set1_epi16(sieve.limit), bounds);
        // Each lane has its eight rows twice.
        *passing = (_mm256_movemask_epi8(_mm256_packs_epi16(below, below)) >> 8) as u16;
    }
    for stretch in upcoming.get(blocks.len()..).unwrap_or_default().as_chunks::<STRETCH>().0 {
        prefetch_all(stretch);
    }
}

/// Sifts with an instruction set's own [`look_up`].
#[inline(always)]
pub(super) unsafe fn sift_with(
    look_up: impl Fn(&[u8], *const u8, usize) -> [__m256i; 2],
    tables: &[u8],
    blocks: Blocks,
    sieve: Sieve,
    out: &mut [u16],
) {
    // A constant length unrolls the loops, and keeps the tables of short codes in registers.
    match <&[u8; 2 * STRETCH]>::try_from(tables) {
        Ok(short) => sift_blocks(look_up, short, blocks, sieve, out),
        Err(_) => sift_blocks(look_up, tables, blocks, sieve, out),
    }
}

#[target_feature(enable = "avx2")]
pub(super) unsafe fn sift(tables: &[u8], blocks: Blocks, sieve: Sieve, out: &mut [u16]) {
    sift_with(|tables, block, at| look_up(tables, block, at), tables, blocks, sieve, out);
}
