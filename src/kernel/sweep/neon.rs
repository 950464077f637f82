//! The sweep's NEON kernels. They need the lengths that the methods on `Simd` assert.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::aarch64::*;

use super::{Blocks, Sieve};
use crate::kernel::{FACTOR_BYTES, LINE, PANEL, PanelRow, Weights, prefetch_all};

/// Bytes in a register.
const WIDE: usize = 16;

#[inline(always)]
unsafe fn nibbles(from: *const u8) -> (uint8x16_t, uint8x16_t) {
    let both = vld1q_u8(from);
    (vandq_u8(both, vdupq_n_u8(15)), vshrq_n_u8::<4>(both))
}

#[target_feature(enable = "neon")]
pub(super) unsafe fn score_panels(weights: &Weights, panels: &[u8], out: &mut [PanelRow]) {
    let code_bytes = weights.values.len() / 2;
    let body = code_bytes - FACTOR_BYTES;
    let weight = |at: usize| weights.values.as_ptr().add(at).cast::<i32>().read_unaligned();
    for (panel, estimates) in panels.chunks_exact(PANEL * code_bytes).zip(out) {
        // For each register of four codes: two sums for each of its first two, and of its last two.
        let (panel, mut sums) = (panel.as_ptr(), [[vdupq_n_s32(0); 2]; LINE / WIDE]);
        for at in (0..body).step_by(4) {
            let low = vreinterpretq_s8_s32(vdupq_n_s32(weight(at)));
            let high = vreinterpretq_s8_s32(vdupq_n_s32(weight(code_bytes + at)));
            for (quarter, [first, last]) in sums.iter_mut().enumerate() {
                let (lows, highs) = nibbles(panel.add(PANEL * at + quarter * WIDE));
                let (lows, highs) = (vreinterpretq_s8_u8(lows), vreinterpretq_s8_u8(highs));
                let products = vmull_s8(vget_low_s8(lows), vget_low_s8(low));
                *first =
                    vpadalq_s16(*first, vmlal_s8(products, vget_low_s8(highs), vget_low_s8(high)));
                *last = vpadalq_s16(*last, vmlal_high_s8(vmull_high_s8(lows, low), highs, high));
            }
        }
        for (quarter, [first, last]) in sums.into_iter().enumerate() {
            let dots = vmulq_n_f32(vcvtq_f32_s32(vpaddq_s32(first, last)), weights.step);
            let dots = vsubq_f32(dots, vdupq_n_f32(weights.shift));
            let factors = panel.add(PANEL * body + quarter * WIDE);
            let biases = vreinterpretq_f32_u8(vld1q_u8(factors));
            let gains = vmulq_f32(vreinterpretq_f32_u8(vld1q_u8(factors.add(LINE))), dots);
            vst1q_f32(estimates.as_mut_ptr().add(4 * quarter), vsubq_f32(biases, gains));
        }
    }
}

/// Half a column of bytes times a factor in 256ths.
#[inline(always)]
unsafe fn times(column: *const u8, factor: u16) -> int16x8_t {
    let values = vmovl_u8(vld1_u8(column));
    let first = vshrn_n_u32::<8>(vmull_n_u16(vget_low_u16(values), factor));
    vreinterpretq_s16_u16(vshrn_high_n_u32::<8>(first, vmull_high_n_u16(values, factor)))
}

#[target_feature(enable = "neon")]
pub(super) unsafe fn sift(
    tables: &[u8],
    (blocks, upcoming): Blocks,
    sieve: Sieve,
    out: &mut [u16],
) {
    const BITS: [u16; 8] = [1, 2, 4, 8, 16, 32, 64, 128];
    let (block_bytes, tables, spread) =
        (tables.len() / 2, tables.as_ptr(), vdupq_n_u8(sieve.spread));
    let (mut upcoming, signs) = (upcoming.chunks(block_bytes), block_bytes - 2 * PANEL);
    for (block, passing) in blocks.chunks_exact(block_bytes).zip(out) {
        prefetch_all(upcoming.next().unwrap_or_default());
        let (block, mut sums) = (block.as_ptr(), [vdupq_n_u16(sieve.start as u16); 2]);
        for pair in (0..signs).step_by(2 * WIDE) {
            let mut entries = vdupq_n_u8(0);
            for at in [pair, pair + WIDE] {
                let (lows, highs) = nibbles(block.add(at));
                let lows = vqtbl1q_u8(vld1q_u8(tables.add(at)), lows);
                let highs = vqtbl1q_u8(vld1q_u8(tables.add(block_bytes + at)), highs);
                entries = vaddq_u8(entries, vaddq_u8(lows, highs));
            }
            sums[0] = vmlal_u8(sums[0], vget_low_u8(entries), vget_low_u8(spread));
            sums[1] = vmlal_high_u8(sums[1], entries, spread);
        }
        *passing = 0;
        for (half, sums) in sums.into_iter().enumerate() {
            let (factors, sums) = (block.add(signs + 8 * half), vreinterpretq_s16_u16(sums));
            let scales = times(factors.add(PANEL), sieve.scale_factor);
            let first = vshrn_n_s32::<16>(vmull_s16(vget_low_s16(scales), vget_low_s16(sums)));
            let gains = vshrn_high_n_s32::<16>(first, vmull_high_s16(scales, sums));
            let bounds = vsubq_s16(times(factors, sieve.bias_factor), gains);
            let below = vcltq_s16(bounds, vdupq_n_s16(sieve.limit));
            *passing |= vaddvq_u16(vandq_u16(below, vld1q_u16(BITS.as_ptr()))) << (8 * half);
        }
    }
    upcoming.for_each(prefetch_all);
}
