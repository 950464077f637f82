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
    if let Some([a, b, c, d]) = codes[first..].first_chunk() {
        return [a, b, c, d].map(|code| code[..code_bytes].as_ptr());
    }
    let start = |member: usize| codes[(first + member).min(codes.len() - 1)][..code_bytes].as_ptr();
    [start(0), start(1), start(2), start(3)]
}

/// Prefetches the four codes from `first` on; past the end, the last ones again, to spare a branch.
#[inline(always)]
pub(super) fn fetch_group(codes: &[&[u8]], first: usize, code_bytes: usize) {
    let fetch = |code: &&[u8]| {
        (0..code_bytes / LINE)
            .for_each(|line| prefetch_address(code.as_ptr().wrapping_add(line * LINE)));
    };
    match codes.len().checked_sub(SCORE_GROUP) {
        Some(last) => codes[first.min(last)..][..SCORE_GROUP].iter().for_each(fetch),
        None if first == 0 => codes.iter().for_each(fetch),
        None => {}
    }
}
