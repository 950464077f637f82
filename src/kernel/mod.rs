//! Distances and code scoring, in a scalar version and for AVX2, AVX-512 and NEON.
//!
//! [`Simd`] is the one dispatch point. Its methods check lengths, so the rest of the crate is safe code.

#![allow(unsafe_code)]
// Only a build uses some of the kernels.
#![cfg_attr(not(feature = "build"), allow(dead_code))]

mod aligned;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "x86_64")]
mod avx512_rounded;
mod compare;
#[cfg(target_arch = "aarch64")]
mod dotprod;
mod element;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod groups;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod lanes;
mod level;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(target_arch = "aarch64")]
mod neon_codes;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod pair_lanes;
mod rounded;
mod scalar;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use aligned::Aligned;
pub(crate) use compare::{COMPARED, below};
pub(crate) use element::Element;
use level::Level;
pub(crate) use level::Simd;
pub(crate) use rounded::{Pair, PairRow, RoundedPanel, RoundedRows, rounding_error};
pub(crate) use sweep::{BLOCK_PER_CODE_BYTE, MAX_SKETCHED_CODE_BYTES, MAX_TABLE_ENTRY, Sieve};

/// Bytes in a cache line. A code is a whole number of lines.
pub(crate) const LINE: usize = 64;
/// A code ends with two f32: its bias and its scale.
pub(crate) const FACTOR_BYTES: usize = 8;
/// Codes are scored this many at a time, so the output is padded to a multiple of it.
pub(crate) const SCORE_GROUP: usize = 4;
/// A projection's rows are padded to a multiple of this many columns.
pub(crate) const PROJECTION_STEP: usize = 32;
/// Columns in a packed panel of a matrix product.
pub(crate) const PANEL: usize = 16;

/// One value for each column of a panel.
pub(crate) type PanelRow = [f32; PANEL];

/// Codes to score now, and codes to fetch meanwhile for the next call. A burst of prefetches stalls
/// the CPU; spread among the arithmetic they are free.
pub(crate) type Codes<'a> = (&'a [&'a [u8]], &'a [&'a [u8]]);

/// A query made ready to score codes: `bias - scale * (step * dot - shift)`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Weights {
    /// One for each byte of a code, zero under its factors. For 4-bit codes, the low halves'
    /// weights and then the high halves'. Never -128.
    pub values: Aligned<i8>,
    pub step: f32,
    pub shift: f32,
}

macro_rules! dispatch {
    ($simd:expr, $kernel:ident $(::<$($generic:tt),*>)? ($($argument:expr),*)) => {
        match $simd.level() {
            Level::Scalar => scalar::$kernel $(::<$($generic),*>)? ($($argument),*),
            // SAFETY: a `Simd` exists only for a level that this CPU has, and each caller has just
            // asserted the lengths that its kernel relies on.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2::$kernel $(::<$($generic),*>)? ($($argument),*) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512::$kernel $(::<$($generic),*>)? ($($argument),*) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            Level::Neon => unsafe { neon::$kernel $(::<$($generic),*>)? ($($argument),*) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            Level::Dotprod => unsafe { dotprod::$kernel $(::<$($generic),*>)? ($($argument),*) },
        }
    };
}

macro_rules! dispatch_element {
    ($simd:expr, $element:expr, $kernel:ident($($argument:expr),*)) => {{
        use half::f16;
        match $element {
            Element::F32 => dispatch!($simd, $kernel::<f32>($($argument),*)),
            Element::F16 => dispatch!($simd, $kernel::<f16>($($argument),*)),
            Element::U8 => dispatch!($simd, $kernel::<u8>($($argument),*)),
            Element::I8 => dispatch!($simd, $kernel::<i8>($($argument),*)),
        }
    }};
}

impl Simd {
    /// The squared Euclidean distance from `query` to a row of `element`s.
    #[inline]
    pub fn squared_l2(self, query: &[f32], element: Element, row: &[u8]) -> f32 {
        assert_eq!(row.len(), query.len() * element.bytes());
        dispatch_element!(self, element, squared_l2(query, row))
    }

    /// The inner product of `query` and a row, and the row's squared length.
    #[inline]
    pub fn dot_and_square(self, query: &[f32], element: Element, row: &[u8]) -> (f32, f32) {
        assert_eq!(row.len(), query.len() * element.bytes());
        dispatch_element!(self, element, dot_and_square(query, row))
    }

    /// The inner product of two vectors.
    #[inline]
    pub fn dot(self, a: &[f32], b: &[f32]) -> f32 {
        self.dot_and_square(a, Element::F32, zerocopy::IntoBytes::as_bytes(b)).0
    }

    /// Converts a row of `element`s to f32.
    #[inline]
    pub fn widen(self, element: Element, row: &[u8], out: &mut [f32]) {
        assert_eq!(row.len(), out.len() * element.bytes());
        dispatch_element!(self, element, widen(row, out));
    }

    /// Estimates the distance to each code, of two levels a byte if `NIBBLES` and else of one below 128.
    #[inline]
    pub fn score<const NIBBLES: bool>(self, weights: &Weights, codes: Codes, out: &mut [f32]) {
        let code_bytes = weights.values.len() >> usize::from(NIBBLES);
        assert!(code_bytes >= LINE && code_bytes.is_multiple_of(LINE));
        assert!(out.len() >= codes.0.len().next_multiple_of(SCORE_GROUP));
        // The kernels check the length of each code as they load it.
        dispatch!(self, score::<NIBBLES>(weights, codes, out));
    }

    /// Multiplies a row-major matrix by a vector. Sums wrap.
    pub fn project(self, matrix: &[i8], vector: &[i16], out: &mut [f32]) {
        assert!(!vector.is_empty() && vector.len().is_multiple_of(PROJECTION_STEP));
        assert!(out.len().is_multiple_of(SCORE_GROUP) && matrix.len() == vector.len() * out.len());
        dispatch!(self, project(matrix, vector, out));
    }

    /// The inner product of each row in `rows` with each column of `panel`.
    #[inline]
    pub fn products(self, rows: &[f32], panel: &[PanelRow], out: &mut [PanelRow]) {
        assert_eq!(rows.len(), panel.len() * out.len());
        dispatch!(self, products(rows, panel, out));
    }

    /// Packs up to [`PANEL`] rows as the columns of a panel; missing ones are zero.
    #[inline]
    pub fn pack(self, rows: &[f32], panel: &mut [PanelRow]) {
        assert!(rows.len().is_multiple_of(panel.len()) && rows.len() <= PANEL * panel.len());
        dispatch!(self, pack(rows, panel));
    }

    /// Writes `row * scale - origin`, and returns its squared length.
    #[inline]
    pub fn offset(
        self,
        (element, row, scale): (Element, &[u8], f32),
        origin: &[f32],
        out: &mut [f32],
    ) -> f32 {
        assert!(row.len() == out.len() * element.bytes() && origin.len() == out.len());
        dispatch_element!(self, element, offset(row, scale, origin, out))
    }

    /// Rounds a point whose squared length is `square`, and returns its step.
    #[inline]
    pub fn round(self, point: &[f32], square: f32, out: &mut [Pair]) -> f32 {
        assert_eq!(out.len(), point.len().div_ceil(2));
        // The squares of tiny values may have been lost.
        let length = (square + point.len() as f32 * f32::MIN_POSITIVE).sqrt();
        dispatch!(self, round(point, rounded::ROUNDED_LENGTH / length, out));
        length / rounded::ROUNDED_LENGTH
    }

    /// Packs up to [`PANEL`] rounded points in this level's own order, and returns their squared
    /// lengths in steps.
    #[inline]
    pub fn pack_pairs(self, rows: &[Pair], panel: &mut [PairRow]) -> PanelRow {
        assert!(rows.len().is_multiple_of(panel.len()) && rows.len() <= PANEL * panel.len());
        dispatch!(self, pack_pairs(rows, panel))
    }

    /// The squared distance from each of `rows` to each column of `panel`.
    #[inline]
    pub fn distances(self, rows: RoundedRows, panel: RoundedPanel, out: &mut [PanelRow]) {
        assert_eq!(rows.pairs.len(), panel.pairs.len() * out.len());
        assert!(rows.steps.len() >= out.len() && rows.squares.len() >= out.len());
        dispatch!(self, distances(rows, panel, out));
    }

    /// Runs `work` compiled for this level, so that its plain loops use wide registers.
    /// `work` and what it calls must be `#[inline(always)]`. Results are the same at every level.
    #[inline(always)]
    pub fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        dispatch!(self, vectorize(work))
    }
}

/// Rounds to the nearest integer, for magnitudes below 2^22. Adding 1.5 × 2^23 leaves it in the
/// low bits; unlike a saturating cast, that runs on vector registers.
#[inline(always)]
pub(crate) fn round(value: f32) -> i32 {
    const SHIFT: f32 = 12_582_912.0;
    (value + SHIFT).to_bits().wrapping_sub(SHIFT.to_bits()) as i32
}

/// Asks for the cache line that holds `value`.
#[inline(always)]
pub(crate) fn prefetch<T>(value: &T) {
    prefetch_address(std::ptr::from_ref(value));
}

#[inline(always)]
fn prefetch_address<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch has no effect that a program can see.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch has no effect that a program can see.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{0}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// Asks for the cache lines of `values`, which should start on a line.
#[inline(always)]
pub(crate) fn prefetch_all<T>(values: &[T]) {
    let mut at = 0;
    while let Some(value) = values.get(at) {
        prefetch(value);
        at += LINE / size_of::<T>();
    }
}
