//! Before each step, the power fails: whatever was not synced is lost, kept or torn at random.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;
use parking_lot::Mutex;

use super::{Action, Change, Model, assert_no_leftovers, options, script, stored};
use crate::format::MANIFEST_NAME;
use crate::storage::faults::{Step, watching};

/// Smaller than a disk's, so that the records of these tests span several.
const SECTOR: usize = 64;

type Image = BTreeMap<String, Vec<u8>>;

/// What a directory is sure to hold after a power loss, and what it may.
#[derive(Default)]
struct Disk {
    directory: PathBuf,
    /// Each file's bytes as of its last sync.
    synced: Image,
    /// The names as of the last sync of the directory, with the file that each then stood for.
    names: BTreeMap<String, String>,
    /// The file that was last renamed to be the manifest.
    manifest: String,
    /// The commits that a crash may leave, oldest first.
    allowed: Vec<Model>,
    crashes: Vec<(Image, Vec<Model>)>,
    random: Rng,
}

impl Disk {
    fn present(&self) -> BTreeMap<String, String> {
        let names = self.directory.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        let file_of =
            |name: String| if name == MANIFEST_NAME { self.manifest.clone() } else { name };
        names
            .map(|name| name.into_string().unwrap())
            .map(|name| (name.clone(), file_of(name)))
            .collect()
    }

    fn torn(&mut self, synced: &[u8], written: &[u8]) -> Vec<u8> {
        let lengths =
            [synced.len(), written.len(), self.random.usize(synced.len()..=written.len())];
        let mut bytes = synced.to_vec();
        bytes.resize(lengths[self.random.usize(..3)], 0);
        let lost_share = [0.0, 0.1, 1.0][self.random.usize(..3)];
        for (sector, new) in bytes.chunks_mut(SECTOR).zip(written.chunks(SECTOR)) {
            if self.random.f32() >= lost_share {
                sector.copy_from_slice(&new[..sector.len()]);
            }
        }
        bytes
    }

    fn crash(&mut self) {
        let (present, mut image) = (self.present(), Image::new());
        for name in present.keys().chain(self.names.clone().keys()) {
            let names = if self.random.bool() { &present } else { &self.names };
            let Some(file) = names.get(name).cloned() else {
                image.remove(name);
                continue;
            };
            let synced = self.synced.get(&file).cloned().unwrap_or_default();
            let written = fs::read(self.directory.join(name))
                .ok()
                .filter(|_| present.get(name) == Some(&file));
            image.insert(name.clone(), self.torn(&synced, written.as_ref().unwrap_or(&synced)));
        }
        self.crashes.push((image, self.allowed.clone()));
    }

    fn before(&mut self, step: Step, name: &str) {
        // The files of a part that no manifest lists yet all tear to the same effect.
        let crashes =
            if name.ends_with(".log") { 6 } else { usize::from(!name.ends_with(".seg")) * 2 };
        (0..crashes + usize::from(step == Step::Remove)).for_each(|_| self.crash());
        match step {
            Step::Sync if name.is_empty() => self.names = self.present(),
            Step::Sync => {
                drop(self.synced.insert(name.into(), fs::read(self.directory.join(name)).unwrap()))
            }
            Step::Rename => {
                self.manifest =
                    self.present().into_keys().rfind(|name| name.ends_with("manifest.tmp")).unwrap()
            }
            _ => {}
        }
    }
}

/// Returns how many of the crashes lost a commit that had been acknowledged.
fn crash_throughout(sync: bool) -> usize {
    let folder = tempfile::tempdir().unwrap();
    let (directory, allowed) = (folder.path().to_owned(), vec![Model::new()]);
    let disk = Arc::new(Mutex::new(Disk {
        directory,
        allowed,
        random: Rng::with_seed(1),
        ..Disk::default()
    }));
    let watched = disk.clone();
    let hook = move |step, name: &str| {
        watched.lock().before(step, name);
        Ok(())
    };
    let forget_earlier = || {
        let mut disk = disk.lock();
        disk.allowed = vec![disk.allowed.pop().unwrap()];
        disk.crash();
    };
    watching(folder.path(), hook, || {
        let collection = options().sync(sync).open(folder.path()).unwrap();
        for action in script() {
            match action {
                Action::Commit(change) => {
                    let next = change.applied_to(disk.lock().allowed.last().unwrap());
                    disk.lock().allowed.push(next);
                    change.commit(&collection).unwrap();
                }
                Action::Wait => collection.wait().unwrap(),
                Action::Compact => collection.compact().unwrap(),
            }
            if sync {
                forget_earlier();
            }
        }
        collection.close().unwrap();
        forget_earlier();
    });
    let crashes = std::mem::take(&mut disk.lock().crashes);
    assert!(crashes.len() > 200);
    let lost = |(number, (image, allowed)): (usize, (Image, Vec<Model>))| {
        let found = recover(folder.path(), &image, number % 16 == 0);
        assert!(allowed.contains(&found), "crash {number} left {found:?}");
        !allowed.iter().rev().take(2).any(|recent| *recent == found)
    };
    crashes.into_iter().enumerate().map(lost).filter(|&lost| lost).count()
}

/// What is found in `image`. If `go_on`, also checks that it can be changed again.
fn recover(parent: &Path, image: &Image, go_on: bool) -> Model {
    let folder = tempfile::tempdir_in(parent).unwrap();
    image.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    let found =
        if image.contains_key(MANIFEST_NAME) { stored(folder.path()) } else { Model::new() };
    if go_on {
        let change = Change::upsert([1, 99], 9);
        change.commit(&options().open(folder.path()).unwrap()).unwrap();
        assert_eq!(stored(folder.path()), change.applied_to(&found));
        assert_no_leftovers(folder.path());
    }
    found
}

#[test]
fn a_power_loss_keeps_every_acknowledged_commit_and_no_half_of_one() {
    assert_eq!(crash_throughout(true), 0);
}

#[test]
fn without_syncs_a_power_loss_undoes_only_whole_last_commits() {
    assert!(crash_throughout(false) > 0, "the simulation never lost anything");
}
