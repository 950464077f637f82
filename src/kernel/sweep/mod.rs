//! The kernels of a sweep, which work on sixteen codes or sketches at once.
//!
//! A sketch has a bit for each dimension. Four bits pick their share of an inner product from a
//! table of sixteen bytes, which a byte shuffle does for a whole block (André, Kermarrec and
//! Le Scouarnec, 2015).

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod scalar;
#[cfg(test)]
mod tests;

use super::{LINE, Level, PANEL, PanelRow, Simd, Weights};

/// Bytes of a block of sketches, for each byte of a code.
pub(crate) const BLOCK_PER_CODE_BYTE: usize = 4;
/// Eight entries up to this add up within a byte.
pub(crate) const MAX_TABLE_ENTRY: u8 = 31;
/// A sketch's entries add up within an i16. It is room for 4,208 dimensions.
pub(crate) const MAX_SKETCHED_CODE_BYTES: usize = 33 * LINE;
/// What a block has for each line of a code.
const STRETCH: usize = BLOCK_PER_CODE_BYTE * LINE;

/// Decides in 16-bit integers, so that one register holds a whole block, which rows pass.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sieve {
    /// What each table entry is multiplied by: at most 64.
    pub spread: u8,
    /// What their sum starts at. It wraps.
    pub start: i16,
    /// In 256ths. At most 2^14 and 2^15, so that nothing overflows.
    pub bias_factor: u16,
    pub scale_factor: u16,
    pub limit: i16,
}

impl Sieve {
    #[inline(always)]
    fn passes(self, entries: i32, bias: u8, scale: u8) -> bool {
        let sum = (entries * i32::from(self.spread) + i32::from(self.start)) as i16;
        let times = |value: u8, factor: u16| (i32::from(value) * i32::from(factor)) >> 8;
        let gain = (times(scale, self.scale_factor) * i32::from(sum)) >> 16;
        times(bias, self.bias_factor) - gain < i32::from(self.limit)
    }
}

/// Blocks to sift now, and blocks to fetch meanwhile for the next call.
pub(crate) type Blocks<'a> = (&'a [u8], &'a [u8]);

macro_rules! dispatch {
    ($simd:expr, $kernel:ident($($argument:expr),*)) => {
        match $simd.level() {
            // SAFETY: a `Simd` exists only for a level that this CPU has, and each caller has just
            // asserted the lengths that its kernel relies on.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { avx2::$kernel($($argument),*) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { avx512::$kernel($($argument),*) },
            // SAFETY: as above.
            #[cfg(target_arch = "aarch64")]
            Level::Neon | Level::Dotprod => unsafe { neon::$kernel($($argument),*) },
            Level::Scalar => scalar::$kernel($($argument),*),
        }
    };
}

impl Simd {
    /// Like [`score`](Self::score), for 4-bit codes in panels: each panel has the first four bytes
    /// of its sixteen codes, then the next four, and so on.
    #[inline]
    pub fn score_panels(self, weights: &Weights, panels: &[u8], out: &mut [PanelRow]) {
        let code_bytes = weights.values.len() / 2;
        assert!(code_bytes >= LINE && weights.values.len().is_multiple_of(2 * LINE));
        assert!(code_bytes <= MAX_SKETCHED_CODE_BYTES);
        assert_eq!(panels.len(), out.len() * PANEL * code_bytes);
        dispatch!(self, score_panels(weights, panels, out));
    }

    /// Sets a bit for each row that passes. A block is columns of a byte for each of its rows, and
    /// the last two are their biases and scales. `tables` has the sixteen entries for the low half
    /// of each column, then those for the high halves, none above [`MAX_TABLE_ENTRY`]. The factors' are unused.
    #[inline]
    pub fn sift(self, tables: &[u8], blocks: Blocks, sieve: Sieve, out: &mut [u16]) {
        assert!(!tables.is_empty() && tables.len().is_multiple_of(2 * STRETCH));
        assert_eq!(blocks.0.len(), out.len() * (tables.len() / 2));
        dispatch!(self, sift(tables, blocks, sieve, out));
    }
}
