//! Building and searching ordinary data.

use std::sync::{Arc, Mutex};

use nearcut::{
    Access, Builder, Metric, OpenOptions, Partitioner, Reader, Router, Stage, Store, Vectors,
};

use crate::data::*;
use crate::fuzzing::forge::overwrite;

#[test]
fn the_recall_that_is_asked_for_is_reached_under_every_metric() {
    let (rows, queries) = (clustered(10_000, 40, 1), clustered(400, 40, 2));
    for &metric in Metric::ALL {
        let built = build_walked(Builder::new(metric).shards(4), &rows);
        for (k, asked, least) in [
            (10, 0.95, 0.94),
            (10, 0.99, 0.985),
            (1, 0.95, 0.92),
            (40, 0.95, 0.94),
            (300, 0.95, 0.94),
        ] {
            let results = built.reader.batch(&queries).k(k).recall(asked).run().unwrap();
            let recall = Truth::new(metric, &rows, &queries, k).recall(&results);
            assert!(recall >= least, "{metric}, k {k}: asked for {asked}, got {recall}");
        }
    }
}

#[test]
fn every_kind_of_code_gives_the_recall_asked_and_true_distances() {
    for (dimensions, codes) in
        [(STORED, "stored"), (SEVEN_BIT, "7-bit"), (FOUR_BIT, "4-bit"), (PROJECTED, "4-bit")]
    {
        let (rows, queries) = (clustered(4000, dimensions, 1), clustered(300, dimensions, 2));
        for &metric in Metric::ALL {
            let Built { reader, .. } = &build_walked(Builder::new(metric), &rows);
            let is_projected = 2 * reader.info().code_bytes < dimensions;
            assert_eq!((reader.info().codes, is_projected), (codes, dimensions == PROJECTED));
            let results = reader.batch(&queries).run().unwrap();
            let recall = Truth::new(metric, &rows, &queries, 10).recall(&results);
            assert!(recall >= 0.935, "{metric}, {dimensions} dimensions: {recall}");
            for (query, hits) in queries.iter().zip(&results) {
                assert_true_distances(metric, &rows, query, hits);
            }
        }
    }
}

#[test]
fn exact_search_agrees_with_f64_singly_and_in_batches() {
    let (rows, queries) = (clustered(1500, 37, 1), clustered(40, 37, 2));
    for &metric in Metric::ALL {
        let built = build(Builder::new(metric).shards(3), &rows);
        for (query, hits) in queries.iter().zip(built.reader.batch(&queries).exact().run().unwrap())
        {
            assert_eq!(hits, built.reader.query(query).exact().run().unwrap());
            assert_eq!(hits.len(), 10);
            for (hit, (distance, id)) in hits.iter().zip(ranked(metric, &rows, query, |_| true)) {
                assert_eq!(hit.id, id);
                assert!(
                    (f64::from(hit.distance) - distance).abs() <= 1e-5 * distance.abs().max(1.0)
                );
            }
        }
    }
}

#[test]
fn a_batch_gives_what_single_queries_do_on_any_number_of_threads() {
    for dimensions in [STORED, SEVEN_BIT, PROJECTED] {
        let (rows, queries) = (clustered(4000, dimensions, 1), clustered(150, dimensions, 2));
        let built = build_walked(Builder::new(Metric::L2).shards(4), &rows);
        let singly: Vec<_> =
            queries.iter().map(|query| built.reader.search(query, 10).unwrap()).collect();
        assert!(singly.iter().all(|hits| hits.len() == 10));
        for threads in [1, 2, 7] {
            assert_eq!(built.reader.batch(&queries).threads(threads).run().unwrap(), singly);
        }
    }
}

#[test]
fn the_same_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let builders = [
        (Builder::new(Metric::Cosine).shards(5), PROJECTED),
        (
            Builder::new(Metric::Ip).shards(4).overlap(1.2).router(Router::Hrt).store(Store::I8),
            FOUR_BIT,
        ),
        (
            Builder::new(Metric::L2)
                .shards(4)
                .overlap(1.3)
                .partitioner(Partitioner::BalancedKMeans),
            STORED,
        ),
    ];
    for (builder, dimensions) in builders {
        let rows = clustered(5000, dimensions, 1);
        let [first, again, reseeded] =
            [builder.clone().threads(1), builder.clone().threads(5), builder.clone().seed(1)]
                .map(|builder| build_walked(builder, &rows));
        assert!(files(first.folder.path()) == files(again.folder.path()), "{builder:?}");
        // Not the bytes, which a seed that only reached the build id would change too.
        let slots = |built: &Built| built.reader.shard_ids(0).unwrap();
        assert!(slots(&first) != slots(&reseeded), "{builder:?}");
    }
}

#[test]
fn any_k_gives_that_many_distinct_ids_or_all() {
    let rows = clustered(6000, SEVEN_BIT, 1);
    let built = build_walked(Builder::new(Metric::L2).shards(3).overlap(1.3), &rows);
    for k in [0, 1, 150, 5000, 6000, 6001, usize::MAX] {
        let batch = built.reader.batch(&rows[..20]).k(k).run().unwrap();
        for hits in batch.into_iter().chain([built.reader.search(&rows[0], k).unwrap()]) {
            let distinct: std::collections::HashSet<_> = ids(&hits).into_iter().collect();
            assert_eq!((hits.len(), distinct.len()), (k.min(6000), k.min(6000)));
        }
    }
    assert_eq!(built.reader.query(&rows[0]).ef(usize::MAX).run().unwrap().len(), 10);
}

#[test]
fn the_default_store_is_the_smallest_that_loses_nothing() {
    let rows = clustered(300, 24, 1);
    type Rounding = fn(f32) -> f32;
    let cases: [(Rounding, _); 4] = [
        (|value| value, "f32"),
        (|value| (value * 8.0).round() / 8.0, "f16"),
        (|value| value.abs().round() * 9.0 % 256.0, "u8"),
        (|value| value.round() + 0.0, "i8"),
    ];
    for (round, store) in cases {
        let rows: Rows = rows.iter().map(|row| row.iter().copied().map(round).collect()).collect();
        let built = build(Builder::new(Metric::Cosine), &rows);
        assert_eq!(built.reader.info().store, store);
        assert_eq!(built.reader.iter().map(|entry| entry.unwrap().vector).collect::<Rows>(), rows);
    }
}

#[test]
fn smaller_stores_shrink_the_index_and_keep_recall() {
    let (rows, queries) = (clustered(5000, 200, 1), clustered(200, 200, 2));
    let truth = Truth::new(Metric::Cosine, &rows, &queries, 10);
    let sizes = [Store::F32, Store::F16, Store::I8].map(|store| {
        let built = build_walked(Builder::new(Metric::Cosine).store(store), &rows);
        assert!(truth.recall(&built.reader.batch(&queries).run().unwrap()) >= 0.94, "{store}");
        built.reader.info().bytes
    });
    assert!(sizes[0] - sizes[1] >= 5000 * 399 && sizes[1] - sizes[2] >= 5000 * 190, "{sizes:?}");
    assert_error(
        Builder::new(Metric::L2)
            .store(Store::F16)
            .build(&[[1.0, 7e4]], tempfile::tempdir().unwrap()),
        &["row 0, column 1", "f16"],
    );
}

#[test]
fn every_way_of_opening_gives_the_same_results() {
    let (rows, queries) = (clustered(3000, FOUR_BIT, 1), clustered(200, FOUR_BIT, 2));
    let built = build_walked(Builder::new(Metric::L2).shards(2), &rows);
    let expected = built.reader.batch(&queries).run().unwrap();
    assert!(Truth::new(Metric::L2, &rows, &queries, 10).recall(&expected) >= 0.935);
    for &access in Access::ALL.iter().filter(|&&access| cfg!(unix) || access != Access::Lock) {
        let reader = OpenOptions::new().access(access).open(built.folder.path()).unwrap();
        reader.verify().unwrap();
        assert!(reader.batch(&queries).run().unwrap() == expected, "{access}");
    }
}

#[test]
fn a_reader_that_copied_its_files_is_unharmed_when_they_are_overwritten() {
    let rows = clustered(3000, SEVEN_BIT, 1);
    let Built { reader, folder } = build_walked(Builder::new(Metric::L2).shards(2), &rows);
    let expected = reader.batch(&rows[..100]).run().unwrap();
    drop(reader);
    let copied = OpenOptions::new().access(Access::Copy).open(&folder).unwrap();
    for (name, bytes) in files(folder.path()) {
        overwrite(&folder.path().join(name), &vec![0; bytes.len()]);
    }
    copied.verify().unwrap();
    assert!(copied.batch(&rows[..100]).run().unwrap() == expected);
}

#[test]
fn bad_queries_and_options_are_refused() {
    let built = build(Builder::new(Metric::L2), &noise(50, 3, 1));
    let (reader, query) = (&built.reader, [0.0; 3]);
    assert_error(reader.search(&[0.0; 4], 1), &["expected 3", "found 4"]);
    assert_error(reader.batch(Vectors::new(&[0.0; 7], 3)).run(), &["7 values"]);
    assert_error(
        reader.batch(&[[0.0; 3], [0.0, 0.0, f32::NAN]]).run(),
        &["row 1, column 2", "NaN"],
    );
    assert_error(reader.query(&query).ef(9).recall(0.9).run(), &["at most one"]);
    assert_error(reader.query(&query).recall(1.5).run(), &["recall", "1.5"]);
    assert_error(reader.query(&query).probes(0).run(), &["probes"]);
    assert_error(reader.query(&query).shards([1]).run(), &["no shard 1"]);
}

#[test]
fn progress_runs_through_the_stages_in_order() {
    let reports = Arc::new(Mutex::new(Vec::new()));
    let sink = reports.clone();
    build(
        Builder::new(Metric::L2).progress(move |report| sink.lock().unwrap().push(report)),
        &clustered(3000, SEVEN_BIT, 1),
    );
    let reports = reports.lock().unwrap();
    let stages: Vec<_> = reports.chunk_by(|a, b| a.stage == b.stage).collect();
    // Rows in memory need no reading.
    assert_eq!(stages.iter().map(|stage| stage[0].stage).collect::<Vec<_>>(), Stage::ALL[1..]);
    assert!(stages.iter().all(|stage| stage.is_sorted_by_key(|report| report.done)));
    assert!(
        reports.iter().all(|report| report.done <= report.total)
            && reports.len() > 2 * stages.len()
    );
}

#[test]
fn a_reader_can_be_shared_and_outlives_its_files() {
    fn shared(reader: impl Send + Sync + Clone + 'static) -> impl Send {
        reader
    }
    let rows = clustered(3000, SEVEN_BIT, 1);
    let Built { reader, folder } = build_walked(Builder::new(Metric::L2), &rows);
    let expected = reader.search(&rows[9], 5).unwrap();
    drop((shared(Reader::clone(&reader)), folder));
    let found = std::thread::spawn(move || reader.search(&rows[9], 5).unwrap()).join().unwrap();
    assert_eq!((found.len(), found), (5, expected));
}
