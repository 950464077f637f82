//! A query to ranked shards and entry points.
//!
//! Each router retrieves some representatives near the query, and [`rank`] orders the shards by
//! them. So any router works with any partition.

mod batch;
mod forest;
mod hash;
mod rank;
mod tree;
mod twig;

use forest::{Forest, Queue, least};
use hash::HashOrders;
#[cfg(feature = "build")]
pub(crate) use hash::{HASH_BITS, hash};
use rank::Retrieved;
pub use rank::{ProbeFilter, Ranking};
pub(crate) use tree::{Descent, MAX_CHILDREN, Tree, TreeScratch};
use twig::Twigs;

use crate::format::{Link, LinkLayout, MAX_DEGREE, ROUTER_DEGREE, Section, Shape};
use crate::graph::{Course, Graph, Nodes, Reach, Walker};
use crate::quantize::{Codec, Scorer};
use crate::storage::SegmentFile;
use crate::{Result, Router};

/// Codes that a walk of the router's graph scores for each place in its beam.
const SCORED_PER_EF: usize = 16;

/// What a walk needs entry points for.
#[derive(Clone, Copy)]
pub(crate) struct Entrance {
    /// `None` for a walk across all shards.
    pub shard: Option<usize>,
    pub ef: usize,
}

/// How one query is routed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Routing {
    pub budget: Option<usize>,
    pub ranking: Ranking,
    pub filter: Option<ProbeFilter>,
}

impl Routing {
    /// Whether a shard's closest representative alone decides its place.
    fn needs_only_the_closest(self) -> bool {
        self.ranking == Ranking::MinDistance
            && !matches!(self.filter, Some(ProbeFilter::Pyramid(_)))
    }
}

pub(crate) enum Retriever {
    /// The forest, best first.
    Forest,
    /// A graph over the forest's nodes.
    Graph(Graph),
    Hash(HashOrders),
}

/// The router segment's search structures.
pub(crate) struct Routes {
    /// One small tree over all shards. A walk saves only a few hundred distance computations by
    /// starting well, so its routing must cost less than that.
    pub entry_tree: Tree,
    /// A tree for each shard, whose root is the node of the shard's number.
    pub forest: Tree,
    twigs: Twigs,
    pub retriever: Retriever,
    shards: usize,
    layout: LinkLayout,
    budget: usize,
}

#[derive(Default)]
pub(crate) struct RouteScratch {
    trees: TreeScratch,
    queue: Queue,
    walker: Walker,
    retrieved: Vec<Retrieved>,
}

impl Routes {
    pub fn open(router: &SegmentFile, shape: &Shape) -> Result<Self> {
        let &Shape { shards, layout, code_bytes, router_budget: budget, .. } = shape;
        let open = |nodes, codes, roots| Tree::open(router, (nodes, codes), code_bytes, roots);
        let forest = open(Section::ForestNodes, Section::ForestCodes, shards)?;
        let retriever = match shape.router {
            Router::Krt => Retriever::Forest,
            Router::KrtHnsw => {
                let links =
                    router.table(Section::ForestLinks, forest.nodes.len(), ROUTER_DEGREE)?;
                let shards = vec![Nodes { codes: forest.codes.clone(), links }];
                Retriever::Graph(Graph {
                    shards,
                    layout: LinkLayout::SINGLE,
                    degree: ROUTER_DEGREE,
                    code_bytes,
                })
            }
            Router::Hrt => Retriever::Hash(HashOrders::open(router, shape)?),
        };
        let entry_tree = open(Section::EntryNodes, Section::EntryCodes, 1)?;
        let twigs = Twigs::new(&forest, shards);
        Ok(Self { entry_tree, forest, twigs, retriever, shards, layout, budget })
    }

    /// Appends to `entries` where a walk with a beam of `ef` starts, within `shard` or across all.
    /// Returns the estimate of the closest centroid.
    pub fn enter(
        &self,
        codec: &Codec,
        scorer: &mut Scorer,
        Entrance { shard, ef }: Entrance,
        scratch: &mut RouteScratch,
        entries: &mut Vec<Link>,
    ) -> f32 {
        let trees = &mut scratch.trees;
        let Some(shard) = shard else {
            return self.entry_tree.descend(
                codec,
                scorer,
                Descent::for_beam(0, ef),
                trees,
                entries,
            );
        };
        let mut descent = Descent::for_beam(shard, ef);
        descent.branches += 1;
        // Every slot of the shard can be reached from this one.
        entries.push(self.forest.nodes[shard].entry);
        self.forest.descend(codec, scorer, descent, trees, entries)
    }

    fn forest_within<'a>(&'a self, codec: &'a Codec, routing: Routing) -> Forest<'a> {
        let budget = routing.budget.unwrap_or(self.budget);
        Forest { trees: &self.forest, twigs: &self.twigs, codec, roots: self.shards, budget }
    }

    /// The shards that pass the probe filter, or all if there is none, best first.
    pub fn rank(
        &self,
        codec: &Codec,
        scorer: &mut Scorer,
        routing: Routing,
        scratch: &mut RouteScratch,
    ) -> Vec<usize> {
        let RouteScratch { queue, walker, retrieved, .. } = scratch;
        let budget = routing.budget.unwrap_or(self.budget);
        retrieved.clear();
        let mut retrieve = |slot: Link, distance: f32| {
            retrieved.push(Retrieved { shard: self.layout.shard(slot), distance })
        };
        match &self.retriever {
            Retriever::Forest => {
                let visit = |entry, estimates: &[f32]| match routing.needs_only_the_closest() {
                    true if !estimates.is_empty() => retrieve(entry, least(estimates)),
                    _ => estimates.iter().for_each(|&estimate| retrieve(entry, estimate)),
                };
                self.forest_within(codec, routing).search((scorer, queue), None, |_| false, visit)
            }
            Retriever::Hash(orders) => orders.retrieve(codec, scorer, budget, retrieve),
            Retriever::Graph(graph) => {
                let nodes = &self.forest.nodes;
                let ef = (budget / SCORED_PER_EF).min(nodes.len());
                let roots = (0..self.shards as u32).step_by(self.shards.div_ceil(MAX_DEGREE));
                let entries: Vec<Link> = roots.map(Link).collect();
                let (entries, reach, horizon) = (&entries[..], Reach::ALL, ef.max(1));
                walker.reset(ef, ef);
                let course = Course { graph, codec, entries, reach, horizon, stop: None };
                walker.walk(course, scorer, |_, _| {});
                for candidate in walker.beam.candidates() {
                    retrieve(nodes[candidate.link().0 as usize].entry, candidate.estimate());
                }
            }
        }
        retrieved.retain(|each| each.shard < self.shards);
        retrieved
            .iter_mut()
            .for_each(|each| each.distance = scorer.estimator.distance(each.distance));
        rank::rank(retrieved, self.shards, routing)
    }
}
