//! The slots of one part that meet a condition.
//!
//! Making a set of them all can cost more than the search. So a broad selection is only asked about
//! the slots that a walk meets, and a narrow one is listed from the postings of its narrowest part.

use std::collections::BTreeMap;
use std::ops::Range;

use super::columns::{Column, Columns};
use super::expression::{Comparison, Expression, Target};
use super::ranks::{Ranks, complement, keep, passing, union};
use crate::format::Link;

/// Slots that are tried to guess how many pass: to within about a fifth, if a fifth do.
const SAMPLE: usize = 128;

pub(crate) enum Selection<'a> {
    Constant(bool),
    /// Of two or more, the narrowest first.
    All(Vec<Selection<'a>>),
    Any(Vec<Selection<'a>>),
    Ranks(Ranks<'a>),
}

impl<'a> Selection<'a> {
    /// The slots that meet all of `expressions`, in a part that has these `columns`.
    pub fn new<'b>(
        columns: Option<&'a Columns>,
        expressions: impl IntoIterator<Item = &'b Expression>,
    ) -> Self {
        Self::join(true, expressions.into_iter().map(|each| Self::of(columns, each)))
    }

    fn of(columns: Option<&'a Columns>, expression: &Expression) -> Self {
        match expression {
            Expression::Constant(value) => Self::Constant(*value == Some(true)),
            Expression::All(parts) | Expression::Any(parts) if parts.len() == 1 => {
                Self::of(columns, &parts[0])
            }
            Expression::All(parts) => {
                Self::join(true, parts.iter().map(|part| Self::of(columns, part)))
            }
            Expression::Any(parts) => {
                Self::join(false, parts.iter().map(|part| Self::of(columns, part)))
            }
            Expression::Comparison(comparison) => Self::compare(columns, comparison),
        }
    }

    fn ranks(column: Column<'a>, ranges: Vec<Range<usize>>, inverted: bool) -> Self {
        match Ranks::new(column, ranges, inverted) {
            ranks if ranks.ranges.is_empty() => Self::Constant(ranks.inverted),
            ranks => Self::Ranks(ranks),
        }
    }

    fn compare(columns: Option<&'a Columns>, comparison: &Comparison) -> Self {
        let &Comparison { ref name, ref test, target, negated, if_missing } = comparison;
        let missing_passes = if_missing == Some(true);
        let find = |of_members| columns?.find(name.as_bytes(), of_members);
        let Some(values) = find(false) else { return Self::Constant(missing_passes) };
        let mut ranges =
            if target == Target::Members { Vec::new() } else { passing(&values, test) };
        // Inverting takes in the missing values, so the ranks are those on the other side from them.
        if negated != missing_passes {
            ranges = complement(&ranges, values.len());
        }
        let by_value = Self::ranks(values, ranges, missing_passes);
        match (target != Target::Value).then(|| find(true)).flatten() {
            Some(members) => Self::join(
                negated,
                [by_value, Self::ranks(members, passing(&members, test), negated)],
            ),
            None => by_value,
        }
    }

    /// The slots that are in `all` of `parts`, or else in any.
    fn join(all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let (mut joined, mut alike) = (Vec::new(), BTreeMap::<_, Vec<Ranks>>::new());
        let mut parts: Vec<Self> = parts.into_iter().collect();
        while let Some(part) = parts.pop() {
            match part {
                Self::Constant(value) if value == all => {}
                Self::Constant(value) => return Self::Constant(value),
                Self::All(inner) if all => parts.extend(inner),
                Self::Any(inner) if !all => parts.extend(inner),
                part if parts.is_empty() && joined.is_empty() && alike.is_empty() => return part,
                // A list can have two members, so asking for both is not asking for a common rank.
                Self::Ranks(ranks) if !ranks.column.of_members || ranks.inverted == all => {
                    alike.entry((ranks.column.number, ranks.inverted)).or_default().push(ranks);
                }
                part => joined.push(part),
            }
        }
        for group in alike.into_values() {
            let (column, inverted) = (group[0].column, group[0].inverted);
            let others = |ranges: &[Range<usize>]| complement(ranges, column.len());
            let ranges = match inverted == all {
                true => union(group.into_iter().flat_map(|each| each.ranges).collect()),
                false => {
                    others(&union(group.iter().flat_map(|each| others(&each.ranges)).collect()))
                }
            };
            match Self::ranks(column, ranges, inverted) {
                Self::Constant(value) if value == all => {}
                Self::Constant(value) => return Self::Constant(value),
                part => joined.push(part),
            }
        }
        match joined.len() {
            0 => Self::Constant(all),
            1 => joined.remove(0),
            _ if all => {
                joined.sort_by_cached_key(|part| part.candidate_count().unwrap_or(usize::MAX));
                Self::All(joined)
            }
            _ => Self::Any(joined),
        }
    }

    #[inline]
    pub fn passes(&self, link: Link) -> bool {
        match self {
            Self::Constant(value) => *value,
            Self::All(parts) => parts.iter().all(|part| part.passes(link)),
            Self::Any(parts) => parts.iter().any(|part| part.passes(link)),
            Self::Ranks(ranks) => ranks.passes(link),
        }
    }

    /// Asks for the memory that [`passes`](Self::passes) will read, so that the misses overlap.
    pub fn prefetch(&self, links: &(impl Iterator<Item = Link> + Clone)) {
        match self {
            Self::Constant(_) => {}
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.prefetch(links))
            }
            Self::Ranks(Ranks { column, .. }) => {
                links.clone().for_each(|link| column.ranks.prefetch(column.all.position(link)));
            }
        }
    }

    /// How many postings hold all the slots that pass, unless those can be found only by trying all.
    pub fn candidate_count(&self) -> Option<usize> {
        match self {
            Self::Constant(value) => (!value).then_some(0),
            Self::All(parts) => parts[0].candidate_count(),
            Self::Any(parts) => parts
                .iter()
                .try_fold(0, |sum: usize, part| Some(sum.saturating_add(part.candidate_count()?))),
            Self::Ranks(ranks) => (!ranks.inverted).then(|| ranks.posting_count()),
        }
    }

    /// How many slots pass, if that is known without trying any.
    pub fn count(&self) -> Option<usize> {
        match self {
            Self::Ranks(ranks)
                if !ranks.column.of_members
                    || ranks.ranges.iter().map(Range::len).sum::<usize>() == 1 =>
            {
                let (posted, slots) = (ranks.posting_count(), ranks.column.all.slots());
                Some(if ranks.inverted { slots.saturating_sub(posted) } else { posted.min(slots) })
            }
            Self::Constant(false) => Some(0),
            _ => None,
        }
    }

    /// About how many slots pass, from a sample of the candidates if there are such.
    pub fn estimate(&self) -> Option<f32> {
        if let Some(count) = self.count() {
            return Some(count as f32);
        }
        // Alternatives may share slots, which a sample of their postings would count twice.
        let Self::All(parts) = self else { return None };
        let (Self::Ranks(narrowest), count) = (&parts[0], parts[0].count()?) else { return None };
        let mut sample = Vec::with_capacity(SAMPLE);
        let mut passed_over = 0;
        for postings in narrowest.postings().filter(|_| !narrowest.inverted) {
            while let Some(&link) =
                postings.get((sample.len() * count / SAMPLE).wrapping_sub(passed_over))
                && sample.len() < SAMPLE
            {
                sample.push(link);
            }
            passed_over += postings.len();
        }
        parts[1..].iter().for_each(|part| part.prefetch(&sample.iter().copied()));
        let passed = sample.iter().filter(|&&link| parts[1..].iter().all(|part| part.passes(link)));
        let share = (passed.count() as f32).max(0.5) / SAMPLE as f32;
        (sample.len() == SAMPLE).then_some(share * count as f32)
    }

    /// Adds every slot that passes to `out`, in any order and perhaps twice. A damaged file may add
    /// links that name no slot. Returns false, and adds none, if all slots pass.
    pub fn list(&self, out: &mut Vec<Link>) -> bool {
        match self {
            Self::Constant(value) => return !value,
            Self::All(parts) => {
                let mut listed = Vec::new();
                parts[0].list(&mut listed);
                parts[1..].iter().for_each(|part| part.retain(&mut listed));
                out.append(&mut listed);
            }
            Self::Any(parts) => {
                // Many alternatives could each list most of the slots.
                let mut distinct = out.len();
                for part in parts {
                    part.list(out);
                    if out.len() > 4 * distinct + (1 << 22) {
                        out.sort_unstable();
                        out.dedup();
                        distinct = out.len();
                    }
                }
            }
            Self::Ranks(ranks) if ranks.inverted => {
                ranks.expect(ranks.column.all.slots());
                for (first, positions) in ranks.column.all.shards() {
                    let links = (first.0..).take(positions.len()).map(Link);
                    out.extend(links.filter(|&link| ranks.passes(link)));
                }
            }
            Self::Ranks(ranks) => {
                // Damaged ends could list the same postings again and again.
                let mut left = ranks.column.postings.len();
                for postings in ranks.postings() {
                    out.extend_from_slice(&postings[..postings.len().min(left)]);
                    left = left.saturating_sub(postings.len());
                }
            }
        }
        true
    }

    /// Keeps the slots that pass.
    pub fn retain(&self, links: &mut Vec<Link>) {
        self.expect(links.len());
        match self {
            Self::All(parts) => parts.iter().for_each(|part| part.retain(links)),
            Self::Ranks(ranks) => ranks.retain(links),
            _ => keep(links, |link| self.passes(link)),
        }
    }

    fn expect(&self, tests: usize) {
        match self {
            Self::Constant(_) => {}
            Self::All(parts) | Self::Any(parts) => parts.iter().for_each(|part| part.expect(tests)),
            Self::Ranks(ranks) => ranks.expect(tests),
        }
    }
}
