//! Which slots a walk has scored, in memory that follows the beam and not the index.

use crate::format::Link;

/// 8 KiB, which leaves most of a first-level cache free.
const MIN_BITS: u32 = 12;
const MAX_BITS: u32 = 22;

/// A direct-mapped table. It may forget a link, which costs a second scoring and nothing else.
///
/// A link's low bits pick the entry and the next sixteen are its tag. Only links 2^28 or more apart
/// can be mistaken for each other, and then one time in 65,536.
#[derive(Default)]
pub(super) struct Visited {
    tags: Vec<u16>,
}

impl Visited {
    pub fn reset(&mut self, expected_links: usize) {
        let entries = expected_links.clamp(1 << MIN_BITS, 1 << MAX_BITS).next_power_of_two();
        self.tags.clear();
        self.tags.resize(entries, 0);
    }

    /// Marks `links`, and copies those that are new and pass `wanted` to the front of `fresh`.
    /// Free of branches, since whether a link is new cannot be predicted.
    #[inline(always)]
    pub fn sift(
        &mut self,
        links: &[Link],
        wanted: impl Fn(Link) -> bool,
        fresh: &mut [Link; 256],
    ) -> usize {
        let tags = self.tags.as_mut_slice();
        let Some(mask) = tags.len().checked_sub(1) else { return 0 };
        let bits = tags.len().trailing_zeros();
        let mut count = 0u8;
        for &link in links {
            let tag = !(link.0 >> bits) as u16;
            let entry = &mut tags[link.0 as usize & mask];
            fresh[usize::from(count)] = link;
            count = count.wrapping_add(u8::from((*entry != tag) & wanted(link)));
            *entry = tag;
        }
        count.into()
    }
}
