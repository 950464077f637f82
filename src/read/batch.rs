//! Many queries on several threads.
//!
//! The threads live for one call, so there is no pool to configure and none to hang after `fork`.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::cancel::Cancel;
use super::exact::{RowBlock, scan_all};
use super::nearest::Neighbour;
use super::part::Part;
use super::plan::{Effort, Plan, Scope};
use super::search::Searcher;
use crate::Vectors;
use crate::format::Slot;
use crate::kernel::{PANEL, prefetch_all};
use crate::quantize::Scorer;
use crate::route::Routing;

/// Queries that a thread takes at a time: long enough to be worth starting a thread for.
const TURN: usize = 16;
/// Queries sorted together. It bounds the memory of a batch, besides its results.
const WINDOW: usize = 16_384;
/// Queries that share one pass of an exact scan.
const SCAN_TURN: usize = 16 * PANEL;
/// A filter that passes this share, as one of deleted rows does, leaves a search much as it was.
const MOST: f32 = 0.7;
/// More than any machine has cores; each thread costs a stack.
const MAX_THREADS: usize = 1024;

/// Checked queries, and the threads that may search for them.
#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    pub queries: Vectors<'a>,
    pub threads: usize,
    pub cancel: &'a Cancel<'a>,
}

impl Batch<'_> {
    /// Runs `work` on each run of `turn` numbers below `count`, and joins the results in order.
    fn share_out<T: Send>(
        &self,
        count: usize,
        turn: usize,
        work: impl Fn(&mut Searcher, Range<usize>) -> Vec<T> + Sync,
    ) -> Vec<T> {
        let taken = AtomicUsize::new(0);
        let take_turns = || {
            Searcher::with(|searcher| {
                let starts = std::iter::repeat_with(|| taken.fetch_add(turn, Ordering::Relaxed));
                let starts =
                    starts.take_while(|&start| start < count && self.cancel.may_continue());
                starts
                    .map(|start| (start, work(searcher, start..count.min(start + turn))))
                    .collect::<Vec<_>>()
            })
        };
        let helpers = self.threads.min(MAX_THREADS).min(count.div_ceil(turn)).saturating_sub(1);
        let mut turns = std::thread::scope(|scope| {
            // If the system has no thread to give, the others do its share.
            let spawn = |_| std::thread::Builder::new().spawn_scoped(scope, take_turns).ok();
            let helpers: Vec<_> = (0..helpers).map_while(spawn).collect();
            let mut turns = take_turns();
            for helper in helpers {
                turns
                    .extend(helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            turns
        });
        turns.sort_unstable_by_key(|turn| turn.0);
        turns.into_iter().flat_map(|turn| turn.1).collect()
    }

    /// Runs `each` on the number of every query, and a searcher prepared for it.
    pub fn for_each<T: Send>(
        &self,
        part: &Part,
        rows: Range<usize>,
        each: impl Fn(usize, &mut Searcher) -> T + Sync,
    ) -> Vec<T> {
        self.share_out(rows.len(), TURN, |searcher, turn| {
            let run = |at| {
                searcher.prepare(part, self.queries.row(rows.start + at));
                each(rows.start + at, searcher)
            };
            turn.take_while(|_| self.cancel.may_continue()).map(run).collect()
        })
    }

    /// Each query's shards, best first.
    pub fn route(&self, part: &Part, routing: Routing) -> Vec<Vec<usize>> {
        let (Part { routes, codec, .. }, count) = (part, self.queries.len());
        let share = count.div_ceil(self.threads).max(TURN).min(count);
        let Some(turn) = routes.batch_size(codec, routing, share) else {
            return self.for_each(part, 0..count, |_, searcher| searcher.route(part, routing));
        };
        self.share_out(count, turn, |Searcher { scorer, routing_scratch, .. }, turn| {
            let queries = turn.map(|row| self.queries.row(row));
            routes.rank_all(codec, (scorer, routing_scratch), routing, queries)
        })
    }

    /// Each query's results, as `finish` makes them from its number and its neighbours.
    pub fn search<T: Send>(
        &self,
        part: &Part,
        plan: &Plan,
        finish: impl Fn(usize, &[Neighbour]) -> T + Sync,
    ) -> Vec<T> {
        let count = self.queries.len();
        let most_pass = plan.filter.is_none_or(|(_, share)| share >= MOST);
        let plain = matches!(plan.scope, Scope::Walk) && most_pass && plan.k > 0;
        let walks = part.is_worth_walking(None, plan.ef);
        // Under a filter a single query may scan codes instead, and a batch must give the same.
        let scans = !walks && (plan.filter.is_none() || matches!(plan.effort, Effort::Exact));
        if plain && scans && plan.radius == f32::INFINITY && count >= PANEL / 2 {
            return self.scan(part, plan, finish);
        }
        if plain && walks && part.is_whole() && plan.radius == f32::INFINITY && count > TURN {
            let windows = (0..count).step_by(WINDOW).map(|start| start..count.min(start + WINDOW));
            return windows.flat_map(|rows| self.walk_sorted(part, plan, rows, &finish)).collect();
        }
        self.for_each(part, 0..count, |row, searcher| {
            searcher.run(part, plan);
            finish(row, &searcher.found)
        })
    }

    /// Routes all the queries, then walks them in the order of their entry points. Slots are ordered by
    /// place, so one walk finds in the cache much of what the last few read.
    fn walk_sorted<T: Send>(
        &self,
        part: &Part,
        plan: &Plan,
        rows: Range<usize>,
        finish: &(impl Fn(usize, &[Neighbour]) -> T + Sync),
    ) -> Vec<T> {
        // Walks are short, so a look at the cancellation between turns is enough.
        let starts = self.share_out(rows.len(), TURN, |searcher, turn| {
            let start = |at| {
                searcher.prepare(part, self.queries.row(rows.start + at));
                searcher.enter_early(part, plan);
                (searcher.entries.clone(), searcher.scorer.estimator.clone())
            };
            turn.map(start).collect()
        });
        let mut order: Vec<usize> = (0..starts.len()).collect();
        order.sort_unstable_by_key(|&at| starts[at].0.links.first());
        let mut results = self.share_out(order.len(), TURN, |searcher, turn| {
            let run = |place: usize| {
                let at = order[place];
                // In this order the queries are scattered over the memory.
                if let Some(&next) = order.get(place + 1) {
                    prefetch_all(self.queries.row(rows.start + next));
                    starts[next].1.prefetch();
                }
                searcher.scorer.set_query(&part.codec.stored, self.queries.row(rows.start + at));
                searcher.scorer.estimator.clone_from(&starts[at].1);
                searcher.entries.clone_from(&starts[at].0);
                searcher.bound = None;
                searcher.run(part, plan);
                (at, finish(rows.start + at, &searcher.found))
            };
            turn.map(run).collect()
        });
        results.sort_unstable_by_key(|result| result.0);
        results.into_iter().map(|result| result.1).collect()
    }

    fn scan<T: Send>(
        &self,
        part: &Part,
        plan: &Plan,
        finish: impl Fn(usize, &[Neighbour]) -> T + Sync,
    ) -> Vec<T> {
        let stored = &part.codec.stored;
        let turn = self.queries.len().div_ceil(self.threads).next_multiple_of(PANEL).min(SCAN_TURN);
        self.share_out(self.queries.len(), turn, |_, turn| {
            let mut scorers: Vec<_> =
                turn.clone().map(|row| Scorer::for_query(stored, self.queries.row(row))).collect();
            let blocks = part.open_shards.iter().flat_map(|&shard| blocks(part, plan, shard));
            let blocks = blocks.take_while(|_| self.cancel.may_continue());
            let results = scan_all(stored, &mut scorers, blocks, (plan.k, plan.radius));
            turn.zip(&results).map(|(row, found)| finish(row, found)).collect()
        })
    }
}

/// The runs of a shard's slots that pass the filter.
fn blocks<'a>(
    part: &'a Part,
    plan: &Plan<'a>,
    number: usize,
) -> impl Iterator<Item = RowBlock<'a>> {
    let (layout, row_bytes) = (part.graph.layout, part.codec.stored.row_bytes());
    let passing =
        plan.filter.map_or(&[][..], |(filter, _)| filter.slots(part).within(part, Some(number)));
    let runs =
        passing.chunk_by(|a, b| a.0 + 1 == b.0).map(move |run| (layout.slot(run[0]), run.len()));
    let whole = plan.filter.is_none().then(|| (Slot(0), part.region_slots(Some(number))));
    runs.chain(whole).filter_map(move |(first, count)| {
        let shard = part.shards[number].as_ref()?;
        let rows = &shard.vectors[first.0 * row_bytes..][..count * row_bytes];
        Some(RowBlock {
            rows,
            keys: &shard.keys[first.0..][..count],
            first: layout.link(number, first),
        })
    })
}
