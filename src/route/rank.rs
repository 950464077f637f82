//! From retrieved representatives to an order of the shards, and how many of them to probe.

use std::fmt;
use std::str::FromStr;

use super::Routing;
use crate::named::named_enum;
use crate::{Error, Result};

/// The farthest representative's vote is e to the minus this of the closest one's, as in the paper.
const VOTE_DECAY: f32 = 12.0;

named_enum! {
    /// How the representatives that a router finds order the shards.
    #[derive(Default)]
    pub enum Ranking as "ranking" {
        /// By each shard's closest representative.
        #[default]
        MinDistance = 1 "min-distance",
        /// By the votes of all its representatives, which fall off with distance.
        Voting = 2 "voting",
    }
}

/// Chooses for each query how many shards to probe. As text, `spann:0.2` or `pyramid:8`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ProbeFilter {
    /// The shards whose closest representative is farther than the best by at most this share of
    /// the best distance's magnitude. The magnitude makes it work for negative distances too.
    Spann(f32),
    /// The shards of this many closest representatives.
    Pyramid(usize),
}

impl ProbeFilter {
    pub(crate) fn check(self) -> Result<Self> {
        match self {
            Self::Spann(slack) if slack >= 0.0 => Ok(self),
            Self::Pyramid(count) if count >= 1 => Ok(self),
            _ => Err(Error::argument("probe filter", format!("{self} passes no shard"))),
        }
    }
}

impl fmt::Display for ProbeFilter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Spann(slack) => write!(f, "spann:{slack}"),
            Self::Pyramid(count) => write!(f, "pyramid:{count}"),
        }
    }
}

impl FromStr for ProbeFilter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let filter = match text.split_once(':') {
            Some(("spann", slack)) => slack.parse().ok().map(Self::Spann),
            Some(("pyramid", count)) => count.parse().ok().map(Self::Pyramid),
            _ => None,
        };
        let problem = || format!("{text:?} is not like spann:0.2 or pyramid:8");
        filter.ok_or_else(|| Error::argument("probe filter", problem()))?.check()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Retrieved {
    pub shard: usize,
    pub distance: f32,
}

/// Shards with no representative among `retrieved` come last.
pub(super) fn rank(retrieved: &mut [Retrieved], shards: usize, routing: Routing) -> Vec<usize> {
    let mut closest = vec![f32::INFINITY; shards];
    for each in retrieved.iter() {
        closest[each.shard] = closest[each.shard].min(each.distance);
    }
    let best = closest.iter().fold(f32::INFINITY, |best, &distance| best.min(distance));
    let mut order: Vec<usize> = (0..shards).collect();
    order.sort_by(|&a, &b| closest[a].total_cmp(&closest[b]));
    if routing.ranking == Ranking::Voting {
        let spread = retrieved
            .iter()
            .fold(f32::MIN_POSITIVE, |spread, each| spread.max(each.distance - best));
        let mut votes = vec![0.0; shards];
        for each in retrieved.iter() {
            votes[each.shard] += (-VOTE_DECAY * ((each.distance - best) / spread)).exp();
        }
        order.sort_by(|&a, &b| f32::total_cmp(&votes[b], &votes[a]));
    }
    let limit = match routing.filter {
        Some(ProbeFilter::Spann(slack)) => best + slack * best.abs(),
        Some(ProbeFilter::Pyramid(count)) if !retrieved.is_empty() => {
            let last = count.min(retrieved.len()) - 1;
            retrieved
                .select_nth_unstable_by(last, |a, b| a.distance.total_cmp(&b.distance))
                .1
                .distance
        }
        _ => return order,
    };
    let first = order[0];
    order.retain(|&shard| shard == first || closest[shard] <= limit);
    order
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ranked(found: &[(usize, f32)], ranking: Ranking, filter: Option<ProbeFilter>) -> Vec<usize> {
        let mut retrieved: Vec<_> =
            found.iter().map(|&(shard, distance)| Retrieved { shard, distance }).collect();
        rank(&mut retrieved, 4, Routing { budget: None, ranking, filter })
    }

    #[test]
    fn many_near_representatives_outvote_the_single_nearest() {
        let found = [(2, 1.0), (1, 1.1), (1, 1.1), (1, 1.2), (0, 9.0)];
        assert_eq!(ranked(&found, Ranking::MinDistance, None), [2, 1, 0, 3]);
        assert_eq!(ranked(&found, Ranking::Voting, None), [1, 2, 0, 3]);
    }

    #[test]
    fn the_spann_filter_works_on_negative_distances() {
        let found = [(3, -10.0), (1, -9.5), (0, -5.0)];
        assert_eq!(ranked(&found, Ranking::MinDistance, Some(ProbeFilter::Spann(0.1))), [3, 1]);
    }

    #[test]
    fn the_pyramid_filter_keeps_the_shards_of_the_closest_representatives() {
        let found = [(3, 1.0), (3, 2.0), (0, 3.0), (1, 4.0)];
        assert_eq!(ranked(&found, Ranking::MinDistance, Some(ProbeFilter::Pyramid(2))), [3]);
        assert_eq!(ranked(&found, Ranking::MinDistance, Some(ProbeFilter::Pyramid(3))), [3, 0]);
    }
}
