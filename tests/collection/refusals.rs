//! What a collection refuses, with nothing changed.

use std::time::{Duration, Instant};

use nearcut::{Builder, Collection, CollectionOptions, Error, Id, Metric, NewRows, Store};

use crate::data::{assert_error, files};
use crate::{built, empty, numbers, reopened};

#[test]
fn a_bad_batch_is_refused_whole_by_its_row() {
    let (db, folder) = empty(2);
    db.add(NewRows::new(&[[0.0, 0.0]]).payloads(["text"])).unwrap();
    db.wait().unwrap();
    let (before, rows) = (files(folder.path()), [[1.0, 1.0]; 3]);
    let with_ids = |ids: [Id; 3]| NewRows::new(&rows).ids(ids);
    assert_error(db.add(&[[1.0, 2.0, 3.0]]), &["expected 2 dimensions, found 3"]);
    assert_error(db.add(&vec![vec![1.0; 2], vec![1.0]]), &["row 1 has 1 dimensions"]);
    assert_error(db.add(&[[1.0, 1.0], [1.0, f32::NAN]]), &["row 1, column 1"]);
    assert_error(db.add(with_ids([5, 6, 5].map(Id::Number))), &["rows 0 and 2", "5"]);
    assert_error(db.upsert(NewRows::new(&rows).ids([5u64, 0, 0])), &["rows 1 and 2"]);
    assert_error(db.add(with_ids([5, 0, 6].map(Id::Number))), &["row 1", "taken"]);
    assert_error(db.add(with_ids([5.into(), 6.into(), "7".into()])), &["row 2", "numbers"]);
    assert_error(db.add(NewRows::new(&rows).ids(numbers(5..7))), &["ids: expected 3"]);
    assert_error(
        db.add(NewRows::new(&rows[..1]).payloads([vec![1u8]])),
        &["payloads: row 0 is bytes"],
    );
    assert_error(
        db.update(numbers(0..2), Some(vec!["a".into(), "b".into()]), None),
        &["no vector has the id 1"],
    );
    assert_error(db.delete([Id::Number(0), "0".into()]), &["row 1", "numbers"]);
    assert!(files(folder.path()) == before);
    assert_eq!(db.add(&rows[..1]).unwrap(), numbers(1..2));
}

#[test]
fn rows_are_numbered_only_while_there_are_numbers() {
    let (db, _folder) = empty(1);
    db.add(NewRows::new(&[[0.0]]).ids(["a"])).unwrap();
    assert_error(db.add(&[[0.0]]), &["strings"]);
    let (db, _folder) = empty(1);
    db.add(&[[0.0]]).unwrap();
    db.add(NewRows::new(&[[0.0]]).ids([u64::MAX])).unwrap();
    assert_error(db.add(NewRows::new(&[[0.0]]).ids([u64::MAX])), &["taken"]);
    assert_error(db.add(&[[0.0]]), &["no number is left"]);
    assert_eq!(db.reader().info().ids, "numbers");
}

#[test]
fn a_value_that_a_merge_could_not_store_is_refused_at_once() {
    let (db, _folder) = built(Builder::new(Metric::L2).store(Store::F16), &vec![vec![0.1]]);
    assert_error(db.add(&[[1.0], [1e6]]), &["row 1", "f16"]);
}

#[test]
fn a_directory_has_one_writer_at_a_time() {
    let (db, folder) = empty(1);
    db.add(&[[1.0]]).unwrap();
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
        db.add(&[[2.0]]).unwrap();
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
    transaction.add(&[[1.0]]).unwrap();
    db.close().unwrap();
    assert_error(transaction.commit(), &["closed"]);
}

#[test]
fn only_an_index_or_an_empty_place_is_opened() {
    let (db, folder) = empty(1);
    let missing = folder.path().join("missing");
    assert_error(Collection::open(&missing), &["MANIFEST"]);
    assert!(!missing.exists());
    db.add(&[[1.0]]).unwrap();
    drop(db);

    let create = CollectionOptions::new().dimensions(1);
    std::fs::remove_file(folder.path().join("MANIFEST")).unwrap();
    let before = files(folder.path());
    assert_error(create.open(folder.path()), &["MANIFEST"]);
    assert!(files(folder.path()) == before);
    std::fs::write(folder.path().join("notes.txt"), "mine").unwrap();
    assert!(matches!(create.open(folder.path()), Err(Error::Occupied { .. })));
}
