//! Sets of a part's open slots.

use super::part::Part;
use crate::format::Link;

/// Sorting a link takes about as long as clearing and reading this many words of bits.
const WORDS_PER_SORTED_LINK: usize = 12;

/// Open slots in order, for scanning.
#[derive(Clone, Default)]
pub(super) struct SlotList(Vec<Link>);

/// A list, and the same as bits, for walking.
#[derive(Clone)]
pub(super) struct SlotSet {
    pub list: SlotList,
    bits: Vec<u64>,
}

/// `last` is the greatest of `links`.
fn bits_of(links: &[Link], last: Option<Link>) -> Vec<u64> {
    let mut bits = vec![0; last.map_or(0, |last| last.0 as usize / 64 + 1)];
    for &Link(link) in links {
        bits[link as usize / 64] |= 1 << (link % 64);
    }
    bits
}

/// Overwrites `links`, which are at least as many, with those in `bits`.
fn read_bits(bits: &[u64], links: &mut Vec<Link>) {
    /// Taken from every word, whether it has so many or not: a loop's end is hard to predict.
    const AT_ONCE: usize = 2;
    /// Skipped together if empty. Up to half the links name no slot, in long runs after each shard.
    const RUN: usize = 32;
    links.extend([Link::NONE; AT_ONCE]);
    let (places, mut count) = (links.as_mut_slice(), 0);
    for (first, run) in (0u32..).step_by(RUN).zip(bits.chunks(RUN)) {
        if run.iter().fold(0, |any, word| any | word) == 0 {
            continue;
        }
        for (word, mut rest) in (first..).zip(run.iter().copied()) {
            loop {
                for _ in 0..AT_ONCE {
                    places[count] = Link((word * 64).wrapping_add(rest.trailing_zeros()));
                    count += usize::from(rest != 0);
                    rest &= rest.wrapping_sub(1);
                }
                if rest == 0 {
                    break;
                }
            }
        }
    }
    links.truncate(count);
}

impl SlotList {
    /// Of open slots, in any order and perhaps repeated.
    pub fn new(mut links: Vec<Link>) -> Self {
        // Without an early exit, so that it is vectorized.
        if !links.iter().zip(links.iter().skip(1)).fold(true, |sorted, (a, b)| sorted & (a.0 < b.0))
        {
            let last = links.iter().map(|link| link.0).max().map(Link);
            let words = last.map_or(0, |last| last.0 as usize / 64);
            if links.len() * WORDS_PER_SORTED_LINK < words {
                links.sort_unstable();
                links.dedup();
            } else {
                read_bits(&bits_of(&links, last), &mut links);
            }
        }
        Self(links)
    }

    /// Like [`new`](Self::new), of the links that name an open slot of `part`.
    pub fn of_open(part: &Part, mut links: Vec<Link>) -> Self {
        let (layout, is_open) = (part.graph.layout, |link: &Link| part.key(*link).is_some());
        if !links.iter().map(|link| link.0).max().map(Link).as_ref().is_none_or(is_open) {
            links.retain(is_open);
        }
        let mut list = Self::new(links);
        // If a shard's last link is open, so are all before it.
        let mut rest = &list.0[..];
        while let Some(&last) = rest.last().filter(|last| is_open(last)) {
            rest = &rest[..rest.partition_point(|&link| layout.shard(link) < layout.shard(last))];
        }
        if !rest.is_empty() {
            list.0.retain(is_open);
        }
        list
    }

    pub fn all(&self) -> &[Link] {
        &self.0
    }

    /// Those in `shard`, or all.
    pub fn within(&self, part: &Part, shard: Option<usize>) -> &[Link] {
        let Some(shard) = shard else { return &self.0 };
        let before = |shard| self.0.partition_point(|&link| part.graph.layout.shard(link) < shard);
        &self.0[before(shard)..before(shard + 1)]
    }
}

impl From<SlotList> for SlotSet {
    fn from(list: SlotList) -> Self {
        Self { bits: bits_of(&list.0, list.0.last().copied()), list }
    }
}

impl SlotSet {
    #[inline(always)]
    pub fn contains(&self, Link(link): Link) -> bool {
        self.bits.get(link as usize / 64).is_some_and(|word| word >> (link % 64) & 1 == 1)
    }
}
