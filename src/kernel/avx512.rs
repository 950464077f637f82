//! The AVX-512 kernels.
//!
//! Every function here needs AVX-512 F, BW, VL and VNNI, and the lengths that the method of the
//! same name on `Simd` asserts.

#![allow(unsafe_op_in_unsafe_fn)]

use std::arch::x86_64::*;

pub(super) use super::avx2::pack;
use super::avx2::{estimates, sum_each, with_code_bytes};
pub(super) use super::avx512_rounded::{distances, pack_pairs};
use super::element::Value;
use super::groups::{code_group, fetch_group};
use super::lanes::{self, Lanes};
use super::{Codes, Element, LINE, PANEL, PROJECTION_STEP, PanelRow, SCORE_GROUP, Weights};

// Eight sums cover the latency of two FMA units, and eight row pointers fit the integer registers.
lanes::float_kernels!("avx512f,avx512bw,avx512vl,avx512vnni,bmi2,popcnt", __m512, rows: 8);

impl Lanes for __m512 {
    const COUNT: usize = 16;

    #[inline(always)]
    unsafe fn splat(value: f32) -> Self {
        _mm512_set1_ps(value)
    }

    #[inline(always)]
    unsafe fn load(element: Element, from: *const u8) -> Self {
        match element {
            Element::F32 => _mm512_loadu_ps(from.cast()),
            Element::F16 => _mm512_cvtph_ps(_mm256_loadu_si256(from.cast())),
            Element::U8 => _mm512_cvtepi32_ps(_mm512_cvtepu8_epi32(_mm_loadu_si128(from.cast()))),
            Element::I8 => _mm512_cvtepi32_ps(_mm512_cvtepi8_epi32(_mm_loadu_si128(from.cast()))),
        }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut f32) {
        _mm512_storeu_ps(to, self);
    }

    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        _mm512_add_ps(self, other)
    }

    #[inline(always)]
    unsafe fn minus(self, other: Self) -> Self {
        _mm512_sub_ps(self, other)
    }

    #[inline(always)]
    unsafe fn plus_product(self, a: Self, b: Self) -> Self {
        _mm512_fmadd_ps(a, b, self)
    }

    #[inline(always)]
    unsafe fn sum(self) -> f32 {
        _mm512_reduce_add_ps(self)
    }

    #[inline(always)]
    unsafe fn times(self, other: Self) -> Self {
        _mm512_mul_ps(self, other)
    }

    #[inline(always)]
    unsafe fn pair(low: Self, high: Self) -> Self {
        let high = _mm512_slli_epi32::<16>(_mm512_cvtps_epi32(high));
        _mm512_castsi512_ps(_mm512_mask_blend_epi16(0xAAAA_AAAA, _mm512_cvtps_epi32(low), high))
    }
}

#[inline(always)]
pub(super) unsafe fn bytes<T>(from: *const T) -> __m512i {
    _mm512_loadu_si512(from.cast())
}

#[inline(always)]
unsafe fn fold(sum: __m512i) -> __m256i {
    _mm256_add_epi32(_mm512_castsi512_si256(sum), _mm512_extracti64x4_epi64::<1>(sum))
}

#[inline(always)]
unsafe fn sum_each_wide([a, b, c, d]: [__m512i; SCORE_GROUP]) -> __m128 {
    sum_each([fold(a), fold(b), fold(c), fold(d)])
}

#[inline(always)]
unsafe fn score_lines<const NIBBLES: bool>(
    weights: &Weights,
    code_bytes: usize,
    (codes, upcoming): Codes,
    out: &mut [f32],
) {
    let (low, mask) = (weights.values.as_ptr(), _mm512_set1_epi8(15));
    for first in (0..codes.len()).step_by(SCORE_GROUP) {
        fetch_group(upcoming, first, code_bytes);
        let group = code_group(codes, first, code_bytes);
        let mut sums = [_mm512_setzero_si512(); SCORE_GROUP];
        for at in (0..code_bytes).step_by(LINE) {
            for (sum, code) in sums.iter_mut().zip(group) {
                let mut levels = bytes(code.add(at));
                if NIBBLES {
                    let highs = _mm512_and_si512(_mm512_srli_epi16::<4>(levels), mask);
                    *sum = _mm512_dpbusd_epi32(*sum, highs, bytes(low.add(code_bytes + at)));
                    levels = _mm512_and_si512(levels, mask);
                }
                *sum = _mm512_dpbusd_epi32(*sum, levels, bytes(low.add(at)));
            }
        }
        let estimates = estimates(weights, group, code_bytes, sum_each_wide(sums));
        _mm_storeu_ps(out.as_mut_ptr().add(first), estimates);
    }
    for first in (codes.len().next_multiple_of(SCORE_GROUP)..upcoming.len()).step_by(SCORE_GROUP) {
        fetch_group(upcoming, first, code_bytes);
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vnni")]
pub(super) unsafe fn score<const NIBBLES: bool>(weights: &Weights, codes: Codes, out: &mut [f32]) {
    with_code_bytes!(weights, NIBBLES, |code_bytes| score_lines::<NIBBLES>(
        weights, code_bytes, codes, out
    ));
}

#[target_feature(enable = "avx512f,avx512bw,avx512vl,avx512vnni")]
pub(super) unsafe fn project(matrix: &[i8], vector: &[i16], out: &mut [f32]) {
    for first in (0..out.len()).step_by(SCORE_GROUP) {
        let mut sums = [_mm512_setzero_si512(); SCORE_GROUP];
        for at in (0..vector.len()).step_by(PROJECTION_STEP) {
            let values = bytes(vector.as_ptr().add(at));
            for (row, sum) in sums.iter_mut().enumerate() {
                let entries = matrix.as_ptr().add((first + row) * vector.len() + at);
                let entries = _mm512_cvtepi8_epi16(_mm256_loadu_si256(entries.cast()));
                *sum = _mm512_dpwssd_epi32(*sum, entries, values);
            }
        }
        _mm_storeu_ps(out.as_mut_ptr().add(first), sum_each_wide(sums));
    }
}
