//! A search through the shared C library, beside the same search from Rust.
//!
//!     cargo build --release -p nearcut-c --lib --benches && cargo bench -p nearcut-c
//!
//! The index is small, so that searches are short and the cost of a call shows most.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::error::Error;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::hint::black_box;
use std::ptr::{null, null_mut};
use std::time::Instant;

use nearcut::{Attributes, Builder, Condition, Metric, Reader, Vectors};
use types::{Buffer, Hit, Options};

#[allow(unused)]
#[path = "../src/types.rs"]
mod types;

const ROWS: usize = 50_000;
const QUERIES: usize = 1000;
const DIMENSIONS: usize = 96;
const K: usize = 10;
const ROUNDS: usize = 41;

type Open = unsafe extern "C" fn(*const c_char, *const c_char, *mut *mut c_void) -> c_int;
type Search = unsafe extern "C" fn(
    *const c_void,
    *const f32,
    usize,
    usize,
    *const Options,
    *mut Hit,
    *mut usize,
    *mut Buffer,
) -> c_int;

/// Points near a random subspace, as embeddings are.
fn points(count: usize) -> Vec<f32> {
    const LATENT: usize = 16;
    let mut random = fastrand::Rng::with_seed(1);
    let mut draw = |count| (0..count).map(|_| random.f32() - 0.5).collect::<Vec<_>>();
    let (axes, latent) = (draw(DIMENSIONS * LATENT), draw(count * LATENT));
    let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
    latent.chunks(LATENT).flat_map(|row| axes.chunks(LATENT).map(|axis| dot(row, axis))).collect()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Microseconds a query, and the sum of the ids that were found.
fn pass(queries: &[f32], search: &mut dyn FnMut(&[f32]) -> u64) -> (f64, u64) {
    let start = Instant::now();
    let ids = queries.chunks(DIMENSIONS).map(search).sum();
    (start.elapsed().as_secs_f64() * 1e6 / QUERIES as f64, ids)
}

fn main() -> Result<(), Box<dyn Error>> {
    let (folder, values) = (tempfile::tempdir()?, points(ROWS + QUERIES));
    let (rows, queries) = values.split_at(ROWS * DIMENSIONS);
    let year = |row| Attributes::from([("year".into(), (2000 + row as i64 % 25).into())]);
    Builder::new(Metric::L2)
        .attributes((0..ROWS).map(year))
        .payloads((0..ROWS).map(|row| format!("the payload of row {row}")))
        .build(Vectors::new(rows, DIMENSIONS), folder.path())?;
    let reader = Reader::open(folder.path())?;

    let library =
        std::env::current_exe()?.with_file_name(format!("{DLL_PREFIX}nearcut{DLL_SUFFIX}"));
    let (path, mut index) =
        (CString::new(folder.path().as_os_str().as_encoded_bytes())?, null_mut());
    // SAFETY: the library is this crate's, and the types are those of its header.
    let (_library, c_search) = unsafe {
        let library = libloading::Library::new(&library)?;
        assert_eq!(library.get::<Open>("nearcut_open")?(path.as_ptr(), null(), &mut index), 0);
        let search = *library.get::<Search>("nearcut_search")?;
        (library, search)
    };

    println!("| Search | Rust, µs | C, µs | C / Rust |\n|---|---|---|---|");
    let cases: [(_, Option<&CStr>, _); 3] =
        [("plain", None, false), ("where", Some(c"year >= 2010"), false), ("payloads", None, true)];
    for (name, condition, payloads) in cases {
        // A condition is parsed for each query on both sides.
        let text = condition.map(CStr::to_str).transpose()?;
        let mut from_rust = |query: &[f32]| {
            let condition =
                text.map_or_else(Condition::default, |it| Condition::parse(it).unwrap());
            let search = reader.query(query).k(K).matching(&condition);
            let hits = black_box(if payloads { search.payloads() } else { search }.run().unwrap());
            hits.iter().filter_map(|hit| hit.id.as_u64()).sum()
        };
        // SAFETY: zero is each field's default.
        let (defaults, mut hits): (Options, [Hit; K]) = unsafe { std::mem::zeroed() };
        let r#where = condition.map_or(null(), CStr::as_ptr);
        let (options, mut bytes) = (Options { r#where, payloads, ..defaults }, [0; 1024]);
        let mut from_c = |query: &[f32]| {
            let mut buffer = Buffer { data: bytes.as_mut_ptr(), capacity: bytes.len(), needed: 0 };
            let (query, places, mut found) = (query.as_ptr(), hits.as_mut_ptr(), 0);
            // SAFETY: each array is of the length that is given for it.
            let status = unsafe {
                c_search(index, query, DIMENSIONS, K, &options, places, &mut found, &mut buffer)
            };
            assert_eq!(status, 0);
            hits[..found].iter().map(|hit| hit.id).sum()
        };
        let (mut rust, mut c) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            let (one, other) = (pass(queries, &mut from_rust), pass(queries, &mut from_c));
            assert_eq!(one.1, other.1, "the two found different rows");
            rust.push(one.0);
            c.push(other.0);
        }
        let ratio = median(c.iter().zip(&rust).map(|(c, rust)| c / rust).collect());
        println!("| {name} | {:.2} | {:.2} | {ratio:.3} |", median(rust), median(c));
    }
    Ok(())
}
