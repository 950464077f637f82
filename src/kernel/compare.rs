//! Comparisons to bits. The compiler's own version of this takes three times the instructions.

/// Values that are compared at once.
pub(crate) const COMPARED: usize = 32;

/// A bit for each value that is less than `limit`.
#[inline(always)]
pub(crate) fn below(values: &[f32; COMPARED], limit: f32) -> u32 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE2 is part of x86-64, and each load is of four of the values.
    unsafe {
        use std::arch::x86_64::*;
        let four = |at: usize| {
            let values = _mm_loadu_ps(values[at..at + 4].as_ptr());
            _mm_castps_si128(_mm_cmplt_ps(values, _mm_set1_ps(limit)))
        };
        let eight = |at: usize| _mm_packs_epi32(four(at), four(at + 4));
        let sixteen =
            |at: usize| _mm_movemask_epi8(_mm_packs_epi16(eight(at), eight(at + 8))) as u32;
        sixteen(0) | sixteen(16) << 16
    }
    #[cfg(not(target_arch = "x86_64"))]
    (0..COMPARED).fold(0, |bits, at| bits | u32::from(values[at] < limit) << at)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_below_the_limit_has_its_own_bit() {
        for at in 0..COMPARED {
            let mut values = [[1.0, f32::NAN, f32::INFINITY, 2.0]; COMPARED / 4].concat();
            values[at] = 0.5;
            assert_eq!(below(&values.try_into().unwrap(), 1.0), 1 << at);
        }
    }
}
