//! Tests that fail each write, sync and rename of a build in turn, and check their order.

use std::io;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;

use super::disk::Step;
use crate::{Builder, Error, Metric, Reader};

struct Script {
    directory: PathBuf,
    fail_at: usize,
    steps: Vec<(Step, String)>,
}

/// By directory, since builds run on their own threads and other tests run meanwhile.
static SCRIPTS: Mutex<Vec<Script>> = Mutex::new(Vec::new());

pub(super) fn before(step: Step, path: &Path) -> io::Result<()> {
    for script in SCRIPTS.lock().iter_mut() {
        if let Ok(name) = path.strip_prefix(&script.directory) {
            script.steps.push((step, name.to_string_lossy().into_owned()));
            if script.steps.len() - 1 == script.fail_at {
                return Err(io::ErrorKind::StorageFull.into());
            }
        }
    }
    Ok(())
}

fn build(
    directory: &Path,
    rows: usize,
    fail_at: usize,
) -> (crate::Result<()>, Vec<(Step, String)>) {
    SCRIPTS.lock().push(Script { directory: directory.to_owned(), fail_at, steps: Vec::new() });
    let vectors: Vec<_> = (0..rows).map(|row| [row as f32]).collect();
    let result = Builder::new(Metric::L2).shards(2).threads(1).build(&vectors, directory);
    let steps = SCRIPTS
        .lock()
        .extract_if(.., |script| script.directory == directory)
        .flat_map(|script| script.steps)
        .collect();
    (result.map(drop), steps)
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
