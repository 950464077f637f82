//! HNSW graphs, built by `hnsw_rs` and flattened, since it cannot search a mapping.
//!
//! Its insertions race each other, so these graphs repeat only on one thread.

use hnsw_rs::prelude::{Distance, Hnsw};
use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::Job;
use crate::Result;
use crate::cluster::Points;
use crate::format::Link;
use crate::kernel::{Element, Simd};

/// The paper's setting.
const EF_CONSTRUCTION: usize = 200;
/// The most that `hnsw_rs` allows.
const MAX_LAYERS: usize = 16;

struct Euclidean(Simd);

impl Distance<f32> for Euclidean {
    fn eval(&self, a: &[f32], b: &[f32]) -> f32 {
        self.0.squared_l2(a, Element::F32, b.as_bytes())
    }
}

/// `degree` links for each of `rows`, made by `link` from places in `rows`: the base layer's, then
/// the upper layers' where there is room.
pub(super) fn links(
    job: &Job,
    points: &Points,
    rows: &[u32],
    degree: usize,
    link: impl Fn(usize) -> Link,
) -> Result<Vec<Link>> {
    let mut links = vec![Link::NONE; rows.len() * degree];
    if rows.len() < 2 {
        return Ok(links);
    }
    let graph =
        Hnsw::new(degree / 2, rows.len(), MAX_LAYERS, EF_CONSTRUCTION, Euclidean(points.simd));
    // In slot order, each region would be linked before the next existed.
    let mut order: Vec<usize> = (0..rows.len()).collect();
    crate::random::Random::new(job.seed("hnsw order")).shuffle(&mut order);
    let insert = |point: &mut Vec<f32>, &place: &usize| {
        points.point(rows[place], point);
        graph.insert_slice((point, place));
        job.monitor.advance(1)
    };
    let buffer = || vec![0.0; points.dimensions];
    // Threads that all find the graph empty would each start one of their own.
    insert(&mut buffer(), &order[0])?;
    order[1..].par_iter().try_for_each_init(buffer, insert)?;

    for node in graph.get_point_indexation() {
        let list = &mut links[node.get_origin_id() * degree..][..degree];
        for neighbour in node.get_neighborhood_id().iter().flatten() {
            let new = link(neighbour.get_origin_id());
            if let Some(place) =
                list.iter_mut().find(|place| **place == new || **place == Link::NONE)
            {
                *place = new;
            }
        }
    }
    Ok(links)
}
