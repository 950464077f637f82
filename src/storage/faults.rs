//! Lets tests watch each write, sync and rename, and make it fail. Those of a build are here.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parking_lot::Mutex;

pub(crate) use super::disk::Step;
use crate::{Builder, Error, Metric, Reader};

type Hook = Arc<Mutex<dyn FnMut(Step, &str) -> io::Result<()> + Send>>;

/// By directory, since builds run on their own threads and other tests run meanwhile.
static HOOKS: Mutex<Vec<(PathBuf, Hook)>> = Mutex::new(Vec::new());

pub(super) fn before(step: Step, path: &Path) -> io::Result<()> {
    let find = |(directory, hook): &(PathBuf, Hook)| {
        Some((path.strip_prefix(directory).ok()?, hook.clone()))
    };
    let found = HOOKS.lock().iter().find_map(find);
    found.map_or(Ok(()), |(name, hook)| hook.lock()(step, &name.to_string_lossy()))
}

/// Runs `work`, and calls `hook` with the file's name before each step in `directory`.
pub(crate) fn watching<T>(
    directory: &Path,
    hook: impl FnMut(Step, &str) -> io::Result<()> + Send + 'static,
    work: impl FnOnce() -> T,
) -> T {
    HOOKS.lock().push((directory.to_owned(), Arc::new(Mutex::new(hook))));
    let result = work();
    HOOKS.lock().retain(|watched| watched.0 != directory);
    result
}

/// Runs `work` with the steps that `fails` picks by number failing. Also returns all the steps.
pub(crate) fn failing<T>(
    directory: &Path,
    fails: impl Fn(usize) -> bool + Send + 'static,
    work: impl FnOnce() -> T,
) -> (T, Vec<(Step, String)>) {
    let steps = Arc::new(Mutex::new(Vec::new()));
    let seen = steps.clone();
    let hook = move |step, name: &str| {
        let mut seen = seen.lock();
        seen.push((step, name.to_owned()));
        if fails(seen.len() - 1) { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    };
    let result = watching(directory, hook, work);
    (result, std::mem::take(&mut steps.lock()))
}

fn build(
    directory: &Path,
    rows: usize,
    fail_at: usize,
) -> (crate::Result<()>, Vec<(Step, String)>) {
    let vectors: Vec<_> = (0..rows).map(|row| [row as f32]).collect();
    let builder = Builder::new(Metric::L2).shards(2).threads(1);
    failing(directory, move |step| step == fail_at, || builder.build(&vectors, directory).map(drop))
}

#[test]
fn a_failure_at_any_step_leaves_one_whole_index() {
    let folder = tempfile::tempdir().unwrap();
    build(folder.path(), 10, usize::MAX).0.unwrap();
    let steps = build(folder.path(), 10, usize::MAX).1;
    let rename = steps.iter().position(|step| step.0 == Step::Rename).unwrap();
    for (fail_at, (step, name)) in steps.iter().enumerate() {
        let result = build(folder.path(), 20, fail_at).0;
        // An old file that stays is only clutter.
        assert_eq!(
            matches!(result, Err(Error::Io { .. })),
            *step != Step::Remove,
            "{step:?} {name}"
        );
        let reader = Reader::open(folder.path()).unwrap();
        reader.verify().unwrap();
        assert_eq!(reader.len(), if fail_at <= rename { 10 } else { 20 }, "{step:?} {name}");
        drop(reader);
        build(folder.path(), 10, usize::MAX).0.unwrap();
        assert_eq!(folder.path().read_dir().unwrap().count(), 5);
    }
}

#[test]
fn everything_is_durable_before_the_rename_and_the_rename_before_any_removal() {
    let folder = tempfile::tempdir().unwrap();
    build(folder.path(), 10, usize::MAX).0.unwrap();
    let steps = build(folder.path(), 10, usize::MAX).1;
    let rename = steps.iter().position(|step| step.0 == Step::Rename).unwrap();
    let directory_sync = (Step::Sync, String::new());
    assert_eq!([&steps[rename - 1], &steps[rename + 1]], [&directory_sync; 2]);
    assert!(steps[rename + 2..].iter().map(|step| step.0).eq([Step::Remove; 4]));
    let files: Vec<_> = steps[..rename - 1].chunk_by(|a, b| a.1 == b.1).collect();
    assert_eq!(files.len(), 5);
    assert!(
        files.iter().all(|file| file[0].0 == Step::Create && file[file.len() - 1].0 == Step::Sync)
    );
}
