//! The kernels at each level that this CPU has, and a whole index beside `hnsw_rs`.
//!
//!     cargo bench --bench micro

use std::hint::black_box;
use std::time::{Duration, Instant};

use hnsw_rs::prelude::{DistL2, Hnsw};
use kernel::{Element, FACTOR_BYTES, LINE, PANEL, Simd, Weights};
use nearcut::{Builder, Error, Metric, Reader, Result};
use random::Random;
use zerocopy::IntoBytes;

// The kernels are private to the library, so they are compiled here too.
#[allow(unused)]
#[path = "../src/kernel/mod.rs"]
mod kernel;
#[allow(unused)]
#[path = "../src/random.rs"]
mod random;

const ROWS: usize = 30_000;
const QUERIES: usize = 500;
const DIMENSIONS: usize = 64;
const K: usize = 10;

/// Nanoseconds for one call of `work`, at the best of several spells.
fn nanoseconds<R>(mut work: impl FnMut() -> R) -> f64 {
    const CALLS: u32 = 64;
    let mut spell = |_| {
        let (start, mut calls) = (Instant::now(), 0);
        while start.elapsed() < Duration::from_millis(20) {
            (0..CALLS).for_each(|_| drop(black_box(work())));
            calls += CALLS;
        }
        start.elapsed().as_secs_f64() * 1e9 / f64::from(calls)
    };
    (0..5).map(&mut spell).fold(f64::INFINITY, f64::min)
}

fn row(name: &str, mut measure: impl FnMut(Simd) -> f64) {
    let cells: Vec<_> =
        Simd::available().into_iter().map(|simd| format!("{:>9.1}", measure(simd))).collect();
    println!("{name:<44}{}", cells.concat());
}

fn kernels(random: &mut Random) {
    let names: Vec<_> =
        Simd::available().iter().map(|simd| format!("{:>9}", simd.name())).collect();
    println!("{:<44}{}", "nanoseconds, from the cache", names.concat());
    let floats: Vec<f32> = (0..384 * 256).map(|_| random.normal()).collect();
    let (query, bytes) = (&floats[..384], floats[384..].as_bytes());
    for element in [Element::F32, Element::U8] {
        let stored = &bytes[..384 * element.bytes()];
        row(&format!("squared l2, 384 × {element:?}"), |simd| {
            nanoseconds(|| simd.squared_l2(black_box(query), element, stored))
        });
    }
    for lines in [1, 4] {
        let code = [&bytes[..lines * LINE - FACTOR_BYTES], [1.0f32; 2].as_bytes()].concat();
        let (codes, mut out) = ([&code[..]; 32], [0.0; 32]);
        let weights = Weights { values: vec![3; 2 * code.len()].into(), step: 1.0, shift: 0.0 };
        row(&format!("4-bit code of {lines} line(s)"), |simd| {
            nanoseconds(|| simd.score::<true>(&weights, (black_box(&codes), &[]), &mut out)) / 32.0
        });
    }
    let (matrix, vector, mut out) = (vec![5; 240 * 384], vec![7; 384], vec![0.0; 240]);
    row("projection, 384 to 240", |simd| {
        nanoseconds(|| simd.project(black_box(&matrix), &vector, &mut out))
    });
    let (panel, mut dots) = (vec![[1.0; PANEL]; 384], vec![[0.0; PANEL]; 240]);
    row("inner product of 384, in a matrix product", |simd| {
        nanoseconds(|| simd.products(black_box(&floats[..384 * 240]), &panel, &mut dots))
            / (240 * PANEL) as f64
    });
}

fn beside_hnsw_rs(random: &mut Random) -> Result<(), Box<dyn std::error::Error>> {
    let basis = [(); DIMENSIONS].map(|()| [(); 16].map(|()| random.normal()));
    let mut vector = |_| {
        let place = [(); 16].map(|()| random.normal());
        basis.map(|axis| axis.iter().zip(place).map(|(a, b)| a * b).sum::<f32>())
    };
    let (rows, queries): (Vec<_>, Vec<_>) =
        ((0..ROWS).map(&mut vector).collect(), (0..QUERIES).map(&mut vector).collect());

    let (folder, start) = (tempfile::tempdir()?, Instant::now());
    Builder::new(Metric::L2).build(&rows, &folder)?;
    let (ours, start) = (start.elapsed(), Instant::now());
    let hnsw = Hnsw::new(16, ROWS, 16, 200, DistL2);
    hnsw.parallel_insert_slice(&rows.iter().map(|row| &row[..]).zip(0..).collect());
    println!(
        "\n{ROWS} synthetic vectors of {DIMENSIONS}: nearcut builds in {ours:.1?}, hnsw_rs in {:.1?}",
        start.elapsed()
    );

    let reader = Reader::open(&folder)?;
    let truth = reader.batch(&queries).k(K).exact().run()?;
    let measure = |search: &dyn Fn(&[f32]) -> Vec<u64>| {
        let start = Instant::now();
        let results: Vec<_> = queries.iter().map(|query| search(query)).collect();
        let speed = QUERIES as f64 / start.elapsed().as_secs_f64();
        let found: usize = truth
            .iter()
            .zip(results)
            .map(|(hits, ids)| hits.iter().filter(|hit| ids.iter().any(|id| hit.id == *id)).count())
            .sum();
        format!("recall {:.3} at {speed:>6.0} a second", found as f64 / (K * QUERIES) as f64)
    };
    for ef in [12, 24, 48, 96] {
        let ours = measure(&|query| {
            reader
                .query(query)
                .k(K)
                .ef(ef)
                .run()
                .into_iter()
                .flatten()
                .filter_map(|hit| hit.id.as_u64())
                .collect()
        });
        let theirs = measure(&|query| {
            hnsw.search(query, K, ef).iter().map(|near| near.d_id as u64).collect()
        });
        println!("ef {ef:>3}: nearcut {ours}; hnsw_rs {theirs}");
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = Random::new(1);
    kernels(&mut random);
    beside_hnsw_rs(&mut random)
}
