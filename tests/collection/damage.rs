//! A log that is torn or damaged.

use std::path::Path;

use nearcut::{Builder, Collection, Error, Metric, NewRows, Reader};
use tempfile::TempDir;

use crate::data::{clustered, files};
use crate::{built, copy_of, reopened};

const ROWS: usize = 100;

fn log(path: &Path) -> (String, Vec<u8>) {
    files(path).into_iter().find(|file| file.0.ends_with(".log")).unwrap()
}

/// A copy of the directory of a writer that has made four commits, and where each record ends.
fn while_open() -> (TempDir, Vec<usize>) {
    let (db, folder) = built(Builder::new(Metric::L2), &clustered(ROWS, 2, 1));
    let commit = |_| {
        db.add(NewRows::new(&[[1.5, 2.5]]).payloads(["12345678"])).unwrap();
        log(folder.path()).1.iter().rposition(|&byte| byte != 0).unwrap() + 1
    };
    let ends = (0..4).map(commit).collect();
    (copy_of(folder.path()), ends)
}

#[test]
fn a_torn_last_record_is_no_commit_and_damage_before_it_is_an_error() {
    let (folder, ends) = while_open();
    let (name, whole) = log(folder.path());
    let open_with = |bytes: &[u8]| {
        std::fs::write(folder.path().join(&name), bytes).unwrap();
        Reader::open(folder.path()).map(|reader| reader.len())
    };
    for at in 0..ends[3] {
        let mut flipped = whole[..ends[3] + 64].to_vec();
        flipped[at] ^= 1;
        match open_with(&flipped) {
            Ok(rows) => assert!(at >= ends[2] && rows == ROWS + 3, "{at}"),
            Err(error) => assert!(at < ends[2] && error.to_string().contains(&name), "{at}"),
        }
        // The first record is under the manifest.
        let whole_records = ends.iter().filter(|&&end| end <= at).count();
        assert_eq!(open_with(&whole[..at]).ok(), (at >= ends[0]).then_some(ROWS + whole_records));
    }
    let db = Collection::open(folder.path()).unwrap();
    assert_eq!(db.add(&[[0.0, 0.0]]).unwrap()[0], ROWS as u64 + 3);
    assert_eq!(reopened(folder.path()).len(), ROWS + 4);
}

#[test]
fn once_closed_every_byte_is_under_the_manifest() {
    let (folder, _) = while_open();
    Collection::open(folder.path()).unwrap().delete([1]).unwrap();
    let all = files(folder.path());
    assert_eq!(all.len(), 6);
    for (name, whole) in all.iter().filter(|file| !file.0.starts_with("000001")) {
        let path = folder.path().join(name);
        for at in (0..whole.len()).rev().step_by(7) {
            let mut flipped = whole.clone();
            flipped[at] ^= 1;
            for bytes in [&flipped[..], &whole[..at]] {
                std::fs::write(&path, bytes).unwrap();
                let checked = Reader::open(folder.path()).and_then(|reader| reader.verify());
                assert!(
                    matches!(checked, Err(Error::Corrupt { .. } | Error::Unsupported { .. })),
                    "{name} {at}"
                );
            }
        }
        std::fs::write(&path, whole).unwrap();
    }
}

#[test]
fn a_merge_does_not_give_damaged_rows_a_good_checksum() {
    let (folder, _) = while_open();
    let shard = folder.path().join("000001-shard-0.seg");
    let mut bytes = std::fs::read(&shard).unwrap();
    *bytes.iter_mut().nth_back(3).unwrap() ^= 1;
    std::fs::write(&shard, bytes).unwrap();
    crate::data::assert_error(
        Collection::open(folder.path()).unwrap().compact(),
        &["shard-0", "checksum"],
    );
}
