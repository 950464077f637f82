//! Commits while a merge is held half way.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use parking_lot::Mutex;
use tempfile::TempDir;

use super::{Change, Model, assert_no_leftovers, contents, options, stored};
use crate::collection::policy::MAX_PARTS;
use crate::storage::faults::watching;
use crate::{Builder, Collection, Error, Metric, Stage};

/// A collection whose next build can be held once it has read its rows.
struct Held {
    collection: Collection,
    folder: TempDir,
    model: Mutex<Model>,
    armed: Arc<AtomicBool>,
    reached: Mutex<Receiver<()>>,
    release: Sender<()>,
}

impl Held {
    fn new() -> Self {
        let ((reach, reached), (release, released)) = (channel(), channel());
        let (armed, released) = (Arc::new(AtomicBool::new(false)), Mutex::new(released));
        let is_armed = armed.clone();
        let builder = Builder::new(Metric::L2).threads(1).progress(move |progress| {
            if progress.stage == Stage::Write && is_armed.swap(false, Ordering::SeqCst) {
                reach.send(()).unwrap();
                // Bounded, so that a failed assertion ends the test.
                let _ = released.lock().recv_timeout(Duration::from_secs(60));
            }
        });
        let folder = tempfile::tempdir().unwrap();
        let collection = options().builder(builder).sync(false).open(folder.path()).unwrap();
        Self {
            collection,
            folder,
            model: Mutex::default(),
            armed,
            reached: reached.into(),
            release,
        }
    }

    fn commit(&self, change: Change) {
        change.commit(&self.collection).unwrap();
        let mut model = self.model.lock();
        *model = change.applied_to(&model);
        assert_eq!(contents(&self.collection.reader()), *model);
    }

    fn during_compaction(&self, work: impl FnOnce()) {
        self.armed.store(true, Ordering::SeqCst);
        std::thread::scope(|scope| {
            scope.spawn(|| self.collection.compact().unwrap());
            self.reached.lock().recv().unwrap();
            work();
            self.release.send(()).unwrap();
        });
        assert_eq!(stored(self.folder.path()), *self.model.lock());
    }
}

#[test]
fn a_row_that_is_deleted_or_replaced_while_a_merge_copies_it_stays_so() {
    let held = Held::new();
    held.commit(Change::upsert(0..100, 1));
    held.commit(Change::upsert(100..106, 1));
    held.during_compaction(|| {
        // Of the part and of the log: deleted, replaced, and deleted but added again as it was.
        held.commit(Change::delete([0, 2, 100, 102]));
        held.commit(Change::upsert([1, 101], 2));
        held.commit(Change::upsert([2, 102], 1));
    });
    let info = held.collection.reader().info();
    assert_eq!((info.parts, info.deleted, info.vectors), (1, 5, 104));
}

#[test]
fn commits_and_seals_go_on_during_a_merge() {
    let held = Held::new();
    held.commit(Change::upsert(0..100, 1));
    held.commit(Change::upsert(100..106, 1));
    held.during_compaction(|| {
        // The first seal takes the log's rows, which the merge is copying too.
        held.commit(Change::upsert(103..130, 2));
        held.commit(Change { deleted: vec![5, 100, 110], ..Change::upsert(125..150, 3) });
        assert_eq!(held.collection.reader().info().parts, 3);
    });
}

#[test]
fn a_writer_that_outruns_a_merge_waits_for_it() {
    let held = Held::new();
    held.commit(Change::upsert(1000..1400, 1));
    held.commit(Change::delete([1000]));
    let seal = |part: u64| held.commit(Change::upsert(part * 25..part * 25 + 25, 1));
    std::thread::scope(|scope| {
        held.armed.store(true, Ordering::SeqCst);
        scope.spawn(|| held.collection.compact().unwrap());
        held.reached.lock().recv().unwrap();
        (1..MAX_PARTS as u64).for_each(seal);
        let writer = scope.spawn(|| seal(0));
        std::thread::sleep(Duration::from_millis(300));
        assert!(!writer.is_finished());
        assert_eq!(held.collection.reader().info().parts, MAX_PARTS);
        held.release.send(()).unwrap();
    });
    held.collection.wait().unwrap();
    assert_eq!(held.collection.reader().info().parts, 1);
}

#[test]
fn a_background_merge_that_gives_way_to_a_compaction_is_no_failure() {
    let held = Held::new();
    held.commit(Change::upsert(0..100, 1));
    held.armed.store(true, Ordering::SeqCst);
    held.commit(Change::delete(0..40));
    held.reached.lock().recv().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| held.collection.compact().unwrap());
        std::thread::sleep(Duration::from_millis(100));
        held.release.send(()).unwrap();
    });
    held.collection.close().unwrap();
    assert_eq!(stored(held.folder.path()), *held.model.lock());
    assert_no_leftovers(held.folder.path());
}

#[test]
fn a_background_merge_that_fails_loses_nothing_and_is_reported_once() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = options();
    options.policy.pause = Duration::ZERO;
    let collection = options.open(folder.path()).unwrap();
    let changes = [Change::upsert(0..100, 1), Change::delete(0..40)];
    changes[0].commit(&collection).unwrap();
    let (fail, failed) = channel();
    let no_room_for_parts = move |_, name: &str| match name.contains("router") {
        true => fail.send(()).map_or(Ok(()), |()| Err(std::io::ErrorKind::StorageFull.into())),
        false => Ok(()),
    };
    watching(folder.path(), no_room_for_parts, || {
        changes[1].commit(&collection).unwrap();
        failed.recv_timeout(Duration::from_secs(60)).unwrap();
    });
    assert!(matches!(collection.wait(), Err(Error::Io { .. })));
    collection.wait().unwrap();
    assert_eq!(collection.reader().info().deleted, 0);
    assert_eq!(stored(folder.path()), changes[1].applied_to(&changes[0].applied_to(&Model::new())));
    assert_no_leftovers(folder.path());
}
