//! `nearcut demo`

use std::io::Write;
use std::time::Instant;

use crate::{Builder, Metric, Reader, Vectors};

use super::Result;
use super::judge::Judge;
use super::progress::Bars;
use super::{build, eval};

const DIMENSIONS: usize = 96;
/// Like embeddings, the vectors vary along far fewer directions than they have dimensions.
const DIRECTIONS: usize = 24;
const TOPICS: usize = 50;
const QUERIES: usize = 1000;
const K: usize = 10;

#[derive(clap::Args)]
pub struct Args {
    /// The number of vectors
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    vectors: u32,
    /// Seeds the vectors
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

fn synthetic(count: usize, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut normal = || (0..3).map(|_| 2.0 * random.f32() - 1.0).sum::<f32>();
    let directions = [(); DIMENSIONS].map(|()| [(); DIRECTIONS].map(|()| normal()));
    let topics = [(); TOPICS].map(|()| [(); DIRECTIONS].map(|()| normal()));
    let mut values = Vec::with_capacity(count * DIMENSIONS);
    for topic in topics.iter().cycle().take(count) {
        let place = topic.map(|centre| centre + normal());
        let coordinate = |weights: &[f32; DIRECTIONS]| {
            weights.iter().zip(place).map(|(weight, along)| weight * along).sum::<f32>() + normal()
        };
        values.extend(directions.iter().map(coordinate));
    }
    values
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let count = args.vectors as usize;
    writeln!(
        out,
        "The data is synthetic: {count} clustered vectors and {QUERIES} queries, from seed {}.",
        args.seed
    )?;
    out.flush()?;
    let values = synthetic(count + QUERIES, args.seed);
    let (base, queries) = values.split_at(count * DIMENSIONS);
    let queries = Vectors::new(queries, DIMENSIONS);

    let (folder, bars, start) = (tempfile::tempdir()?, Bars::default(), Instant::now());
    let built = build::attend(Builder::new(Metric::L2), &bars)
        .build(Vectors::new(base, DIMENSIONS), folder.path());
    bars.end();
    writeln!(out, "{}", build::summary(&built?, start))?;

    let start = Instant::now();
    let reader = Reader::open(folder.path())?;
    writeln!(out, "reopened in {:.2} ms", start.elapsed().as_secs_f64() * 1e3)?;
    let judge = Judge::exact(&reader, queries, K)?;
    for asked in [0.9, 0.95, 0.99] {
        let (recall, speed) =
            eval::measure(&judge, &reader.batch(queries).k(K).recall(asked).threads(1))?;
        writeln!(
            out,
            "asked for recall {asked:.2}: measured recall@{K} {recall:.3} against exact search, {speed:.0} queries a second on one thread"
        )?;
    }
    Ok(())
}
