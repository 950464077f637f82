//! Adding, replacing and deleting rows, before and after merges and reopenings.

use std::path::Path;

use nearcut::{Builder, Collection, Entry, Error, Id, Metric, NewRows, Payload, Reader};

use crate::data::{FOUR_BIT, Rows, Truth, clustered, files, ids};
use crate::{built, copy_of, empty, numbers, reopened};

fn entries(reader: &Reader) -> Vec<Entry> {
    reader.iter().map(Result::unwrap).collect()
}

fn disk(path: &Path) -> usize {
    files(path).values().map(Vec::len).sum()
}

/// Runs `check` on the last commit: as it is, from another reader, after a merge, and after closing.
fn check_throughout(db: &Collection, check: impl Fn(&Reader)) {
    check(&db.reader());
    check(&reopened(db.reader().path()));
    db.compact().unwrap();
    check(&db.reader());
    db.close().unwrap();
    check(&reopened(db.reader().path()));
}

#[test]
fn an_id_that_is_deleted_and_added_again_has_only_its_new_row() {
    let rows = clustered(3000, FOUR_BIT, 1);
    let (db, _folder) = built(Builder::new(Metric::L2), &rows);
    let new = clustered(1, FOUR_BIT, 2);
    assert_eq!(db.delete([7, 7, 99_999]).unwrap(), 1);
    assert!(matches!(db.reader().get(7), Err(Error::UnknownId { .. })));
    db.add(NewRows::new(&new).ids(numbers(7..8))).unwrap();
    check_throughout(&db, |reader| {
        assert_eq!((reader.len(), reader.get(7).unwrap()), (3000, new[0].clone()));
        assert_eq!(entries(reader).iter().filter(|entry| entry.id == 7).count(), 1);
        assert_eq!(reader.search(&new[0], 1).unwrap()[0].id, 7);
        assert!(reader.search(&rows[7], 1).unwrap()[0].distance > 0.0);
    });
}

#[test]
fn no_older_version_of_a_deleted_row_comes_back() {
    let (db, _folder) = built(Builder::new(Metric::L2), &clustered(3000, FOUR_BIT, 1));
    let versions = clustered(2, FOUR_BIT, 2);
    db.upsert(NewRows::new(&versions[..1]).ids(numbers(7..8))).unwrap();
    db.compact().unwrap();
    db.upsert(NewRows::new(&versions[1..]).ids(numbers(7..8))).unwrap();
    db.add(&clustered(400, FOUR_BIT, 3)).unwrap();
    db.wait().unwrap();
    db.delete([7]).unwrap();
    check_throughout(&db, |reader| {
        assert!(!reader.contains(7) && reader.len() == 3399);
        assert!(versions.iter().all(|row| !ids(&reader.search(row, 3399).unwrap()).contains(&7)));
    });
}

#[test]
fn a_number_is_never_given_twice() {
    let (db, folder) = empty(1);
    assert_eq!(db.add(&[[0.0], [1.0]]).unwrap(), numbers(0..2));
    db.add(NewRows::new(&[[2.0]]).ids(numbers(10..11))).unwrap();
    db.delete([0, 1, 10]).unwrap();
    let mut transaction = db.transaction().unwrap();
    let fleeting = transaction.add(&[[3.0]]).unwrap();
    assert_eq!((&fleeting, transaction.delete(&fleeting).unwrap()), (&numbers(11..12), 1));
    transaction.commit().unwrap();
    db.compact().unwrap();
    drop(db);
    let db = Collection::open(folder.path()).unwrap();
    assert_eq!(db.add(&[[4.0]]).unwrap(), numbers(12..13));
    assert_eq!((db.reader().info().ids, db.reader().info().numbered), ("rows", Some(13)));
}

#[test]
fn a_transaction_sees_its_own_changes_and_others_see_all_or_none() {
    let (db, folder) = empty(1);
    let names = |names: &[&str]| names.iter().map(|&name| Id::from(name)).collect::<Vec<_>>();
    db.add(NewRows::new(&[[1.0], [2.0]]).ids(names(&["a", "b"])).payloads(["one", "two"])).unwrap();
    let before = entries(&db.reader());
    for commits in [false, true] {
        let mut transaction = db.transaction().unwrap();
        assert_eq!(transaction.delete(["a"]).unwrap(), 1);
        transaction.add(NewRows::new(&[[3.0], [4.0]]).ids(names(&["a", "c"]))).unwrap();
        assert!(transaction.add(NewRows::new(&[[5.0]]).ids(names(&["c"]))).is_err());
        transaction
            .update(names(&["c", "b"]), Some(vec!["four".into(), "deux".into()]), None)
            .unwrap();
        assert_eq!(entries(&reopened(folder.path())), before);
        if commits {
            transaction.commit().unwrap();
        }
    }
    check_throughout(&db, |reader| {
        let row = |entry: Entry| (entry.id.to_string(), entry.vector[0], entry.payload.unwrap());
        let expected = [("a", 3.0, ""), ("c", 4.0, "four"), ("b", 2.0, "deux")];
        let expected =
            expected.map(|(id, value, text)| (id.to_owned(), value, Payload::from(text)));
        assert_eq!(entries(reader).into_iter().map(row).collect::<Vec<_>>(), expected);
    });
}

#[test]
fn rows_from_before_the_first_payload_have_an_empty_one() {
    let (db, _folder) = built(Builder::new(Metric::L2), &vec![vec![0.0]; 9]);
    db.add(NewRows::new(&[[1.0]]).payloads([vec![1u8, 2]])).unwrap();
    check_throughout(&db, |reader| {
        let hits = reader.query(&[1.0]).k(2).payloads().run().unwrap();
        let payloads: Vec<_> = hits.into_iter().map(|hit| hit.payload.unwrap()).collect();
        assert_eq!(payloads, [vec![1, 2].into(), Payload::Bytes(Vec::new())]);
    });
}

#[test]
fn deleting_half_of_the_rows_gives_their_space_back() {
    let (db, folder) = built(Builder::new(Metric::L2), &clustered(3000, FOUR_BIT, 1));
    let before = disk(folder.path());
    db.delete((0..3000).step_by(2)).unwrap();
    db.wait().unwrap();
    assert!(disk(folder.path()) < before * 6 / 10);
    assert_eq!(db.reader().info().bytes as usize, disk(folder.path()));
}

#[test]
fn later_rows_need_not_resemble_the_first() {
    let bytes = |row: Vec<f32>| {
        row.iter().map(|value| (value * 4.0 + 128.0).round().clamp(0.0, 255.0)).collect()
    };
    let far = |row: Vec<f32>| row.iter().map(|value| value + 1000.3).collect();
    let mut rows: Rows = clustered(1000, FOUR_BIT, 1).into_iter().map(bytes).collect();
    let (db, _folder) = empty(FOUR_BIT);
    db.add(&rows).unwrap();
    db.wait().unwrap();
    assert_eq!(db.reader().info().store, "u8");
    rows.extend(clustered(3000, FOUR_BIT, 2).into_iter().map(far));
    db.add(&rows[1000..]).unwrap();
    let queries: Rows = clustered(150, FOUR_BIT, 3).into_iter().map(far).collect();
    let truth = Truth::new(Metric::L2, &rows, &queries, 10);
    check_throughout(&db, |reader| {
        assert!(entries(reader).iter().map(|entry| &entry.vector).eq(&rows));
        assert!(truth.recall(&reader.batch(&queries).run().unwrap()) > 0.93);
    });
}

#[test]
fn a_reader_keeps_its_commit_until_it_refreshes() {
    let rows = clustered(3000, FOUR_BIT, 1);
    let (db, folder) = built(Builder::new(Metric::L2), &rows);
    let mut reader = Reader::open(folder.path()).unwrap();
    let first = reader.clone();
    for deleted in 0..3 {
        assert!(reader.refresh().unwrap().is_none());
        db.delete([deleted]).unwrap();
        assert!(reader.contains(deleted));
        let build_id = reader.info().build_id;
        reader = reader.refresh().unwrap().unwrap();
        assert!(!reader.contains(deleted) && reader.info().build_id != build_id);
    }
    // Its files are gone, but not its mapping of them.
    db.compact().unwrap();
    assert_eq!((first.len(), first.search(&rows[0], 1).unwrap()[0].distance), (3000, 0.0));
    first.verify().unwrap();
}

#[test]
fn every_released_index_can_be_changed() {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v1");
    let indexes = golden.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let indexes: Vec<_> = indexes.filter(|path| path.is_dir()).collect();
    assert_eq!(indexes.len(), 7);
    for path in indexes {
        let folder = copy_of(&path);
        let db = Collection::open(folder.path()).unwrap();
        let (before, mut expected) = (db.reader().info(), entries(&db.reader()));
        let gone: Vec<_> = expected.drain(..expected.len().min(5)).map(|entry| entry.id).collect();
        assert_eq!(db.delete(&gone).unwrap(), gone.len());
        let new = vec![vec![1.0; before.dimensions]];
        let row = NewRows::new(&new);
        let id = db.add(if gone.is_empty() { row } else { row.ids(&gone[..1]) }).unwrap().remove(0);
        check_throughout(&db, |reader| {
            assert_eq!(entries(reader)[..expected.len()], expected, "{path:?}");
            assert!(reader.contains(&id) && reader.len() == expected.len() + 1);
            let after = reader.info();
            assert_eq!(
                (after.graph, after.router, after.ids),
                (before.graph, before.router, before.ids)
            );
            assert_eq!(after.shards.len(), before.shards.len(), "{path:?}");
        });
    }
}
