//! Data of the kinds that break vector indexes.

use nearcut::{Builder, Metric, Vectors};

use crate::data::*;

/// Within 0.02 of the 0.95 that plain data is asked for and gets.
const HOLDS: f64 = 0.935;

#[test]
fn tiny_and_oddly_shaped_inputs_build_and_search() {
    for (count, dimensions) in [(0, 4), (1, 4), (2, 1), (100, 1), (100, 3), (700, 97), (40, 4096)] {
        for &metric in Metric::ALL {
            let (rows, folder) = (noise(count, dimensions, 1), tempfile::tempdir().unwrap());
            let info = Builder::new(metric)
                .shards(200)
                .build(Vectors::new(&rows.concat(), dimensions), &folder)
                .unwrap();
            assert_eq!(info.shards.len(), count.clamp(1, 200));
            let (reader, query) = (nearcut::Reader::open(&folder).unwrap(), vec![0.5; dimensions]);
            reader.verify().unwrap();
            let hits = reader.search(&query, 10).unwrap();
            assert_eq!(hits.len(), count.min(10));
            assert_true_distances(metric, &rows, &query, &hits);
            assert_eq!(hits, reader.query(&query).exact().run().unwrap());
            assert_eq!(reader.query(&query).probes(1).run().unwrap().is_empty(), count == 0);
            assert_eq!(reader.route(&query).unwrap().len(), info.shards.len());
        }
    }
}

#[test]
fn a_query_returns_its_own_copies_smallest_ids_first() {
    let originals = noise(5, 16, 1);
    let rows: Rows = originals.iter().cycle().take(500).cloned().collect();
    let built = build(Builder::new(Metric::L2).shards(3), &rows);
    for (first, query) in (0..).zip(&originals) {
        for k in [10, 100] {
            assert_eq!(
                ids(&built.reader.search(query, k).unwrap()),
                (first..).step_by(5).take(k).collect::<Vec<_>>()
            );
        }
    }
    let same = build(Builder::new(Metric::Cosine).shards(4), &vec![vec![1.0, 2.0, 3.0]; 5000]);
    assert_eq!(
        ids(&same.reader.search(&[1.0, 2.0, 3.0], 10).unwrap()),
        (0..10).collect::<Vec<_>>()
    );
}

#[test]
fn recall_holds_when_half_the_rows_are_identical() {
    let (mut rows, queries) = (clustered(20_000, 24, 1), clustered(300, 24, 2));
    // The centre is near everything, so its copies get in the way of the most walks.
    rows.iter_mut().step_by(2).for_each(|row| row.fill(0.1));
    assert!(default_recall(Metric::L2, &rows, &queries) >= HOLDS);
}

#[test]
fn zero_vectors_are_at_distance_one_under_cosine() {
    let (mut rows, queries) = (clustered(10_000, 24, 1), clustered(300, 24, 2));
    rows.iter_mut().step_by(100).for_each(|row| row.fill(0.0));
    let built = build_walked(Builder::new(Metric::Cosine), &rows);
    assert!(
        Truth::new(Metric::Cosine, &rows, &queries, 10)
            .recall(&built.reader.batch(&queries).run().unwrap())
            >= HOLDS
    );
    let from_zero = built.reader.search(&[0.0; 24], 10).unwrap();
    assert_eq!(ids(&from_zero), (0..10).collect::<Vec<_>>());
    let to_zero = built.reader.query(&queries[0]).filter(|id| id % 100 == 0).run().unwrap();
    assert!(to_zero.len() == 10 && from_zero.iter().chain(&to_zero).all(|hit| hit.distance == 1.0));
}

#[test]
fn a_value_that_is_not_finite_is_named_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    for value in [f32::NAN, f32::INFINITY, -1e30] {
        let mut rows = noise(20, 5, 1);
        rows[13][4] = value;
        assert_error(
            Builder::new(Metric::L2).build(&rows, folder.path().join("a/b")),
            &["row 13, column 4"],
        );
        assert!(files(folder.path()).is_empty());
    }
}

#[test]
fn the_inner_product_reaches_its_recall_with_log_normal_lengths() {
    let (mut rows, queries, mut random) =
        (clustered(15_000, 32, 1), clustered(300, 32, 2), fastrand::Rng::with_seed(3));
    for row in &mut rows {
        let length = normal(&mut random).exp();
        row.iter_mut().for_each(|value| *value *= length);
    }
    assert!(default_recall(Metric::Ip, &rows, &queries) >= 0.94);
}

#[test]
fn parallel_vectors_are_near_zero_and_never_negative_under_cosine() {
    let vector = &noise(1, 97, 1)[0];
    let changes: [fn(f32) -> f32; 4] =
        [|value| value, |value| 3.0 * value, |value| value + 1e-7, |value| value * 1e-30];
    let rows: Rows =
        changes.iter().map(|change| vector.iter().copied().map(change).collect()).collect();
    let hits =
        build(Builder::new(Metric::Cosine), &rows).reader.batch(&rows).run().unwrap().concat();
    assert!(
        hits.len() == 16 && hits.iter().all(|hit| (0.0..1e-6).contains(&hit.distance)),
        "{hits:?}"
    );
}

#[test]
fn points_far_from_the_origin_have_the_neighbours_of_f64() {
    let shift = |rows: Rows| -> Rows {
        rows.into_iter()
            .map(|row| row.into_iter().map(|value| 4e6 + 50.0 * value).collect())
            .collect()
    };
    let (rows, queries) = (shift(noise(8000, 3, 1)), shift(noise(100, 3, 2)));
    let (built, truth) =
        (build(Builder::new(Metric::L2), &rows), Truth::new(Metric::L2, &rows, &queries, 10));
    assert_eq!(truth.recall(&built.reader.batch(&queries).exact().run().unwrap()), 1.0);
    let singly: Vec<_> =
        queries.iter().map(|query| built.reader.query(query).ef(40).run().unwrap()).collect();
    assert_eq!(truth.recall(&singly), 1.0);
    assert!(truth.recall(&built.reader.batch(&queries).run().unwrap()) >= HOLDS);

    let (rows, queries) = (shift(clustered(5000, FOUR_BIT, 1)), shift(clustered(300, FOUR_BIT, 2)));
    assert!(default_recall(Metric::L2, &rows, &queries) >= HOLDS);
}

#[test]
fn recall_holds_with_one_very_wide_dimension() {
    let widen = |mut rows: Rows| {
        rows.iter_mut().for_each(|row| row[7] *= 1000.0);
        rows
    };
    assert!(
        default_recall(Metric::L2, &widen(clustered(10_000, 64, 1)), &widen(clustered(300, 64, 2)))
            >= HOLDS
    );
}

#[test]
fn recall_holds_with_a_few_very_long_rows() {
    let (mut rows, queries) = (clustered(10_000, 64, 1), clustered(300, 64, 2));
    rows.iter_mut().step_by(400).flatten().for_each(|value| *value *= 1000.0);
    for metric in [Metric::L2, Metric::Cosine] {
        assert!(default_recall(metric, &rows, &queries) >= HOLDS, "{metric}");
    }
    // Here the long rows are every query's neighbours, so the build may do without codes.
    let results = build(Builder::new(Metric::Ip), &rows).reader.batch(&queries).run().unwrap();
    assert!(Truth::new(Metric::Ip, &rows, &queries, 10).recall(&results) >= HOLDS);
}

#[test]
fn every_row_of_tight_distant_clusters_is_found_by_its_own_vector() {
    for dimensions in [16, 128] {
        let (centres, mut rows) = (noise(50, dimensions, 1), noise(10_000, dimensions, 2));
        for (row, centre) in rows.iter_mut().zip(centres.iter().cycle()) {
            row.iter_mut()
                .zip(centre)
                .for_each(|(value, centre)| *value = 100.0 * centre + 0.01 * *value);
        }
        let results =
            build(Builder::new(Metric::L2).shards(8), &rows).reader.batch(&rows).run().unwrap();
        assert_eq!(
            (0..).zip(&results).filter(|(row, hits)| hits[0].id != *row).count(),
            0,
            "{dimensions} dimensions"
        );
    }
}
