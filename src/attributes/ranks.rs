//! A comparison as the ranks that pass it in one column.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::OnceLock;

use super::Value;
use super::columns::{Column, SlotRanks};
use super::expression::Test;
use super::item::Item;
use crate::format::Link;

/// In a column without slot ranks, a slot is looked for in the postings of up to this many ranks.
const SEARCHED_RANKS: usize = 4;
/// Postings that are turned into bits in the time of one such search.
const POSTINGS_PER_SEARCH: usize = 16;

pub(crate) struct Ranks<'a> {
    pub(super) column: Column<'a>,
    /// Ascending, and apart.
    pub(super) ranges: Vec<Range<usize>>,
    /// Whether it is the other slots that pass, those without a value among them.
    pub(super) inverted: bool,
    /// By position; made when that is quicker than searching the postings.
    bits: OnceLock<Vec<u64>>,
}

/// Adds the ranks of `values`. Each one found bounds the search for the others.
fn locate(column: &Column, values: &[Value], within: Range<usize>, found: &mut Vec<Range<usize>>) {
    let Some(middle) = values.get(values.len() / 2).filter(|_| !within.is_empty()) else { return };
    let rank = column.first_not(within.clone(), |item| item.compare(middle.item()).is_lt());
    locate(column, &values[..values.len() / 2], within.start..rank, found);
    if rank < within.end && column.value(rank).compare(middle.item()).is_eq() {
        found.push(rank..rank + 1);
    }
    locate(column, &values[values.len() / 2 + 1..], rank..within.end, found);
}

fn beyond(column: &Column, bound: Item, side: Ordering, inclusive: bool) -> Range<usize> {
    let (all, kind) = (0..column.len(), bound.kind());
    let is_equal_before = inclusive == side.is_lt();
    let cut = column.first_not(all.clone(), |item| {
        item.compare(bound).is_lt() || is_equal_before && item.compare(bound).is_eq()
    });
    // Nearly all columns are of one kind, which spares a search for where the kind ends.
    match side {
        Ordering::Less if column.value(0).kind() == kind => 0..cut,
        Ordering::Less => column.first_not(0..cut, |item| item.kind() < kind)..cut,
        _ if column.value(all.end.wrapping_sub(1)).kind() == kind => cut..all.end,
        _ => cut..column.first_not(cut..all.end, |item| item.kind() <= kind),
    }
}

/// The ranks whose values pass `test`.
pub(super) fn passing(column: &Column, test: &Test) -> Vec<Range<usize>> {
    let (all, mut ranges) = (0..column.len(), Vec::new());
    match test {
        Test::Among(values) => locate(column, values, all, &mut ranges),
        &Test::Beyond { ref bounds, side, inclusive } => {
            ranges.extend(bounds.iter().map(|bound| beyond(column, bound.item(), side, inclusive)));
        }
        Test::Like(pattern) => {
            let prefix = &pattern.prefix[..];
            let start =
                column.first_not(all.clone(), |item| item.compare(Item::Text(prefix)).is_lt());
            let has_prefix = |item: Item| item.text().is_some_and(|text| text.starts_with(prefix));
            let candidates = start..column.first_not(start..all.end, has_prefix);
            if pattern.matches_all_with_prefix() {
                return union(vec![candidates]);
            }
            let matches =
                |&rank: &usize| column.value(rank).text().is_some_and(|text| pattern.matches(text));
            ranges.extend(candidates.filter(matches).map(|rank| rank..rank + 1));
        }
    }
    union(ranges)
}

pub(super) fn union(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        if touches {
            last.end = last.end.max(next.end);
        }
        touches
    });
    ranges
}

/// The other ranks below `count`.
pub(super) fn complement(ranges: &[Range<usize>], count: usize) -> Vec<Range<usize>> {
    let starts = [0].into_iter().chain(ranges.iter().map(|range| range.end));
    let ends = ranges.iter().map(|range| range.start).chain([count]);
    starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty()).collect()
}

impl<'a> Ranks<'a> {
    pub(super) fn new(column: Column<'a>, ranges: Vec<Range<usize>>, inverted: bool) -> Self {
        // Where every slot has one value, the other slots are those of the other ranks, which can be listed.
        let is_full = !column.of_members && column.postings.len() == column.all.slots();
        let (ranges, inverted) = match inverted && is_full {
            true => (complement(&ranges, column.len()), false),
            false => (ranges, inverted),
        };
        Self { column, ranges, inverted, bits: OnceLock::new() }
    }

    pub(super) fn postings(&self) -> impl Iterator<Item = &'a [Link]> {
        self.ranges.iter().map(|range| self.column.postings_of(range))
    }

    pub(super) fn posting_count(&self) -> usize {
        self.postings().map(<[Link]>::len).fold(0, usize::saturating_add)
    }

    /// Readies for about `tests` calls of [`passes`](Self::passes).
    pub(super) fn expect(&self, tests: usize) {
        if matches!(self.column.ranks, SlotRanks::None)
            && tests.saturating_mul(POSTINGS_PER_SEARCH) > self.posting_count()
        {
            self.bits();
        }
    }

    fn bits(&self) -> &[u64] {
        self.bits.get_or_init(|| {
            let mut bits = vec![0; self.column.all.slots() / 64 + 1];
            for position in self.postings().flatten().map(|&link| self.column.all.position(link)) {
                bits[position / 64] |= 1 << (position % 64);
            }
            bits
        })
    }

    #[inline(always)]
    pub(super) fn has_rank(&self, rank: usize) -> bool {
        match &self.ranges[..] {
            [only] => rank.wrapping_sub(only.start) < only.end - only.start,
            ranges => {
                let next = ranges.partition_point(|range| range.end <= rank);
                ranges.get(next).is_some_and(|range| range.start <= rank)
            }
        }
    }

    #[inline(always)]
    pub(super) fn passes(&self, link: Link) -> bool {
        let position = self.column.all.position(link);
        self.inverted
            != match self.column.ranks {
                SlotRanks::None => self.is_posted(link, position),
                ranks => self.has_rank(ranks.get(position)),
            }
    }

    /// Keeps the slots that pass.
    pub(super) fn retain(&self, links: &mut Vec<Link>) {
        match (self.column.ranks, &self.ranges[..]) {
            (SlotRanks::Narrow(ranks), [range]) => self.retain_within(ranks, range, links),
            (SlotRanks::Medium(ranks), [range]) => self.retain_within(ranks, range, links),
            (SlotRanks::Wide(ranks), [range]) => self.retain_within(ranks, range, links),
            _ => keep(links, |link| self.passes(link)),
        }
    }

    /// The usual case, with nothing left to decide in the loop.
    fn retain_within(
        &self,
        ranks: &[impl Copy + Into<u64>],
        range: &Range<usize>,
        links: &mut Vec<Link>,
    ) {
        let (first, count, inverted) = (range.start as u64 + 1, range.len() as u64, self.inverted);
        let position = self.column.all.positions();
        keep(links, |link| {
            let stored = ranks.get(position(link)).map_or(0, |&rank| rank.into());
            (stored.wrapping_sub(first) < count) != inverted
        });
    }

    fn is_posted(&self, link: Link, position: usize) -> bool {
        let ranks = || self.ranges.iter().cloned().flatten();
        if self.bits.get().is_none() && ranks().nth(SEARCHED_RANKS).is_none() {
            let postings = |rank| self.column.postings_of(&(rank..rank + 1));
            return ranks().any(|rank| postings(rank).binary_search(&link).is_ok());
        }
        self.bits()[position / 64] >> (position % 64) & 1 == 1
    }
}

/// Like `Vec::retain`, without a branch that the CPU would guess wrong half the time.
#[inline(always)]
pub(super) fn keep(links: &mut Vec<Link>, passes: impl Fn(Link) -> bool) {
    let (mut kept, all) = (0, links.as_mut_slice());
    for at in 0..all.len() {
        let link = all[at];
        all[kept] = link;
        kept += usize::from(passes(link));
    }
    links.truncate(kept);
}
