//! Which slots a walk has scored, in memory that follows the beam and not the index.

use crate::format::Link;

/// 8 KiB, which leaves most of a first-level cache free.
const MIN_BITS: u32 = 12;
const MAX_BITS: u32 = 22;

/// A direct-mapped table. It may forget a link, which costs a second scoring and nothing else.
///
/// An empty entry matches [`Link::NONE`], so padding is never new. A link's low bits pick the entry and the next sixteen are its tag. Only links 2^28 or more apart
/// can be mistaken for each other, and then one time in 65,536.
#[derive(Default)]
pub(super) struct Visited {
    tags: Vec<u16>,
}

impl Visited {
    pub fn reset(&mut self, expected_links: usize) {
        let entries = expected_links.clamp(1 << MIN_BITS, 1 << MAX_BITS).next_power_of_two();
        self.tags.clear();
        self.tags.resize(entries, u16::MAX);
    }

    /// Marks up to 64 links, and returns a bit for each that is new. Whether one is cannot be
    /// predicted, so neither a branch nor an address depends on it.
    #[inline(always)]
    pub fn mark(&mut self, links: &[Link]) -> u64 {
        let tags = self.tags.as_mut_slice();
        let bits = tags.len().trailing_zeros();
        let mut fresh = 0;
        if !tags.is_empty() {
            for &Link(link) in links.iter().rev() {
                let tag = (link >> bits) as u16;
                let old = std::mem::replace(&mut tags[link as usize & (tags.len() - 1)], tag);
                fresh = 2 * fresh + u64::from(old != tag);
            }
        }
        fresh
    }
}
