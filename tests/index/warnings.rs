//! A search says when it may not deliver the recall asked, and only then. A batch can be cancelled.

use std::path::Path;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use nearcut::{Builder, Error, Metric, Query, Reader, Store, Vectors};

use crate::data::*;

fn warnings(batch: Query<Vectors>) -> Vec<String> {
    let said = std::sync::Arc::new(Mutex::new(Vec::new()));
    let sink = said.clone();
    batch.on_warning(move |message| sink.lock().unwrap().push(message.to_owned())).run().unwrap();
    said.lock().unwrap().clone()
}

#[test]
fn a_store_is_named_where_its_rounding_costs_the_recall() {
    let centres = noise(100, FOUR_BIT, 1);
    let (rows, queries) = (around(&centres, 80, 0.03, 2), around(&centres, 2, 0.03, 3));
    let reader = build(Builder::new(Metric::L2).store(Store::I8), &rows).reader;
    let recall =
        Truth::new(Metric::L2, &rows, &queries, 10).recall(&reader.batch(&queries).run().unwrap());
    assert!((f64::from(reader.best_recall(10)) - recall).abs() < 0.04 && recall < 0.9, "{recall}");
    let said = warnings(reader.batch(&queries));
    assert!(said.len() == 1 && said[0].contains("i8 store"), "{said:?}");
    assert!(warnings(reader.batch(&queries).recall(0.5)).is_empty());

    let harmless = build_walked(Builder::new(Metric::L2).store(Store::I8), &smooth(5000, 1)).reader;
    assert!(warnings(harmless.batch(&smooth(100, 2))).is_empty());
}

#[test]
fn one_query_far_outside_the_calibration_warns() {
    let (rows, mut queries) = (clustered(10_000, FOUR_BIT, 1), clustered(100, FOUR_BIT, 2));
    let reader = build_walked(Builder::new(Metric::L2), &rows).reader;
    assert!(warnings(reader.batch(&queries).recall(0.99)).is_empty());
    let mut far = queries.clone();
    far.iter_mut().flatten().for_each(|value| *value *= 100.0);
    // Some are scanned instead, and need no warning.
    let (silent, warned): (Rows, Rows) = far
        .into_iter()
        .partition(|query| warnings(reader.batch(std::slice::from_ref(query))).is_empty());
    for query in &silent {
        assert_eq!(reader.query(query).run().unwrap(), reader.query(query).exact().run().unwrap());
    }
    queries[40] = warned[0].clone();
    let said = warnings(reader.batch(&queries));
    assert!(said.len() == 1 && said[0].contains("farther"), "{said:?}");
    for promises_nothing in [reader.batch(&queries).ef(20), reader.batch(&queries).exact()] {
        assert!(warnings(promises_nothing).is_empty());
    }
}

#[test]
fn an_index_that_is_scanned_delivers_any_recall_in_silence() {
    let rows = clustered(500, SEVEN_BIT, 1);
    let reader = build(Builder::new(Metric::L2), &rows).reader;
    assert!(warnings(reader.batch(&noise(20, SEVEN_BIT, 2)).recall(1.0)).is_empty());
}

#[test]
fn an_index_without_stopping_rules_says_if_a_rebuild_would_help() {
    let golden = |name| {
        Reader::open(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v1").join(name))
    };
    let (walked, empty) =
        (golden("l2-u8-projected").unwrap().info(), golden("empty").unwrap().info());
    assert!(!walked.adaptive && walked.rebuild.is_some_and(|reason| reason.contains("rebuild")));
    assert!(!empty.adaptive && empty.rebuild.is_none());
}

#[test]
fn a_cancelled_batch_stops_soon_and_returns_nothing() {
    let (rows, queries) = (clustered(4000, SEVEN_BIT, 1), clustered(5000, SEVEN_BIT, 2));
    let reader = build_walked(Builder::new(Metric::L2), &rows).reader;
    let batch = || reader.batch(&queries).threads(2);
    for batch in [batch(), batch().exact(), batch().probes(1)] {
        let asked = AtomicUsize::new(0);
        // True only once, which must be enough.
        let result = batch.cancel_when(|| asked.fetch_add(1, Ordering::Relaxed) == 5).run();
        assert!(matches!(result, Err(Error::Cancelled)) && asked.into_inner() < 20);
    }
    assert!(matches!(batch().cancel_when(|| true).route(), Err(Error::Cancelled)));
    assert_eq!(batch().cancel_when(|| false).run().unwrap(), batch().run().unwrap());
}
