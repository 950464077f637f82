//! The kernels that gain from ARM's dot-product instructions. The rest are those of plain NEON.
//!
//! Every function here needs the `dotprod` feature, and the lengths that the method of the same name
//! on `Simd` asserts.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::aarch64::*;
use std::arch::asm;

pub(super) use super::neon::*;
use super::neon_codes::{self, Line, Weigh, sum_each};
use super::{Codes, SCORE_GROUP, Weights};

/// Adds to each lane the inner product of four bytes. Its intrinsic is not stable.
#[inline]
#[target_feature(enable = "dotprod")]
unsafe fn sdot(mut sum: int32x4_t, a: int8x16_t, b: int8x16_t) -> int32x4_t {
    asm!(
        "sdot {sum:v}.4s, {a:v}.16b, {b:v}.16b",
        sum = inout(vreg) sum,
        a = in(vreg) a,
        b = in(vreg) b,
        options(pure, nomem, nostack, preserves_flags),
    );
    sum
}

struct Dot;

impl Weigh for Dot {
    #[inline(always)]
    unsafe fn nibbles(sum: int32x4_t, levels: [Line; 2], weights: [Line; 2]) -> int32x4_t {
        Self::bytes(Self::bytes(sum, levels[0], weights[0]), levels[1], weights[1])
    }

    #[inline(always)]
    unsafe fn bytes(mut sum: int32x4_t, levels: Line, weights: Line) -> int32x4_t {
        for piece in 0..4 {
            sum = sdot(sum, levels[piece], weights[piece]);
        }
        sum
    }
}

#[target_feature(enable = "dotprod")]
pub(super) unsafe fn score<const NIBBLES: bool>(weights: &Weights, codes: Codes, out: &mut [f32]) {
    neon_codes::score::<Dot, NIBBLES>(weights, codes, out);
}

/// Each value is taken as signed bytes: 256 × high + (low - 128) + 128. That makes three dot products
/// for sixteen entries, where widening them takes six instructions.
#[target_feature(enable = "dotprod")]
pub(super) unsafe fn project(matrix: &[i8], vector: &[i16], out: &mut [f32]) {
    let minus_128 = vdupq_n_s8(i8::MIN);
    for (group, out) in out.as_chunks_mut::<SCORE_GROUP>().0.iter_mut().enumerate() {
        let rows = matrix.as_ptr().add(group * SCORE_GROUP * vector.len());
        let [mut highs, mut lows, mut excesses] = [[vdupq_n_s32(0); SCORE_GROUP]; 3];
        for (step, values) in vector.as_chunks::<16>().0.iter().enumerate() {
            let (a, b) =
                (vld1q_s8(values.as_ptr().cast()), vld1q_s8(values.as_ptr().add(8).cast()));
            let (low, high) = (veorq_s8(vuzp1q_s8(a, b), minus_128), vuzp2q_s8(a, b));
            for row in 0..SCORE_GROUP {
                let entries = vld1q_s8(rows.add(row * vector.len() + 16 * step));
                highs[row] = sdot(highs[row], entries, high);
                lows[row] = sdot(lows[row], entries, low);
                excesses[row] = sdot(excesses[row], entries, minus_128);
            }
        }
        for row in 0..SCORE_GROUP {
            lows[row] =
                vsubq_s32(vaddq_s32(lows[row], vshlq_n_s32::<8>(highs[row])), excesses[row]);
        }
        vst1q_f32(out.as_mut_ptr(), sum_each(lows));
    }
}
