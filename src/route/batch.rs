//! kRt for many queries at once. Each query's search only chooses twigs. A twig is then scored
//! for all that chose it as one matrix product, which gives the estimates that they would get alone.

use std::mem::swap;

use super::forest::{Forest, RunScorer, least};
use super::rank::{Retrieved, rank};
use super::{Retriever, RouteScratch, Routes, Routing};
use crate::format::Link;
use crate::quantize::{CodeProduct, Codec, Estimator, Scorer};

/// For fewer queries, laying the codes out for a product costs more than it saves.
const FEWEST_SHARING: usize = 12;
const MOST_QUERIES: usize = 1024;
/// Bounds the table of each query's estimates for the roots' children.
const MOST_TOP_ESTIMATES: usize = 1 << 20;

impl Routes {
    /// How many queries to give [`rank_all`](Self::rank_all) at a time, or `None` if it would
    /// gain nothing on ranking each alone.
    pub fn batch_size(&self, codec: &Codec, routing: Routing, queries: usize) -> Option<usize> {
        let size = queries.min(MOST_QUERIES).min(MOST_TOP_ESTIMATES / self.top_nodes().max(1));
        let has_codes = matches!(self.retriever, Retriever::Forest) && codec.quantizer.is_some();
        (has_codes && routing.needs_only_the_closest() && size >= FEWEST_SHARING).then_some(size)
    }

    fn top_nodes(&self) -> usize {
        (0..self.shards).map(|root| self.forest.children(root).len()).sum()
    }

    /// What [`rank`](Self::rank) gives for each of `queries`.
    pub fn rank_all<'a>(
        &self,
        codec: &Codec,
        (scorer, scratch): (&mut Scorer, &mut RouteScratch),
        routing: Routing,
        queries: impl Iterator<Item = &'a [f32]>,
    ) -> Vec<Vec<usize>> {
        let (forest, top_nodes) = (self.forest_within(codec, routing), self.top_nodes());
        let prepare = |query| {
            scorer.prepare(codec, query);
            scorer.estimator.clone()
        };
        let mut estimators: Vec<Estimator> = queries.map(prepare).collect();
        let mut product = CodeProduct::new(codec, &estimators);
        let tops = self.score_tops(forest, &mut product, estimators.len());

        let mut closest = vec![f32::INFINITY; estimators.len() * self.shards];
        let mut note = |query: usize, entry: Link, estimates: &[f32]| {
            let of_query = &mut closest[query * self.shards..][..self.shards];
            if let Some(closest) = of_query.get_mut(self.layout.shard(entry)) {
                *closest = closest.min(least(estimates));
            }
        };
        let mut wanting = vec![Vec::new(); self.twigs.remembered()];
        for (query, estimator) in estimators.iter_mut().enumerate() {
            let put_off = |node: usize| wanting.get_mut(node).map(|all| all.push(query)).is_some();
            let top = Some(&tops[query * top_nodes..][..top_nodes]);
            swap(&mut scorer.estimator, estimator);
            forest.search((scorer, &mut scratch.queue), top, put_off, |entry, estimates| {
                note(query, entry, estimates)
            });
            swap(&mut scorer.estimator, estimator);
        }
        let mut runs = RunScorer::new(forest);
        for (node, queries) in wanting.iter().enumerate().filter(|(_, all)| !all.is_empty()) {
            let Some(twig) = forest.twig(node) else { continue };
            let entry = self.forest.nodes[node].entry;
            if queries.len() >= FEWEST_SHARING {
                let codes = twig.runs().flat_map(|run| forest.codes(run));
                product.score(codes, queries, |query, estimates| note(query, entry, estimates));
                continue;
            }
            for &query in queries {
                swap(&mut scorer.estimator, &mut estimators[query]);
                note(query, entry, runs.score(scorer, twig.runs()));
                swap(&mut scorer.estimator, &mut estimators[query]);
            }
        }

        let order =
            |(closest, estimator): (&[f32], &Estimator)| {
                let found = closest.iter().enumerate().filter(|(_, least)| **least < f32::INFINITY);
                let retrieved = &mut scratch.retrieved;
                retrieved.clear();
                retrieved.extend(found.map(|(shard, &least)| Retrieved {
                    shard,
                    distance: estimator.distance(least),
                }));
                rank(retrieved, self.shards, routing)
            };
        closest.chunks(self.shards).zip(&estimators).map(order).collect()
    }

    /// For each query in turn, the estimates of all the roots' children.
    fn score_tops(&self, forest: Forest, product: &mut CodeProduct, queries: usize) -> Vec<f32> {
        let (top_nodes, all) = (self.top_nodes(), Vec::from_iter(0..queries));
        let (mut tops, mut first) = (vec![0.0; queries * top_nodes], 0);
        for children in (0..self.shards).map(|root| self.forest.children(root)) {
            let count = children.len();
            product.score(forest.codes(children), &all, |query, estimates| {
                tops[query * top_nodes + first..][..count].copy_from_slice(estimates)
            });
            first += count;
        }
        tops
    }
}
