//! Filters and radius search.

use std::collections::HashSet;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use nearcut::{Builder, GraphKind, Metric};

use crate::data::*;

static ROWS: LazyLock<Rows> = LazyLock::new(|| clustered(30_000, SEVEN_BIT, 1));

fn assert_filter_holds(built: &Built, rows: &Rows, passes: &[bool]) {
    let (reader, queries) = (&built.reader, clustered(100, rows[0].len(), 2));
    let wanted = |id: u64| passes[id as usize];
    let truth = Truth::among(Metric::L2, rows, &queries, 10, wanted);
    let set = reader.allow_set((0..rows.len() as u64).filter(|&id| wanted(id))).unwrap();
    for results in [
        reader.batch(&queries).allow(&set).run().unwrap(),
        reader.batch(&queries).filter(wanted).run().unwrap(),
    ] {
        assert!(ids(&results.concat()).into_iter().all(wanted));
        let recall = truth.recall(&results);
        assert!(recall >= 0.94, "recall {recall} with {} passing", set.len());
    }
}

#[test]
fn recall_holds_under_random_and_distant_filters_of_any_share() {
    for rows in [&*ROWS, &clustered(15_000, FOUR_BIT, 1)] {
        let built = build_walked(Builder::new(Metric::L2).shards(4), rows);
        let by_distance = ranked(Metric::L2, rows, &vec![30.0; rows[0].len()], |_| true);
        for one_in in [1, 2, 10, 100, 1000] {
            let mut random = fastrand::Rng::with_seed(1);
            let scattered: Vec<_> = rows.iter().map(|_| random.usize(..one_in) == 0).collect();
            assert_filter_holds(&built, rows, &scattered);
            let mut cluster = vec![false; rows.len()];
            by_distance[..rows.len() / one_in]
                .iter()
                .for_each(|&(_, id)| cluster[id as usize] = true);
            assert_filter_holds(&built, rows, &cluster);
        }
    }
}

#[test]
fn a_broad_predicate_is_asked_only_about_the_rows_that_a_walk_meets() {
    let (built, calls) = (build_walked(Builder::new(Metric::L2), &ROWS), AtomicUsize::new(0));
    let is_even = |id: u64| {
        calls.fetch_add(1, Ordering::Relaxed);
        id.is_multiple_of(2)
    };
    let queries = clustered(20, SEVEN_BIT, 2);
    for query in &queries {
        let found = ids(&built.reader.query(query).filter(is_even).run().unwrap());
        assert!(found.len() == 10 && found.iter().all(|id| id % 2 == 0));
    }
    let each = calls.into_inner() / queries.len();
    assert!(each < ROWS.len() / 4, "{each} calls for each query");
}

#[test]
fn filters_work_with_overlap_and_with_closed_shards() {
    let rows = ROWS[..5000].to_vec();
    for builder in
        [Builder::new(Metric::L2).overlap(1.5), Builder::new(Metric::L2).graph(GraphKind::Hnsw)]
    {
        let built = build_walked(builder.shards(4), &rows);
        for one_in in [2, 200] {
            assert_filter_holds(
                &built,
                &rows,
                &(0..5000).map(|id| id % one_in == 0).collect::<Vec<_>>(),
            );
        }
    }
}

#[test]
fn a_filter_that_passes_few_ids_returns_them_all_in_order() {
    let rows = ROWS[..3000].to_vec();
    let built = build_walked(Builder::new(Metric::L2), &rows);
    for allowed in [&[][..], &[2999], &[5, 1700, 333]] {
        let expected: Vec<_> = ranked(Metric::L2, &rows, &rows[0], |id| allowed.contains(&id))
            .iter()
            .map(|each| each.1)
            .collect();
        let set = built.reader.allow_set(allowed.iter().copied().chain([u64::MAX])).unwrap();
        assert_eq!(ids(&built.reader.query(&rows[0]).allow(&set).run().unwrap()), expected);
        assert_eq!(
            ids(&built.reader.query(&rows[0]).filter(|id| allowed.contains(&id)).run().unwrap()),
            expected
        );
    }
}

#[test]
fn a_filter_of_the_wrong_kind_or_reader_is_refused() {
    let rows = noise(9, 2, 1);
    let (numbers, texts) = (
        build(Builder::new(Metric::L2), &rows),
        build(Builder::new(Metric::L2).ids("abcdefghi".matches(|_| true)), &rows),
    );
    assert_error(numbers.reader.allow_set(["a"]), &["are numbers"]);
    assert_error(texts.reader.query(&rows[0]).filter(|_| true).run(), &["are strings"]);
    assert_error(
        texts.reader.query(&rows[0]).allow(&numbers.reader.allow_set([1]).unwrap()).run(),
        &["another reader"],
    );
    assert_eq!(texts.reader.query(&rows[0]).filter_text(|id| id == "e").run().unwrap()[0].id, "e");
}

#[test]
fn a_radius_search_finds_nearly_all_inside_and_nothing_outside() {
    let (rows, queries) = (ROWS[..12_000].to_vec(), clustered(60, SEVEN_BIT, 2));
    for &metric in Metric::ALL {
        let built = build_walked(Builder::new(metric).shards(3), &rows);
        for inside in [3, 40, 400] {
            let mut found = 0;
            for query in &queries {
                let all = ranked(metric, &rows, query, |_| true);
                let radius = all[inside - 1].0.midpoint(all[inside].0) as f32;
                let hits = built.reader.query(query).radius(radius).run().unwrap();
                assert!(hits.iter().all(|hit| hit.distance <= radius));
                assert_true_distances(metric, &rows, query, &hits);
                assert_eq!(
                    built.reader.query(query).radius(radius).k(2).run().unwrap().len(),
                    2.min(hits.len())
                );
                found += HashSet::<u64>::from_iter(ids(&hits)).len();
            }
            assert!(
                found * 100 >= 95 * inside * queries.len(),
                "{metric}: {found} of {inside} each"
            );
        }
    }
}

#[track_caller]
fn assert_holds_among(
    built: &Built,
    rows: &Rows,
    queries: &Rows,
    k: usize,
    wanted: impl Fn(u64) -> bool,
) {
    let set = built.reader.allow_set((0..rows.len() as u64).filter(|&id| wanted(id))).unwrap();
    let results = built.reader.batch(queries).k(k).allow(&set).run().unwrap();
    let recall = Truth::among(Metric::L2, rows, queries, k, wanted).recall(&results);
    assert!(recall >= 0.93, "recall {recall} at k {k} with {} passing", set.len());
}

#[test]
fn a_filter_finds_the_few_copies_of_a_row_that_it_passes() {
    let mut rows = smooth(20_000, 1);
    let copied = rows[0].clone();
    rows[..600].fill(copied);
    let (built, queries) =
        (build_walked(Builder::new(Metric::L2), &rows), around(&rows[..1], 30, 0.1, 2));
    for one_in in [3, 40, 300] {
        assert_holds_among(&built, &rows, &queries, 10, |id| {
            id >= 600 || id % one_in == one_in - 1
        });
    }
}

#[test]
fn a_filter_of_one_cluster_too_tight_for_the_codes_finds_its_nearest() {
    let spread = smooth(12_000, 1);
    let rows = [around(&spread[..1], 600, 0.05, 2), spread.clone()].concat();
    let built = build_walked(Builder::new(Metric::L2), &rows);
    for queries in [around(&spread[..1], 200, 0.05, 3), smooth(200, 4)] {
        assert_holds_among(&built, &rows, &queries, 1, |id| id < 600);
    }
}

#[test]
fn a_filter_that_drops_the_nearest_rows_finds_the_next() {
    let (rows, queries) = (smooth(20_000, 1), smooth(300, 2));
    let built = build_walked(Builder::new(Metric::L2), &rows);
    let nearest = built.reader.batch(&queries).exact().run().unwrap();
    for (dropped, k) in [(10, 1), (3, 3)] {
        let dropped: std::collections::HashSet<u64> =
            nearest.iter().flat_map(|hits| ids(&hits[..dropped])).collect();
        assert_holds_among(&built, &rows, &queries, k, |id| !dropped.contains(&id));
    }
}
