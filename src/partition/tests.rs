use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

const K: usize = 4;
const NONE: u32 = u32::MAX;
const PLAIN: Context = Context { cancelled: &|| false, spill_file: &|| Ok(None) };

fn lists(rows: usize, mut neighbour: impl FnMut(usize, usize) -> usize) -> Vec<u32> {
    (0..rows * K).map(|index| neighbour(index / K, index % K) as u32).collect()
}

/// Row `r` belongs to group `r % groups`, and lists only rows of its group.
fn islands(rows: usize, groups: usize) -> Vec<u32> {
    let mut random = Random::new(1);
    lists(rows, |row, _| random.below(rows / groups) * groups + row % groups)
}

fn torus(side: usize) -> Vec<u32> {
    lists(side * side, |row, index| {
        let (right, down) = [(1, 0), (side - 1, 0), (0, 1), (0, side - 1)][index];
        (row / side + down) % side * side + (row + right) % side
    })
}

const SHAPES: usize = 6;

/// No edges, a star, a few hubs, a ring, a giant with isolated rows, and noise with loops and
/// repeats.
fn awkward(shape: usize, rows: usize, seed: u64) -> Vec<u32> {
    let mut random = Random::new(seed);
    lists(rows, |row, index| match shape {
        0 => NONE as usize,
        1 => 0,
        2 => random.below(rows.min(7)),
        3 => (row + index) % rows,
        4 if row > rows * 2 / 3 => NONE as usize,
        4 => random.below(rows * 2 / 3 + 1),
        _ => random.below(rows),
    })
}

fn cut(neighbours: &[u32], shards: usize) -> Vec<u32> {
    cut_graph(neighbours, K, shards, 7, PLAIN).unwrap()
}

fn cut_weight(neighbours: &[u32], homes: &[u32]) -> u64 {
    symmetrise::symmetrise(neighbours, K, PLAIN).unwrap().cut(homes)
}

fn loads(shards: usize, placed: impl Iterator<Item = u32>) -> Vec<usize> {
    let mut loads = vec![0; shards];
    placed.for_each(|shard| loads[shard as usize] += 1);
    loads
}

fn assert_balanced(neighbours: &[u32], shards: usize) {
    let (rows, homes) = (neighbours.len() / K, cut(neighbours, shards));
    assert_eq!(homes.len(), rows);
    for load in loads(shards, homes.into_iter()) {
        assert!(
            (1..=shard_cap(rows, shards)).contains(&load),
            "{load} of {rows} rows in one of {shards} shards"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn no_shard_is_empty_or_over_the_cap(shape in 0..SHAPES, shards in 1..40usize, spare in 0..900usize, seed: u64) {
        assert_balanced(&awkward(shape, shards + spare, seed), shards);
        assert_balanced(&awkward(shape, shards + spare % 8, seed), shards);
    }

    #[test]
    fn copies_are_new_sorted_and_within_cap_and_budget(
        shape in 0..SHAPES, rows in 1..300usize, shards in 1..9usize, cap in 0..200usize, budget in 0..400usize, seed: u64,
    ) {
        let homes: Vec<u32> = (0..rows).map(|row| (mix(seed, row as u64) % shards as u64) as u32).collect();
        let copies = choose_copies(&awkward(shape, rows, seed), K, &homes, shards, (cap, budget), PLAIN).unwrap();
        prop_assert!(copies.len() <= budget && copies.is_sorted_by(|a, b| a < b));
        let loads = loads(shards, homes.iter().copied().chain(copies.iter().map(|copy| copy.1)));
        for (row, shard) in copies {
            prop_assert!(homes[row as usize] != shard && loads[shard as usize] <= cap);
        }
    }
}

#[test]
fn the_cap_is_five_percent_over_the_mean_but_always_has_room() {
    assert_eq!(shard_cap(1_000_000, 16), 65_625);
    assert_eq!(shard_cap(17, 16), 2);
    assert_eq!(shard_cap(2_000_000_000, 1), 2_100_000_000);
}

#[test]
fn large_awkward_graphs_are_balanced() {
    (0..SHAPES).for_each(|shape| assert_balanced(&awkward(shape, 20_000, 3), 7));
}

#[test]
fn the_most_shards_are_all_used() {
    assert_balanced(&awkward(3, MAX_SHARDS + 100, 3), MAX_SHARDS);
}

#[test]
fn impossible_shard_counts_are_refused() {
    for shards in [0, 10] {
        assert!(matches!(
            cut_graph(&torus(3), K, shards, 0, PLAIN),
            Err(Error::Argument { name: "shards", .. })
        ));
    }
}

#[test]
fn islands_of_the_right_size_are_not_cut() {
    let neighbours = islands(12_000, 6);
    assert_eq!(cut_weight(&neighbours, &cut(&neighbours, 6)), 0);
}

#[test]
fn a_torus_is_cut_nearly_as_well_as_by_squares() {
    let (neighbours, by_squares) = (torus(128), 2 * 8 * 128);
    let found = cut_weight(&neighbours, &cut(&neighbours, 16));
    assert!(found < by_squares * 13 / 10, "{found} against {by_squares}");
}

#[test]
fn the_thread_count_changes_nothing() {
    let neighbours = awkward(4, 30_000, 5);
    let run = |threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let homes = cut(&neighbours, 5);
            (choose_copies(&neighbours, K, &homes, 5, (7_500, 6_000), PLAIN).unwrap(), homes)
        })
    };
    assert!(run(1) == run(5));
}

#[test]
fn graphs_in_spill_files_give_the_same_shards() {
    let (neighbours, folder) = (awkward(4, 150_000, 5), tempfile::tempdir().unwrap());
    let draft = crate::storage::Directory::for_build(folder.path()).unwrap().draft();
    let spilling = Context { spill_file: &|| draft.spill_file().map(Some), ..PLAIN };
    assert!(cut_graph(&neighbours, K, 3, 7, spilling).unwrap() == cut(&neighbours, 3));
}

#[test]
fn one_request_to_cancel_is_enough_at_any_stage() {
    let neighbours = torus(60);
    let run = |allowed: usize| {
        let asked = AtomicUsize::new(0);
        (
            cut_graph(
                &neighbours,
                K,
                4,
                0,
                Context { cancelled: &|| asked.fetch_add(1, Relaxed) == allowed, ..PLAIN },
            ),
            asked.into_inner(),
        )
    };
    let checks = run(usize::MAX).1;
    for allowed in (0..100).chain((100..checks).step_by(checks / 20)) {
        assert!(
            matches!(run(allowed).0, Err(Error::Cancelled)),
            "after {allowed} of {checks} checks"
        );
    }
}

#[test]
fn the_row_that_most_of_another_shard_lists_is_copied_first() {
    let neighbours = [1, 0, 0, 0, 0, 1];
    assert_eq!(
        choose_copies(&neighbours, 1, &[0, 0, 1, 1, 1, 1], 2, (5, 1), PLAIN).unwrap(),
        [(0, 1)]
    );
}

#[test]
fn nothing_is_copied_when_nothing_is_cut() {
    let homes: Vec<u32> = (0..600).map(|row| row % 3).collect();
    assert_eq!(
        choose_copies(&islands(600, 3), K, &homes, 3, (600, usize::MAX), PLAIN).unwrap(),
        []
    );
}

#[test]
fn metis_output_weighs_mutual_neighbours_twice_and_drops_loops_and_repeats() {
    let mut text = Vec::new();
    write_metis(&[1, 2, 0, 0, 2, NONE, NONE, NONE], 2, PLAIN, &mut text).unwrap();
    assert_eq!(String::from_utf8(text).unwrap(), "4 2 1\n2 2 3 1\n1 2\n1 1\n\n");
}
