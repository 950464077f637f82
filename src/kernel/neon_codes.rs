//! Scoring codes on ARM, written once over both ways to multiply bytes.
//!
//! Every function here needs the CPU features of its [`Weigh`], and the lengths that `Simd::score` asserts.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::aarch64::*;

use super::groups::{code_group, fetch_group};
use super::{Codes, FACTOR_BYTES, LINE, SCORE_GROUP, Weights};

/// A line of levels or of weights, in registers.
pub(super) type Line = [int8x16_t; 4];

/// Adds the products of a line's levels and their weights to any lanes of `sum`. Levels are below
/// 128, so they pass as signed; the bytes of a code's factors may not be, but weigh nothing.
pub(super) trait Weigh {
    /// Of the low halves of the bytes, and of the high halves.
    unsafe fn nibbles(sum: int32x4_t, levels: [Line; 2], weights: [Line; 2]) -> int32x4_t;
    unsafe fn bytes(sum: int32x4_t, levels: Line, weights: Line) -> int32x4_t;
}

#[inline(always)]
unsafe fn line(from: *const i8) -> Line {
    [vld1q_s8(from), vld1q_s8(from.add(16)), vld1q_s8(from.add(32)), vld1q_s8(from.add(48))]
}

#[inline(always)]
unsafe fn split_nibbles(bytes: Line) -> [Line; 2] {
    let (mut lows, mut highs) = (bytes, bytes);
    for (low, high) in lows.iter_mut().zip(&mut highs) {
        *low = vandq_s8(*low, vdupq_n_s8(15));
        *high = vreinterpretq_s8_u8(vshrq_n_u8::<4>(vreinterpretq_u8_s8(*high)));
    }
    [lows, highs]
}

/// The sum of each register's four integers.
#[inline(always)]
pub(super) unsafe fn sum_each([a, b, c, d]: [int32x4_t; SCORE_GROUP]) -> float32x4_t {
    vcvtq_f32_s32(vpaddq_s32(vpaddq_s32(a, b), vpaddq_s32(c, d)))
}

/// Applies the factors at byte `at` of four codes to their dot products. Unfused, to match the scalar kernel.
#[inline(always)]
unsafe fn estimates(
    weights: &Weights,
    [a, b, c, d]: [*const u8; SCORE_GROUP],
    at: usize,
    dots: float32x4_t,
) -> float32x4_t {
    let ab = vreinterpretq_f32_u8(vcombine_u8(vld1_u8(a.add(at)), vld1_u8(b.add(at))));
    let cd = vreinterpretq_f32_u8(vcombine_u8(vld1_u8(c.add(at)), vld1_u8(d.add(at))));
    let (biases, scales) = (vuzp1q_f32(ab, cd), vuzp2q_f32(ab, cd));
    let dots = vsubq_f32(vmulq_n_f32(dots, weights.step), vdupq_n_f32(weights.shift));
    vsubq_f32(biases, vmulq_f32(scales, dots))
}

#[inline(always)]
unsafe fn group_dots<W: Weigh, const NIBBLES: bool>(
    weights: *const i8,
    group: [*const u8; SCORE_GROUP],
    code_bytes: usize,
) -> float32x4_t {
    let mut sums = [vdupq_n_s32(0); SCORE_GROUP];
    for at in (0..code_bytes).step_by(LINE) {
        let low = line(weights.add(at));
        for (sum, code) in sums.iter_mut().zip(group) {
            let levels = line(code.add(at).cast());
            *sum = if NIBBLES {
                W::nibbles(*sum, split_nibbles(levels), [low, line(weights.add(code_bytes + at))])
            } else {
                W::bytes(*sum, levels, low)
            };
        }
    }
    sum_each(sums)
}

#[inline(always)]
unsafe fn score_lines<W: Weigh, const NIBBLES: bool>(
    weights: &Weights,
    code_bytes: usize,
    (codes, upcoming): Codes,
    out: &mut [f32],
) {
    let mut first = 0;
    while first < codes.len() {
        fetch_group(upcoming, first, code_bytes);
        let group = code_group(codes, first, code_bytes);
        let dots = group_dots::<W, NIBBLES>(weights.values.as_ptr(), group, code_bytes);
        let estimates = estimates(weights, group, code_bytes - FACTOR_BYTES, dots);
        vst1q_f32(out.as_mut_ptr().add(first), estimates);
        first += SCORE_GROUP;
    }
    while first < upcoming.len() {
        fetch_group(upcoming, first, code_bytes);
        first += SCORE_GROUP;
    }
}

#[inline(always)]
pub(super) unsafe fn score<W: Weigh, const NIBBLES: bool>(
    weights: &Weights,
    codes: Codes,
    out: &mut [f32],
) {
    // A constant length rids one-line codes of the loops over lines.
    match weights.values.len() >> usize::from(NIBBLES) {
        LINE => score_lines::<W, NIBBLES>(weights, LINE, codes, out),
        code_bytes => score_lines::<W, NIBBLES>(weights, code_bytes, codes, out),
    }
}
