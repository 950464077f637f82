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
    pub fn clear(&mut self) {
        self.tags.clear();
    }

    /// Makes room for more links, and keeps those that it has.
    #[inline(always)]
    pub fn grow(&mut self, expected_links: usize) {
        let entries = expected_links.clamp(1 << MIN_BITS, 1 << MAX_BITS).next_power_of_two();
        if self.tags.is_empty() {
            self.tags.resize(entries, u16::MAX);
        }
        while self.tags.len() < entries {
            let half = self.tags.len();
            self.tags.resize(2 * half, u16::MAX);
            let (low, high) = self.tags.split_at_mut(half);
            // A tag's lowest bit becomes the highest of its entry's number.
            for (low, high) in low.iter_mut().zip(high) {
                let tag = if *low == u16::MAX { u16::MAX } else { *low >> 1 };
                (*low, *high) = if *low & 1 == 0 { (tag, u16::MAX) } else { (u16::MAX, tag) };
            }
        }
    }

    /// Marks up to 64 links, and returns a bit for each that is new. Whether one is cannot be
    /// predicted, so neither a branch nor an address depends on it.
    #[inline(always)]
    pub fn mark(&mut self, links: &[Link]) -> u64 {
        let tags = self.tags.as_mut_slice();
        let bits = tags.len().trailing_zeros();
        let mut fresh = 0;
        if let Some(mask) = tags.len().checked_sub(1) {
            let tags = &mut tags[..=mask];
            for &Link(link) in links.iter().rev() {
                let tag = (link >> bits) as u16;
                let old = std::mem::replace(&mut tags[link as usize & mask], tag);
                fresh = 2 * fresh + u64::from(old != tag);
            }
        }
        fresh
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_that_grows_remembers_its_links_and_no_others() {
        let links = |first: u32| (0..64).map(|at| Link(first + at * 4099)).collect::<Vec<_>>();
        let mut visited = Visited::default();
        visited.grow(0);
        assert_eq!(visited.mark(&links(0)), u64::MAX);
        visited.grow(8 << MIN_BITS);
        assert_eq!(visited.mark(&[Link::NONE]), 0);
        assert_eq!(visited.mark(&links(0)), 0);
        assert_eq!(visited.mark(&links(1 << MIN_BITS)), u64::MAX);
    }
}
