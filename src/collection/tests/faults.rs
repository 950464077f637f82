//! Each write, sync, rename and removal fails in turn.

use std::path::Path;

use super::{Action, Model, assert_no_leftovers, contents, options, script, stored};
use crate::Error;
use crate::storage::faults::{Step, failing};

/// Runs the script through any failures. Returns what was acknowledged, and the number of errors.
fn run(directory: &Path) -> (Model, usize) {
    let (mut model, mut errors) = (Model::new(), 0);
    let Ok(collection) = options().open(directory) else { return (model, 1) };
    for action in script() {
        let result = match &action {
            Action::Commit(change) => {
                change.commit(&collection).map(|()| model = change.applied_to(&model))
            }
            Action::Wait => collection.wait(),
            Action::Compact => collection.compact(),
        };
        assert!(matches!(result, Ok(()) | Err(Error::Io { .. })), "{result:?}");
        if result.is_err() {
            errors += 1;
            assert_eq!(contents(&collection.reader()), model);
        }
    }
    assert_eq!(contents(&collection.reader()), model);
    (model, errors + usize::from(collection.close().is_err()))
}

fn steps() -> Vec<(Step, String)> {
    let folder = tempfile::tempdir().unwrap();
    let ((_, errors), steps) = failing(folder.path(), |_| false, || run(folder.path()));
    assert_eq!(errors, 0);
    steps
}

/// The writes and syncs of a part's files are alike, and a build's own tests fail each.
fn is_distinct(steps: &[(Step, String)], at: usize) -> bool {
    let name = &steps[at].1;
    !name.contains("router") && !name.contains("overlap")
}

#[test]
fn a_failure_at_any_step_is_reported_and_the_acknowledged_commits_stand() {
    let steps = steps();
    assert!(
        steps.iter().filter(|step| step.0 == Step::Sync && step.1.ends_with(".log")).count() > 8
    );
    for fail_at in (0..steps.len()).filter(|&at| is_distinct(&steps, at)) {
        let folder = tempfile::tempdir().unwrap();
        let ((model, errors), steps) =
            failing(folder.path(), move |at| at == fail_at, || run(folder.path()));
        let step = &steps[fail_at];
        // An old file that stays is only clutter.
        assert_eq!(errors, usize::from(step.0 != Step::Remove), "{step:?}");
        let reopened = options().open(folder.path()).unwrap();
        assert_eq!(stored(folder.path()), model, "{step:?}");
        drop(reopened);
        assert_no_leftovers(folder.path());
    }
}

#[test]
fn a_disk_that_stays_full_leaves_the_last_commit() {
    let steps = steps();
    // After a failed sync of what is already visible, nothing can be undone without the disk.
    let is_undone = |&at: &usize| {
        let is_append = steps[at].1.ends_with(".log") && steps[at].0 == Step::Sync;
        !is_append && steps[at - 1].0 != Step::Rename
    };
    for full_from in (25..steps.len()).filter(is_undone).step_by(5) {
        let folder = tempfile::tempdir().unwrap();
        let ((model, _), _) =
            failing(folder.path(), move |at| at >= full_from, || run(folder.path()));
        assert_eq!(stored(folder.path()), model, "{:?}", steps[full_from]);
    }
}
