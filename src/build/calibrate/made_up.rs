//! Queries at all distances from the data, made from its rows.

use crate::build::Job;
use crate::build::ground_truth::Sample;
use crate::random::Random;
use crate::read::geometric_mix;
use crate::vectors::MAX_VALUE;

/// Which way a made-up query lies from its row.
#[derive(Clone, Copy)]
enum Direction {
    /// As one random row lies from another: along the data.
    Along,
    /// To a random row, so that the neighbours are in two places, as those of an ambiguous word are.
    Towards,
    /// Any at all, which in many dimensions leads away from every row.
    Random,
}

/// The made-up queries take turns: a direction, how many of 16 go that way, and the least and the
/// most that they move, in distances between two random rows. Most are of the kinds that proved
/// hardest for their distance, since easy ones would lower the limits for all. The moves past 3 are
/// for queries on another scale.
const MOVES: [(Direction, usize, [f32; 2]); 6] = [
    (Direction::Along, 1, [0.02, 0.5]),
    (Direction::Along, 7, [0.55, 1.5]),
    (Direction::Along, 1, [1.5, 24.0]),
    (Direction::Towards, 3, [0.4, 0.5]),
    (Direction::Random, 3, [1.7, 6.0]),
    (Direction::Random, 1, [6.0, 24.0]),
];

pub(super) fn draw(job: &Job, rows: &[u32], count: usize) -> Vec<Sample> {
    let points = job.points;
    let mut random = Random::new(job.seed("made-up queries"));
    let moves =
        MOVES.into_iter().flat_map(|(way, turns, range)| std::iter::repeat_n((way, range), turns));
    let sample = |(direction, [least, most]): (Direction, [f32; 2])| {
        let [(row, mut query), (towards, mut step), (_, other)] = [(); 3].map(|()| {
            let (row, mut point) = (rows[random.below(rows.len())], vec![0.0; points.dimensions]);
            points.point(row, &mut point);
            (row, point)
        });
        let from = if let Direction::Towards = direction { &query } else { &other };
        step.iter_mut().zip(from).for_each(|(value, from)| *value -= from);
        if let Direction::Random = direction {
            let spread = (points.simd.dot(&step, &step) / step.len() as f32).sqrt();
            step.fill_with(|| spread * random.normal());
        }
        let length = geometric_mix(least, most, random.unit());
        for (value, step) in query.iter_mut().zip(step) {
            *value = (*value + length * step).clamp(-MAX_VALUE, MAX_VALUE);
        }
        // Both rows would be nearer than their neighbours are, as no row is to a real query.
        Sample { query, rows: vec![row, towards], neighbours: Vec::new() }
    };
    moves.cycle().take(count).map(sample).collect()
}
