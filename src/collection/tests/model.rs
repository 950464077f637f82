//! Random commits, merges and reopenings against a plain map, while other threads read.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fastrand::Rng;
use parking_lot::Mutex;

use super::{Change, Model, assert_no_leftovers, contents, options, stored};
use crate::collection::policy::MAX_PARTS;
use crate::{Builder, Metric, Reader};

const IDS: u64 = 200;

fn random_change(random: &mut Rng, version: u32) -> Change {
    let mut ids = |sizes: [usize; 5]| {
        let count = sizes[random.usize(..sizes.len())];
        random.choose_multiple(0..IDS, count)
    };
    Change { deleted: ids([0, 0, 1, 3, 25]), upserted: ids([0, 1, 2, 6, 24]), version }
}

/// Checks that each commit seen is one that was made, and no earlier than any acknowledged before.
fn read_until(done: &AtomicBool, history: &Mutex<Vec<Model>>, mut latest: impl FnMut() -> Reader) {
    let mut reads = 0;
    while !done.load(Ordering::Relaxed) || reads == 0 {
        // The last of the history may still be on its way.
        let acknowledged = history.lock().len().saturating_sub(2);
        let found = contents(&latest());
        assert!(history.lock()[acknowledged..].contains(&found));
        reads += 1;
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn run(seed: u64, builder: Builder) {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
    let path = folder.path();
    let mut options = options().builder(builder).sync(false);
    // Merges start in the background at once, and so race with the commits.
    options.policy.pause = Duration::ZERO;
    let mut collection = options.open(path).unwrap();
    let (history, done) = (Mutex::new(vec![Model::new()]), AtomicBool::new(false));
    let mut most_parts = 0;

    let mut write = || {
        for version in 1..=150 {
            let model = history.lock().last().unwrap().clone();
            match random.usize(..40) {
                0 => collection.wait().unwrap(),
                1 => collection.compact().unwrap(),
                2 | 3 => {
                    collection.close().unwrap();
                    assert_eq!(stored(path), model);
                    assert_no_leftovers(path);
                    collection = options.open(path).unwrap();
                }
                _ => {
                    let mut change = random_change(&mut random, version);
                    if version % 70 == 0 {
                        change.deleted = (0..IDS).collect();
                    }
                    history.lock().push(change.applied_to(&model));
                    change.commit(&collection).unwrap();
                }
            }
            let reader = collection.reader();
            assert_eq!(&contents(&reader), history.lock().last().unwrap(), "seed {seed}");
            most_parts = most_parts.max(reader.info().parts);
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| read_until(&done, &history, || Reader::open(path).unwrap()));
        scope.spawn(|| {
            let mut reader = Reader::open(path).unwrap();
            read_until(&done, &history, || {
                reader = reader.refresh().unwrap().unwrap_or_else(|| reader.clone());
                reader.clone()
            });
        });
        let written = scope.spawn(&mut write).join();
        done.store(true, Ordering::Relaxed);
        written.unwrap();
    });
    assert!((2..=MAX_PARTS).contains(&most_parts), "{most_parts} parts");
}

#[test]
fn random_changes_agree_with_a_map_for_every_reader() {
    for seed in 0..3 {
        run(seed, Builder::new(Metric::L2).threads(1));
    }
}

#[test]
fn they_do_so_with_overlap_copies_too() {
    run(3, Builder::new(Metric::L2).threads(1).shards(3).overlap(1.5));
}
