//! The index directory: replacing it, sharing it, and leaving other people's files alone.

use std::fs;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nearcut::{Builder, Error, Metric, Reader, Stage};

use crate::data::*;

#[test]
fn a_directory_with_other_files_is_refused_and_left_alone() {
    for name in ["notes.txt", "MANIFEST", "1-shard-0.seg", "000001-shard-0.seg.bak"] {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join(name), "mine").unwrap();
        assert_error(
            Builder::new(Metric::L2).build(&[[1.0]], &folder),
            &[name, "not part of an index"],
        );
        assert_eq!(files(folder.path()), [(name.to_owned(), b"mine".to_vec())].into());
    }
}

#[test]
fn what_file_managers_and_file_systems_leave_is_no_obstacle_and_stays() {
    let Built { folder, .. } = build(Builder::new(Metric::L2), &noise(30, 2, 1));
    let names = [".DS_Store", "._MANIFEST", "Thumbs.db", ".nfs00000000004c1d2e07", ".gitkeep"];
    names.iter().for_each(|name| fs::write(folder.path().join(name), "theirs").unwrap());
    fs::create_dir(folder.path().join("lost+found")).unwrap();
    Builder::new(Metric::L2).build(&noise(20, 2, 1), &folder).unwrap();
    assert_eq!(Reader::open(&folder).unwrap().len(), 20);
    assert!(names.iter().chain(&["lost+found"]).all(|name| folder.path().join(name).exists()));
}

/// Another host of a network file system sees only the file's lock, and release 0.1 only the
/// directory's.
#[cfg(unix)]
#[test]
fn a_writer_takes_and_heeds_the_locks_of_both_the_directory_and_a_file() {
    let folder = tempfile::tempdir().unwrap();
    for path in [folder.path().to_owned(), folder.path().join("nearcut.lock")] {
        let writer = Builder::new(Metric::L2).stream(1, &folder).unwrap();
        assert!(fs::File::open(&path).unwrap().try_lock().is_err());
        drop(writer);
        let held = fs::File::open(&path).or_else(|_| fs::File::create(&path)).unwrap();
        held.try_lock().unwrap();
        assert_error(Builder::new(Metric::L2).build(&[[1.0]], &folder), &["another build"]);
        held.unlock().unwrap();
    }
}

#[cfg(unix)]
#[test]
fn a_link_that_is_being_flipped_opens_as_one_whole_index() {
    let both = [10, 20].map(|rows| build(Builder::new(Metric::L2).shards(4), &noise(rows, 2, 1)));
    let folder = tempfile::tempdir().unwrap();
    let (link, next) = (folder.path().join("index"), folder.path().join("next"));
    let flip = |round: usize| {
        std::os::unix::fs::symlink(&both[round % 2].folder, &next).unwrap();
        // A second name keeps the replaced link alive, so that no lookup finds it half gone.
        fs::hard_link(&next, folder.path().join(round.to_string())).unwrap();
        fs::rename(&next, &link).unwrap();
    };
    flip(0);
    let first = Reader::open(&link).unwrap();
    std::thread::scope(|scope| {
        let flipping = scope.spawn(|| (1..4000).for_each(flip));
        while !flipping.is_finished() {
            assert!([10, 20].contains(&Reader::open(&link).unwrap().len()));
        }
    });
    assert_eq!((first.len(), first.refresh().unwrap().unwrap().len()), (10, 20));
}

#[test]
fn a_rebuild_replaces_the_index_and_clears_what_a_killed_one_left() {
    let built = build(Builder::new(Metric::L2).shards(3), &noise(30, 2, 1));
    for name in ["000002-shard-0.seg", "000002-shard-7.seg", "000002-manifest.tmp"] {
        fs::write(built.folder.path().join(name), "cut short").unwrap();
    }
    assert!(built.reader.refresh().unwrap().is_none());
    Builder::new(Metric::L2).build(&noise(20, 2, 1), &built.folder).unwrap();
    let names: Vec<_> = files(built.folder.path()).into_keys().collect();
    assert_eq!(
        names,
        ["000002-overlap.seg", "000002-router.seg", "000002-shard-0.seg", "MANIFEST"]
    );
    built.reader.verify().unwrap();
    assert_eq!((built.reader.len(), built.reader.refresh().unwrap().unwrap().len()), (30, 20));
}

#[test]
fn a_reader_keeps_its_own_codes_and_links_until_it_is_refreshed() {
    let (rows, queries) = (clustered(3000, FOUR_BIT, 1), clustered(200, FOUR_BIT, 2));
    let built = build_walked(Builder::new(Metric::L2).shards(2), &rows);
    let before = built.reader.batch(&queries).run().unwrap();
    let others = clustered(4000, FOUR_BIT, 3);
    Builder::new(Metric::Cosine).shards(3).seed(9).build(&others, &built.folder).unwrap();
    assert!(built.reader.batch(&queries).run().unwrap() == before);

    let newer = built.reader.refresh().unwrap().unwrap();
    assert_ne!(newer.info().codes, "stored");
    assert_walks(&newer, &queries);
    let truth = Truth::new(Metric::Cosine, &others, &queries, 10);
    assert!(truth.recall(&newer.batch(&queries).run().unwrap()) >= 0.935);
}

#[test]
fn a_damaged_index_can_be_rebuilt_in_place() {
    let Built { folder, .. } = build(Builder::new(Metric::L2), &noise(30, 2, 1));
    fs::write(folder.path().join("MANIFEST"), "").unwrap();
    Builder::new(Metric::L2).build(&noise(20, 2, 1), &folder).unwrap();
    assert_eq!((Reader::open(&folder).unwrap().len(), files(folder.path()).len()), (20, 4));
}

#[test]
fn cancelling_at_any_stage_leaves_the_earlier_index_as_it_was() {
    let built = build(Builder::new(Metric::L2), &noise(30, 2, 1));
    let (before, rows) = (files(built.folder.path()), clustered(300, FOUR_BIT, 2));
    for &stage in Stage::ALL.iter().filter(|&&stage| stage != Stage::Read) {
        let reached = Arc::new(AtomicBool::new(false));
        let seen = reached.clone();
        let builder =
            Builder::new(Metric::L2).shards(2).cancel_when(move || seen.load(Ordering::Relaxed));
        let builder = builder
            .progress(move |report| _ = reached.fetch_or(report.stage == stage, Ordering::Relaxed));
        assert!(matches!(builder.build(&rows, &built.folder), Err(Error::Cancelled)), "{stage}");
        assert!(files(built.folder.path()) == before, "{stage}");
    }
    let finished = Builder::new(Metric::L2).shards(2).build(&rows, &built.folder).unwrap();
    assert_ne!(finished.codes, "stored");
}

#[test]
fn a_second_build_into_a_busy_directory_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut first = Builder::new(Metric::L2).stream(1, &folder).unwrap();
    assert_error(Builder::new(Metric::L2).build(&[[1.0], [2.0]], &folder), &["another build"]);
    first.push(&[1.0]).unwrap();
    first.finish().unwrap();
    assert_eq!(Reader::open(&folder).unwrap().len(), 1);
}

#[test]
fn readers_see_one_whole_generation_while_it_is_rebuilt() {
    let rebuild = |folder: &std::path::Path, count: usize| {
        Builder::new(Metric::L2).shards(6).build(&vec![[count as f32]; count], folder).unwrap()
    };
    let (folder, done) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
    rebuild(folder.path(), 10);
    std::thread::scope(|scope| {
        let watch = || {
            let mut seen = std::collections::BTreeSet::new();
            while !done.load(Ordering::Relaxed) {
                let reader = Reader::open(&folder).unwrap();
                let hits = reader.search(&[reader.len() as f32], 100).unwrap();
                assert!(hits.len() == reader.len() && hits.iter().all(|hit| hit.distance == 0.0));
                seen.insert(reader.len());
            }
            seen.len()
        };
        let watchers = [scope.spawn(watch), scope.spawn(watch)];
        let rebuilt =
            scope.spawn(|| (11..50).for_each(|count| drop(rebuild(folder.path(), count)))).join();
        done.store(true, Ordering::Relaxed);
        assert!(rebuilt.is_ok() && watchers.into_iter().all(|watcher| watcher.join().unwrap() > 1));
    });
}

#[test]
fn a_read_only_copy_under_any_name_opens_and_stays_as_it_was() {
    let (rows, parent) = (clustered(3000, SEVEN_BIT, 1), tempfile::tempdir().unwrap());
    let built = build_walked(Builder::new(Metric::L2).shards(2), &rows);
    let (copy, original) = (parent.path().join("索引 é"), files(built.folder.path()));
    fs::create_dir(&copy).unwrap();
    original.iter().for_each(|(name, bytes)| fs::write(copy.join(name), bytes).unwrap());
    let writable = fs::metadata(&copy).unwrap().permissions();
    let mut read_only = writable.clone();
    read_only.set_readonly(true);
    fs::set_permissions(&copy, read_only).unwrap();
    let hits = Reader::open(&copy).unwrap().search(&rows[0], 5).unwrap();
    assert_eq!((hits.len(), hits), (5, built.reader.search(&rows[0], 5).unwrap()));
    assert!(files(&copy) == original);
    fs::set_permissions(&copy, writable).unwrap();
}
