//! The one parallel loop of this module. Every use of a parallel iterator is compiled anew for each
//! type of edge weight; this is compiled once for each type of result.

use std::ops::Range;

/// Enough for idle threads to find work when pieces take unequal time.
const PIECES_PER_THREAD: usize = 4;

/// Cuts `0..len` into ranges, and returns what `work` makes of each, in order. The ranges depend on
/// the number of threads, so callers must not let them show in a result.
pub(super) fn in_pieces<T: Send>(len: usize, work: &(dyn Fn(Range<usize>) -> T + Sync)) -> Vec<T> {
    halve(0..len, len.div_ceil(PIECES_PER_THREAD * rayon::current_num_threads()), work)
}

/// What `work` makes of each number below `len`, in order.
pub(super) fn each<T: Send>(len: usize, work: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    if len == 0 { Vec::new() } else { halve(0..len, 1, &|range| work(range.start)) }
}

fn halve<T: Send>(
    range: Range<usize>,
    longest: usize,
    work: &(dyn Fn(Range<usize>) -> T + Sync),
) -> Vec<T> {
    if range.len() <= longest {
        return vec![work(range)];
    }
    let middle = range.start.midpoint(range.end);
    let (mut low, high) = rayon::join(
        || halve(range.start..middle, longest, work),
        || halve(middle..range.end, longest, work),
    );
    low.extend(high);
    low
}
