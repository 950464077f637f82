//! The kernels for any 64-bit ARM CPU.
//!
//! Every function here needs the lengths that the method of the same name on `Simd` asserts.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::aarch64::*;
use std::arch::asm;

use super::element::Value;
use super::lanes::{self, Lanes};
use super::neon_codes::{self, Line, Weigh, sum_each};
use super::pair_lanes::{self, PairLanes};
use super::{Codes, Element, PANEL, PanelRow, SCORE_GROUP, Weights, scalar};

// Six rows of four registers leave eight of the thirty-two for operands.
lanes::float_kernels!("neon", Doubled, rows: 6);
pair_lanes::pair_kernels!("neon", Doubled, rows: 6);

/// Two registers as one. That keeps enough sums in flight for four FMA units, and adds them in the
/// order that AVX2 does, so both round alike.
#[derive(Clone, Copy)]
struct Doubled {
    low: float32x4_t,
    high: float32x4_t,
}

impl Doubled {
    #[inline(always)]
    unsafe fn from_integers(values: int16x8_t) -> Self {
        let (low, high) = (vmovl_s16(vget_low_s16(values)), vmovl_high_s16(values));
        Self { low: vcvtq_f32_s32(low), high: vcvtq_f32_s32(high) }
    }

    /// The intrinsics for this are newer than the oldest Rust that we support.
    #[inline(always)]
    unsafe fn from_f16(values: uint8x16_t) -> Self {
        let (low, high);
        asm!(
            "fcvtl {low:v}.4s, {values:v}.4h",
            "fcvtl2 {high:v}.4s, {values:v}.8h",
            values = in(vreg) values,
            low = out(vreg) low,
            high = lateout(vreg) high,
            options(pure, nomem, nostack),
        );
        Self { low, high }
    }

    /// The low halves of eight pairs, and the high halves.
    #[inline(always)]
    unsafe fn halves(self) -> [int16x8_t; 2] {
        let (low, high) = (vreinterpretq_s16_f32(self.low), vreinterpretq_s16_f32(self.high));
        [vuzp1q_s16(low, high), vuzp2q_s16(low, high)]
    }
}

/// Applies an intrinsic to the low registers of its operands, and to the high ones.
macro_rules! both {
    ($operation:ident($($operand:expr),*)) => {
        Doubled { low: $operation($($operand.low),*), high: $operation($($operand.high),*) }
    };
}

impl Lanes for Doubled {
    const COUNT: usize = 8;

    #[inline(always)]
    unsafe fn splat(value: f32) -> Self {
        Self { low: vdupq_n_f32(value), high: vdupq_n_f32(value) }
    }

    #[inline(always)]
    unsafe fn load(element: Element, from: *const u8) -> Self {
        match element {
            Element::F32 => Self { low: floats(from), high: floats(from.add(16)) },
            Element::F16 => Self::from_f16(vld1q_u8(from)),
            Element::U8 => Self::from_integers(vreinterpretq_s16_u16(vmovl_u8(vld1_u8(from)))),
            Element::I8 => Self::from_integers(vmovl_s8(vld1_s8(from.cast()))),
        }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f32) {
        vst1q_f32(to, self.low);
        vst1q_f32(to.add(4), self.high);
    }

    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        both!(vaddq_f32(self, other))
    }

    #[inline(always)]
    unsafe fn minus(self, other: Self) -> Self {
        both!(vsubq_f32(self, other))
    }

    #[inline(always)]
    unsafe fn plus_product(self, a: Self, b: Self) -> Self {
        both!(vfmaq_f32(self, a, b))
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        both!(vmulq_f32(self, other))
    }

    #[inline(always)]
    unsafe fn sum(self) -> f32 {
        let four = vaddq_f32(self.low, self.high);
        vpadds_f32(vadd_f32(vget_low_f32(four), vget_high_f32(four)))
    }

    #[inline(always)]
    unsafe fn pair(low: Self, high: Self) -> Self {
        both!(round_to_pairs(low, high))
    }
}

impl PairLanes for Doubled {
    #[inline(always)]
    unsafe fn plus_pair_product(self, a: Self, b: Self) -> Self {
        both!(plus_pair_products(self, a, b))
    }

    /// In a tile, `a` is split into its halves once for all the rows.
    #[inline(always)]
    unsafe fn plus_product_with_pair(self, a: Self, b: f32) -> Self {
        let (Self { mut low, mut high }, [firsts, seconds]) = (self, a.halves());
        // From intrinsics, the compiler copies out the upper lanes and runs short of registers.
        asm!(
            "smlal {low:v}.4s, {firsts:v}.4h, {b:v}.h[0]",
            "smlal2 {high:v}.4s, {firsts:v}.8h, {b:v}.h[0]",
            "smlal {low:v}.4s, {seconds:v}.4h, {b:v}.h[1]",
            "smlal2 {high:v}.4s, {seconds:v}.8h, {b:v}.h[1]",
            low = inout(vreg) low,
            high = inout(vreg) high,
            firsts = in(vreg) firsts,
            seconds = in(vreg) seconds,
            b = in(vreg_low16) b,
            options(pure, nomem, nostack, preserves_flags),
        );
        Self { low, high }
    }

    #[inline(always)]
    unsafe fn to_floats(self) -> Self {
        let convert = |bits| vcvtq_f32_s32(vreinterpretq_s32_f32(bits));
        both!(convert(self))
    }
}

/// Four f32, unaligned.
#[inline(always)]
unsafe fn floats<T>(from: *const T) -> float32x4_t {
    vreinterpretq_f32_u8(vld1q_u8(from.cast()))
}

#[inline(always)]
unsafe fn round_to_pairs(low: float32x4_t, high: float32x4_t) -> float32x4_t {
    vreinterpretq_f32_s32(vsliq_n_s32::<16>(vcvtnq_s32_f32(low), vcvtnq_s32_f32(high)))
}

#[inline(always)]
unsafe fn plus_pair_products(sums: float32x4_t, a: float32x4_t, b: float32x4_t) -> float32x4_t {
    let (a, b) = (vreinterpretq_s16_f32(a), vreinterpretq_s16_f32(b));
    let products = vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b));
    vreinterpretq_f32_s32(vaddq_s32(vreinterpretq_s32_f32(sums), products))
}

/// Multiplies bytes into 16-bit sums, and widens those before they can overflow.
struct Widening;

impl Weigh for Widening {
    /// A line's sums are at most 16 × 15 × 127.
    #[inline(always)]
    unsafe fn nibbles(sum: int32x4_t, levels: [Line; 2], weights: [Line; 2]) -> int32x4_t {
        let mut line = vdupq_n_s16(0);
        for half in 0..2 {
            for piece in 0..4 {
                line = plus_products(line, levels[half][piece], weights[half][piece]);
            }
        }
        vpadalq_s16(sum, line)
    }

    /// A piece's sums are at most 2 × 127 × 127.
    #[inline(always)]
    unsafe fn bytes(mut sum: int32x4_t, levels: Line, weights: Line) -> int32x4_t {
        for piece in 0..4 {
            sum = vpadalq_s16(sum, plus_products(vdupq_n_s16(0), levels[piece], weights[piece]));
        }
        sum
    }
}

#[inline(always)]
unsafe fn plus_products(sums: int16x8_t, a: int8x16_t, b: int8x16_t) -> int16x8_t {
    vmlal_high_s8(vmlal_s8(sums, vget_low_s8(a), vget_low_s8(b)), a, b)
}

#[target_feature(enable = "neon")]
pub(super) unsafe fn score<const NIBBLES: bool>(weights: &Weights, codes: Codes, out: &mut [f32]) {
    neon_codes::score::<Widening, NIBBLES>(weights, codes, out);
}

#[target_feature(enable = "neon")]
pub(super) unsafe fn project(matrix: &[i8], vector: &[i16], out: &mut [f32]) {
    for first in (0..out.len()).step_by(SCORE_GROUP) {
        let rows = matrix.as_ptr().add(first * vector.len());
        let mut sums = [vdupq_n_s32(0); SCORE_GROUP];
        for at in (0..vector.len()).step_by(16) {
            let values =
                [vld1q_s16(vector.as_ptr().add(at)), vld1q_s16(vector.as_ptr().add(at + 8))];
            for (row, sum) in sums.iter_mut().enumerate() {
                let entries = vld1q_s8(rows.add(row * vector.len() + at));
                let entries = [vmovl_s8(vget_low_s8(entries)), vmovl_high_s8(entries)];
                for half in 0..2 {
                    *sum = vmlal_s16(*sum, vget_low_s16(entries[half]), vget_low_s16(values[half]));
                    *sum = vmlal_high_s16(*sum, entries[half], values[half]);
                }
            }
        }
        vst1q_f32(out.as_mut_ptr().add(first), sum_each(sums));
    }
}

/// Transposes four rows of four values into four runs of four, a panel row apart.
#[inline(always)]
unsafe fn transpose_4x4(from: *const f32, stride: usize, to: *mut f32) {
    let (a, b) = (floats(from), floats(from.add(stride)));
    let (c, d) = (floats(from.add(2 * stride)), floats(from.add(3 * stride)));
    let (ac_low, ac_high) = (vzip1q_f32(a, c), vzip2q_f32(a, c));
    let (bd_low, bd_high) = (vzip1q_f32(b, d), vzip2q_f32(b, d));
    vst1q_f32(to, vzip1q_f32(ac_low, bd_low));
    vst1q_f32(to.add(PANEL), vzip2q_f32(ac_low, bd_low));
    vst1q_f32(to.add(2 * PANEL), vzip1q_f32(ac_high, bd_high));
    vst1q_f32(to.add(3 * PANEL), vzip2q_f32(ac_high, bd_high));
}

#[target_feature(enable = "neon")]
pub(super) unsafe fn pack(rows: &[f32], panel: &mut [PanelRow]) {
    let dimensions = panel.len();
    if rows.len() < PANEL * dimensions {
        return scalar::pack(rows, panel);
    }
    let (blocks, tail) = panel.as_chunks_mut::<4>();
    for (number, block) in blocks.iter_mut().enumerate() {
        for lane in (0..PANEL).step_by(4) {
            let from = rows.as_ptr().add(lane * dimensions + 4 * number);
            transpose_4x4(from, dimensions, block.as_mut_ptr().cast::<f32>().add(lane));
        }
    }
    if !tail.is_empty() {
        scalar::pack_from(dimensions - tail.len(), rows, panel);
    }
}
