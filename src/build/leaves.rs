//! Turns the leaves of the carving into candidate edges.

use std::borrow::Cow;

use parking_lot::Mutex;

use super::Job;
use super::reservoir::{self, Edge};
use crate::Result;
use crate::cluster::{Ball, Block, Carving, Leaf, Near, Points};
use crate::kernel::{PANEL, PanelRow};
use crate::random::Random;

#[derive(Clone, Copy)]
pub(super) struct Gathering {
    pub carving: Carving,
    pub repetitions: usize,
    /// The neighbours that each row of a leaf gets edges to and from.
    pub per_leaf: usize,
    /// The candidates that a row can hold: a multiple of [`PANEL`].
    pub slots: usize,
}

struct Workspace {
    block: Block,
    nearest: Vec<Near>,
    sketches: Vec<PanelRow>,
    starts: Vec<usize>,
    edges: Vec<Edge>,
}

/// Carves `balls`, and enters the edges of their leaves in `table`. `places` has each row's place
/// in the table, in the rows' order, or is empty if that is the row's number.
pub(super) fn insert_edges(
    job: &Job,
    points: &Points,
    (gathering, balls): (Gathering, Vec<Ball>),
    (table, places): (&mut [u32], &[u32]),
) -> Result<()> {
    let Gathering { carving, per_leaf, slots, .. } = gathering;
    let mut random = Random::new(job.seed("directions"));
    let planes =
        Block::of(points, (0..PANEL * points.dimensions).map(|_| random.normal()).collect());
    let stripe_rows = (table.len() / (2 * slots)).div_ceil(8 * rayon::current_num_threads()).max(1);
    let stripes: Vec<_> = table.chunks_mut(stripe_rows * 2 * slots).map(Mutex::new).collect();

    let workspace = || {
        let (nearest, sketches, starts, edges) = Default::default();
        Workspace { block: Block::new(points), nearest, sketches, starts, edges }
    };
    let enter = |space: &mut Workspace, rows: &[u32], k: usize| {
        space.block.project(&planes, &mut space.sketches);
        points.simd.vectorize(
            #[inline(always)]
            || {
                space.make_edges((rows, places), k);
                let mut rest = &space.edges[..];
                while let Some(next) = rest.first() {
                    let stripe = next.to as usize / stripe_rows;
                    let first = stripe * stripe_rows;
                    let count =
                        rest.partition_point(|each| (each.to as usize) < first + stripe_rows);
                    reservoir::take_all(&mut stripes[stripe].lock(), first, slots, &rest[..count]);
                    rest = &rest[count..];
                }
            },
        );
    };
    let visit = |space: &mut Workspace, Leaf { rows, weight }: Leaf| {
        // A leaf that stands for several must give the edges that they would have.
        let k = (per_leaf * weight.isqrt().max(weight.min(2))).min(Block::MAX_NEAREST);
        let mut waiting = vec![Cow::Borrowed(rows)];
        while let Some(rows) = waiting.pop() {
            space.block.load_centred(points, &rows);
            space.nearest.clear();
            space.block.nearest_within(k, &mut space.nearest);
            let representatives = space.block.representatives(k, &space.nearest);
            let mut groups =
                space.block.take_near_duplicates((points, &rows), k, &mut space.nearest);
            groups.extend(representatives);
            waiting.extend(groups.iter().map(|group| group.iter().map(|&at| rows[at]).collect()));
            enter(space, &rows, k);
        }
        job.monitor.advance(rows.len() * weight)
    };
    carving.carve(points, balls, &workspace, &visit)
}

impl Workspace {
    /// Each neighbour pair of the leaf, both ways, in the order of the row that receives it.
    #[inline(always)]
    fn make_edges(&mut self, (rows, places): (&[u32], &[u32]), k: usize) {
        let Self { nearest, sketches, starts, edges, .. } = self;
        starts.clear();
        starts.resize(rows.len() + 1, 0);
        for (from, nearest) in nearest.chunks_exact(k).enumerate() {
            for near in nearest.iter().filter(|near| near.exists()) {
                starts[from + 1] += 1;
                starts[near.index() + 1] += 1;
            }
        }
        for at in 0..rows.len() {
            starts[at + 1] += starts[at];
        }
        edges.resize(starts[rows.len()], Edge::default());
        for (from, nearest) in nearest.chunks_exact(k).enumerate() {
            for near in nearest.iter().filter(|near| near.exists()) {
                let other = near.index();
                let (a, b) = (&sketches[from], &sketches[other]);
                let direction =
                    (0..PANEL).fold(0, |bits, lane| bits | u32::from(a[lane] < b[lane]) << lane);
                for (to, row, direction) in [(from, other, direction), (other, from, !direction)] {
                    edges[starts[to]] = Edge {
                        to: places.get(rows[to] as usize).copied().unwrap_or(rows[to]),
                        tag: reservoir::tag(near.distance(), direction),
                        row: rows[row],
                    };
                    starts[to] += 1;
                }
            }
        }
    }
}
