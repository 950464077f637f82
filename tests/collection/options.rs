//! Merges keep the options of the build.

use nearcut::{Builder, CollectionOptions, Metric, Reader, Router, Store};

use crate::data::{FOUR_BIT, Rows, assert_error, build, clustered, files};
use crate::{built, empty};

fn vectors(reader: &Reader) -> Rows {
    reader.iter().map(|entry| entry.unwrap().vector).collect()
}

#[test]
fn a_compacted_index_has_the_segments_of_a_fresh_build() {
    let (rows, queries) = (clustered(3000, FOUR_BIT, 1), clustered(100, FOUR_BIT, 2));
    let builder = Builder::new(Metric::Cosine).shards(3).overlap(1.2).degree(24).seed(5);
    let builder = builder.router(Router::Hrt).store(Store::F16).sample_queries(&queries);
    let rounded = vectors(&build(builder.clone(), &rows).reader);
    let (db, folder) = built(builder.clone(), &rows[..1000].to_vec());
    db.add(&rows[1000..]).unwrap();
    assert!(vectors(&db.reader()) == rounded);
    db.compact().unwrap();

    let fresh = build(builder, &rounded);
    let segments =
        |path| files(path).into_iter().filter(|file| file.0.ends_with(".seg")).map(|file| file.1);
    assert!(segments(folder.path()).eq(segments(fresh.folder.path())));
    assert_eq!(db.reader().info().calibration, fresh.reader.info().calibration);
}

#[test]
fn scaled_bytes_are_rounded_once_whatever_is_added() {
    let shift = |by: f32, seed| -> Rows {
        let moved = |row: Vec<f32>| row.iter().map(|value| value + by).collect();
        clustered(500, FOUR_BIT, seed).into_iter().map(moved).collect()
    };
    let (db, _folder) = built(Builder::new(Metric::L2).store(Store::I8), &shift(50.0, 1));
    // Those at 5,000 would all round to about the same bytes, so from then on nothing is rounded.
    let rounds = [
        (50.0, "scaled-i8", 0.2),
        (10.0, "scaled-i8", 0.5),
        (5000.0, "f32", 0.0),
        (50.0, "f32", 0.0),
    ];
    for (seed, (by, store, most_error)) in (2..).zip(rounds) {
        let (before, added) = (vectors(&db.reader()), shift(by, seed));
        db.add(&added).unwrap();
        db.compact().unwrap();
        let after = vectors(&db.reader());
        assert_eq!(db.reader().info().store, store);
        assert!(after[..before.len()] == before);
        let pairs = after[before.len()..].iter().flatten().zip(added.iter().flatten());
        let error = pairs.fold(0.0, |most, (stored, given)| (stored - given).abs().max(most));
        assert!(error <= most_error, "{by}: {error}");
    }
}

#[test]
fn options_that_disagree_with_the_index_are_refused() {
    let folder =
        build(Builder::new(Metric::Ip).shards(2).store(Store::F16), &clustered(50, 4, 1)).folder;
    let open = |builder| CollectionOptions::new().builder(builder).open(folder.path());
    let same = || Builder::new(Metric::Ip);
    assert_error(open(Builder::new(Metric::L2)), &["metric", "has ip, not l2"]);
    assert_error(open(same().shards(3)), &["shards"]);
    assert_error(open(same().store(Store::Auto)), &["store"]);
    assert_error(open(same().degree(16)), &["degree"]);
    assert_error(open(same().ids([1])), &["ids", "one build"]);
    assert_error(CollectionOptions::new().dimensions(5).open(folder.path()), &["expected 4"]);
    open(same().shards(2).seed(0).threads(1).memory(1 << 30)).unwrap();
}

#[test]
fn a_merge_that_does_not_fit_the_memory_budget_loses_nothing() {
    let (db, folder) = empty(FOUR_BIT);
    drop(db);
    let open = |bytes| {
        let builder = Builder::new(Metric::L2).memory(bytes).threads(1);
        CollectionOptions::new().builder(builder).open(folder.path()).unwrap()
    };
    let (db, rows) = (open(1 << 20), clustered(500, FOUR_BIT, 1));
    db.add(&rows).unwrap();
    assert_error(db.close(), &["memory", "need at least"]);
    let db = open(64 << 20);
    db.wait().unwrap();
    assert!(vectors(&db.reader()) == rows && db.reader().info().codes != "stored");
}
