//! What a collection refuses, with nothing changed.

use std::time::{Duration, Instant};

use nearcut::{Builder, Collection, CollectionOptions, Error, Id, Metric, Store};

use crate::data::{assert_error, files};
use crate::{built, empty, numbers, reopened};

#[test]
fn a_bad_batch_is_refused_whole_by_its_row() {
    let (db, folder) = empty(2);
    db.add(&[[0.0, 0.0]], None, Some(vec!["text".into()])).unwrap();
    db.wait().unwrap();
    let (before, rows) = (files(folder.path()), [[1.0, 1.0]; 3]);
    let with_ids = |ids: [Id; 3]| Some(ids.to_vec());
    assert_error(db.add(&[[1.0, 2.0, 3.0]], None, None), &["expected 2 dimensions, found 3"]);
    assert_error(db.add(&vec![vec![1.0; 2], vec![1.0]], None, None), &["row 1 has 1 dimensions"]);
    assert_error(db.add(&[[1.0, 1.0], [1.0, f32::NAN]], None, None), &["row 1, column 1"]);
    assert_error(db.add(&rows, with_ids([5, 6, 5].map(Id::Number)), None), &["rows 0 and 2", "5"]);
    assert_error(db.upsert(&rows, [5, 0, 0].map(Id::Number).into(), None), &["rows 1 and 2"]);
    assert_error(db.add(&rows, with_ids([5, 0, 6].map(Id::Number)), None), &["row 1", "taken"]);
    assert_error(
        db.add(&rows, with_ids([5.into(), 6.into(), "7".into()]), None),
        &["row 2", "numbers"],
    );
    assert_error(db.add(&rows, Some(numbers(5..7)), None), &["ids: expected 3"]);
    assert_error(
        db.add(&rows[..1], None, Some(vec![vec![1].into()])),
        &["payloads: row 0 is bytes"],
    );
    assert_error(
        db.update(numbers(0..2), vec!["a".into(), "b".into()]),
        &["no vector has the id 1"],
    );
    assert_error(db.delete([Id::Number(0), "0".into()]), &["row 1", "numbers"]);
    assert!(files(folder.path()) == before);
    assert_eq!(db.add(&rows[..1], None, None).unwrap(), numbers(1..2));
}

#[test]
fn rows_are_numbered_only_while_there_are_numbers() {
    let (db, _folder) = empty(1);
    db.add(&[[0.0]], Some(vec!["a".into()]), None).unwrap();
    assert_error(db.add(&[[0.0]], None, None), &["strings"]);
    let (db, _folder) = empty(1);
    db.add(&[[0.0]], None, None).unwrap();
    db.add(&[[0.0]], Some(vec![u64::MAX.into()]), None).unwrap();
    assert_error(db.add(&[[0.0]], Some(vec![u64::MAX.into()]), None), &["taken"]);
    assert_error(db.add(&[[0.0]], None, None), &["no number is left"]);
    assert_eq!(db.reader().info().ids, "numbers");
}

#[test]
fn a_value_that_a_merge_could_not_store_is_refused_at_once() {
    let (db, _folder) = built(Builder::new(Metric::L2).store(Store::F16), &vec![vec![0.1]]);
    assert_error(db.add(&[[1.0], [1e6]], None, None), &["row 1", "f16"]);
}

#[test]
fn a_directory_has_one_writer_at_a_time() {
    let (db, folder) = empty(1);
    db.add(&[[1.0]], None, None).unwrap();
    let (start, timeout) = (Instant::now(), Duration::from_millis(50));
    assert_error(
        CollectionOptions::new().timeout(timeout).open(folder.path()),
        &["collection has it open"],
    );
    assert!(start.elapsed() >= timeout);
    let rebuilt = Builder::new(Metric::L2).build(&[[2.0]], folder.path());
    assert!(matches!(rebuilt, Err(Error::Busy { .. })));
    assert_eq!(reopened(folder.path()).get(0).unwrap(), [1.0]);

    let patient = CollectionOptions::new().timeout(Duration::from_secs(60));
    std::thread::scope(|scope| {
        let second = scope.spawn(|| patient.open(folder.path()).unwrap().reader().len());
        db.add(&[[2.0]], None, None).unwrap();
        db.close().unwrap();
        assert_eq!(second.join().unwrap(), 2);
    });
    assert_error(db.delete([0]), &["closed"]);
    // A build replaces a changed index as it does any other.
    Builder::new(Metric::L2).build(&[[2.0]], folder.path()).unwrap();
    assert_eq!(files(folder.path()).len(), 4);
}

#[test]
fn a_thread_cannot_wait_for_its_own_transaction() {
    let (db, _folder) = empty(1);
    let mut transaction = db.transaction().unwrap();
    assert_error(db.delete([0]), &["open already"]);
    transaction.add(&[[1.0]], None, None).unwrap();
    db.close().unwrap();
    assert_error(transaction.commit(), &["closed"]);
}

#[test]
fn only_an_index_or_an_empty_place_is_opened() {
    let (db, folder) = empty(1);
    let missing = folder.path().join("missing");
    assert_error(Collection::open(&missing), &["MANIFEST"]);
    assert!(!missing.exists());
    db.add(&[[1.0]], None, None).unwrap();
    drop(db);

    let create = CollectionOptions::new().dimensions(1);
    std::fs::remove_file(folder.path().join("MANIFEST")).unwrap();
    let before = files(folder.path());
    assert_error(create.open(folder.path()), &["MANIFEST"]);
    assert!(files(folder.path()) == before);
    std::fs::write(folder.path().join("notes.txt"), "mine").unwrap();
    assert!(matches!(create.open(folder.path()), Err(Error::Occupied { .. })));
}
