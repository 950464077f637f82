//! Codes taken four at a time, as the scoring kernels of every instruction set take them.

use super::{LINE, SCORE_GROUP, prefetch_address};

/// The starts of the four codes from `first` on, each checked to be `code_bytes` long.
/// A short last group repeats the last code.
#[inline(always)]
pub(super) fn code_group(
    codes: &[&[u8]],
    first: usize,
    code_bytes: usize,
) -> [*const u8; SCORE_GROUP] {
    let start = |member: usize| codes[(first + member).min(codes.len() - 1)][..code_bytes].as_ptr();
    [start(0), start(1), start(2), start(3)]
}

/// Prefetches the four codes from `first` on; past the end, the last again, to spare a branch.
#[inline(always)]
pub(super) fn fetch_group(codes: &[&[u8]], first: usize, code_bytes: usize) {
    let Some(last) = codes.len().checked_sub(1) else { return };
    for member in 0..SCORE_GROUP {
        let code = codes[(first + member).min(last)].as_ptr();
        for at in (0..code_bytes).step_by(LINE) {
            prefetch_address(code.wrapping_add(at));
        }
    }
}
