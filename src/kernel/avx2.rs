//! The AVX2 kernels.
//!
//! Every function here needs AVX2, FMA and F16C, and the lengths that the method of the same name
//! on `Simd` asserts.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::x86_64::*;

use super::element::Value;
use super::groups::{code_group, fetch_group};
use super::lanes::{self, Lanes};
use super::pair_lanes::{self, PairLanes};
use super::{Codes, Element, FACTOR_BYTES, LINE, PANEL, PanelRow, SCORE_GROUP, Weights, scalar};

// Six rows of two registers leave four of the sixteen for operands.
lanes::float_kernels!("avx2,fma,f16c,bmi2,popcnt", __m256, rows: 6);
pair_lanes::pair_kernels!("avx2,fma,f16c,bmi2,popcnt", __m256, rows: 6);

impl Lanes for __m256 {
    const COUNT: usize = 8;

    #[inline(always)]
    unsafe fn splat(value: f32) -> Self {
        _mm256_set1_ps(value)
    }

    #[inline(always)]
    unsafe fn load(element: Element, from: *const u8) -> Self {
        match element {
            Element::F32 => _mm256_loadu_ps(from.cast()),
            Element::F16 => _mm256_cvtph_ps(_mm_loadu_si128(from.cast())),
            Element::U8 => _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_loadu_si64(from))),
            Element::I8 => _mm256_cvtepi32_ps(_mm256_cvtepi8_epi32(_mm_loadu_si64(from))),
        }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f32) {
        _mm256_storeu_ps(to, self);
    }

    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        _mm256_add_ps(self, other)
    }

    #[inline(always)]
    unsafe fn minus(self, other: Self) -> Self {
        _mm256_sub_ps(self, other)
    }

    #[inline(always)]
    unsafe fn plus_product(self, a: Self, b: Self) -> Self {
        _mm256_fmadd_ps(a, b, self)
    }

    #[inline(always)]
    unsafe fn sum(self) -> f32 {
        let four = _mm_add_ps(_mm256_castps256_ps128(self), _mm256_extractf128_ps::<1>(self));
        let two = _mm_add_ps(four, _mm_movehl_ps(four, four));
        _mm_cvtss_f32(_mm_add_ss(two, _mm_movehdup_ps(two)))
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        _mm256_mul_ps(self, other)
    }

    #[inline(always)]
    unsafe fn pair(low: Self, high: Self) -> Self {
        let high = _mm256_slli_epi32::<16>(_mm256_cvtps_epi32(high));
        _mm256_castsi256_ps(_mm256_blend_epi16::<0xAA>(_mm256_cvtps_epi32(low), high))
    }
}

impl PairLanes for __m256 {
    #[inline(always)]
    unsafe fn plus_pair_product(self, a: Self, b: Self) -> Self {
        let products = _mm256_madd_epi16(_mm256_castps_si256(a), _mm256_castps_si256(b));
        _mm256_castsi256_ps(_mm256_add_epi32(_mm256_castps_si256(self), products))
    }

    #[inline(always)]
    unsafe fn to_floats(self) -> Self {
        _mm256_cvtepi32_ps(_mm256_castps_si256(self))
    }
}

/// The sum of each register's eight integers.
#[inline(always)]
pub(super) unsafe fn sum_each([a, b, c, d]: [__m256i; SCORE_GROUP]) -> __m128 {
    let ab = _mm256_add_epi32(_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b));
    let cd = _mm256_add_epi32(_mm256_unpacklo_epi32(c, d), _mm256_unpackhi_epi32(c, d));
    let all = _mm256_add_epi32(_mm256_unpacklo_epi64(ab, cd), _mm256_unpackhi_epi64(ab, cd));
    _mm_cvtepi32_ps(_mm_add_epi32(_mm256_castsi256_si128(all), _mm256_extracti128_si256::<1>(all)))
}

/// Applies the factors of four codes to their dot products. Unfused, to match the scalar kernel.
#[inline(always)]
pub(super) unsafe fn estimates(
    weights: &Weights,
    group: [*const u8; SCORE_GROUP],
    code_bytes: usize,
    dots: __m128,
) -> __m128 {
    let at = code_bytes - FACTOR_BYTES;
    let ab = _mm_unpacklo_epi32(_mm_loadu_si64(group[0].add(at)), _mm_loadu_si64(group[1].add(at)));
    let cd = _mm_unpacklo_epi32(_mm_loadu_si64(group[2].add(at)), _mm_loadu_si64(group[3].add(at)));
    let biases = _mm_castsi128_ps(_mm_unpacklo_epi64(ab, cd));
    let scales = _mm_castsi128_ps(_mm_unpackhi_epi64(ab, cd));
    let dots = _mm_sub_ps(_mm_mul_ps(_mm_set1_ps(weights.step), dots), _mm_set1_ps(weights.shift));
    _mm_sub_ps(biases, _mm_mul_ps(scales, dots))
}

#[inline(always)]
pub(super) unsafe fn bytes<T>(from: *const T) -> __m256i {
    _mm256_loadu_si256(from.cast())
}

/// One line of a code times its weights. The 16-bit sums cannot saturate: they are at most
/// 8 × 15 × 127 for nibbles, and 2 × 127 × 127 for bytes.
#[inline(always)]
unsafe fn weigh_line<const NIBBLES: bool>(
    line: *const u8,
    low: *const i8,
    high: *const i8,
) -> __m256i {
    let (ones, mask) = (_mm256_set1_epi16(1), _mm256_set1_epi8(15));
    let mut halves = [bytes(line), bytes(line.add(32))];
    for (half, levels) in halves.iter_mut().enumerate() {
        let at = 32 * half;
        *levels = if NIBBLES {
            let lows = _mm256_and_si256(*levels, mask);
            let highs = _mm256_and_si256(_mm256_srli_epi16::<4>(*levels), mask);
            _mm256_add_epi16(
                _mm256_maddubs_epi16(lows, bytes(low.add(at))),
                _mm256_maddubs_epi16(highs, bytes(high.add(at))),
            )
        } else {
            _mm256_madd_epi16(_mm256_maddubs_epi16(*levels, bytes(low.add(at))), ones)
        };
    }
    if NIBBLES {
        _mm256_madd_epi16(_mm256_add_epi16(halves[0], halves[1]), ones)
    } else {
        _mm256_add_epi32(halves[0], halves[1])
    }
}

#[inline(always)]
unsafe fn score_lines<const NIBBLES: bool>(
    weights: &Weights,
    code_bytes: usize,
    (codes, upcoming): Codes,
    out: &mut [f32],
) {
    let (low, high) = (weights.values.as_ptr(), weights.values.as_ptr().add(code_bytes));
    for first in (0..codes.len()).step_by(SCORE_GROUP) {
        fetch_group(upcoming, first, code_bytes);
        let group = code_group(codes, first, code_bytes);
        let mut sums = [_mm256_setzero_si256(); SCORE_GROUP];
        for at in (0..code_bytes).step_by(LINE) {
            for (sum, code) in sums.iter_mut().zip(group) {
                let line = weigh_line::<NIBBLES>(code.add(at), low.add(at), high.wrapping_add(at));
                *sum = _mm256_add_epi32(*sum, line);
            }
        }
        let estimates = estimates(weights, group, code_bytes, sum_each(sums));
        _mm_storeu_ps(out.as_mut_ptr().add(first), estimates);
    }
    for first in (codes.len().next_multiple_of(SCORE_GROUP)..upcoming.len()).step_by(SCORE_GROUP) {
        fetch_group(upcoming, first, code_bytes);
    }
}

/// Runs `$score` with the length of a code, as a constant if it is short. That unrolls the loops,
/// and keeps the weights in registers.
macro_rules! with_code_bytes {
    ($weights:expr, $nibbles:expr, |$code_bytes:ident| $score:expr) => {
        match $weights.values.len() >> usize::from($nibbles) {
            LINE => {
                let $code_bytes = LINE;
                $score
            }
            length if length == 2 * LINE => {
                let $code_bytes = 2 * LINE;
                $score
            }
            $code_bytes => $score,
        }
    };
}

pub(super) use with_code_bytes;

#[target_feature(enable = "avx2,fma,f16c")]
pub(super) unsafe fn score<const NIBBLES: bool>(weights: &Weights, codes: Codes, out: &mut [f32]) {
    with_code_bytes!(weights, NIBBLES, |code_bytes| score_lines::<NIBBLES>(
        weights, code_bytes, codes, out
    ));
}

#[target_feature(enable = "avx2")]
pub(super) unsafe fn project(matrix: &[i8], vector: &[i16], out: &mut [f32]) {
    for first in (0..out.len()).step_by(SCORE_GROUP) {
        let mut sums = [_mm256_setzero_si256(); SCORE_GROUP];
        for at in (0..vector.len()).step_by(16) {
            let values = bytes(vector.as_ptr().add(at));
            for (row, sum) in sums.iter_mut().enumerate() {
                let entries = matrix.as_ptr().add((first + row) * vector.len() + at);
                let entries = _mm256_cvtepi8_epi16(_mm_loadu_si128(entries.cast()));
                *sum = _mm256_add_epi32(*sum, _mm256_madd_epi16(entries, values));
            }
        }
        _mm_storeu_ps(out.as_mut_ptr().add(first), sum_each(sums));
    }
}

/// Transposes eight rows of four values into four runs of eight, a panel row apart.
#[inline(always)]
unsafe fn transpose_8x4(from: *const f32, stride: usize, to: *mut f32) {
    let mut pairs = [_mm256_setzero_ps(); 4];
    for (row, pair) in pairs.iter_mut().enumerate() {
        *pair = _mm256_loadu2_m128(from.add((row + 4) * stride), from.add(row * stride));
    }
    let [a, b, c, d] = pairs;
    let (ab_low, ab_high) = (_mm256_unpacklo_ps(a, b), _mm256_unpackhi_ps(a, b));
    let (cd_low, cd_high) = (_mm256_unpacklo_ps(c, d), _mm256_unpackhi_ps(c, d));
    _mm256_storeu_ps(to, _mm256_shuffle_ps::<0x44>(ab_low, cd_low));
    _mm256_storeu_ps(to.add(PANEL), _mm256_shuffle_ps::<0xEE>(ab_low, cd_low));
    _mm256_storeu_ps(to.add(2 * PANEL), _mm256_shuffle_ps::<0x44>(ab_high, cd_high));
    _mm256_storeu_ps(to.add(3 * PANEL), _mm256_shuffle_ps::<0xEE>(ab_high, cd_high));
}

#[target_feature(enable = "avx2")]
pub(super) unsafe fn pack(rows: &[f32], panel: &mut [PanelRow]) {
    let dimensions = panel.len();
    let end = if rows.len() == PANEL * dimensions { dimensions - dimensions % 4 } else { 0 };
    for at in (0..end).step_by(4) {
        let to = panel.as_mut_ptr().add(at).cast::<f32>();
        transpose_8x4(rows.as_ptr().add(at), dimensions, to);
        transpose_8x4(rows.as_ptr().add(8 * dimensions + at), dimensions, to.add(8));
    }
    if end < dimensions {
        scalar::pack_from(end, rows, panel);
    }
}
