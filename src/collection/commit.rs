//! Makes a transaction durable: by a record, by a new log, or by a new part.

use std::sync::Arc;

use super::policy::{Policy, Sizes, rows_weight, weight};
use super::rebuild::Rebuild;
use super::staged::Staged;
use super::store::{Form, Locked, Store};
use crate::Result;
use crate::format::{Commit, Rows};
use crate::read::checkpoint::Checkpoint;
use crate::read::{Snapshot, next_id_after};

impl Store {
    pub fn commit(self: &Arc<Self>, staged: &mut Staged) -> Result<()> {
        let rows = staged.take_rows();
        let mut state = self.lock()?;
        let snapshot = self.snapshot();
        // A number that was given out and deleted within the transaction is in no record.
        let is_in_record = staged.schema == snapshot.schema()
            && staged.next_id == next_id_after(snapshot.next_id(), &rows.ids);
        if is_in_record && rows.len() == 0 && staged.removed.is_empty() {
            return Ok(());
        }
        let (commit, limit) =
            (Commit { rows, ..staged.deletions(&snapshot) }, self.config.policy.log_limit);
        let fits = is_in_record && state.log_weight + weight(&commit) <= limit;
        if let Some(log) = state.log.take_if(|_| fits) {
            self.append(&mut state, log, commit)?;
        } else {
            let Commit { deletions, rows } = commit;
            let less = (*snapshot).clone().apply(Commit { deletions, rows: Rows::default() })?;
            let mut checkpoint = staged.checkpoint_of(&less);
            // A log that stayed nearly full would be rewritten at every commit.
            if rows_weight(&checkpoint.log) + rows_weight(&rows) <= limit / 2 {
                checkpoint.log.append(rows);
                self.publish(&mut state, checkpoint, Form::WithLog)?;
            } else {
                drop((snapshot, less, checkpoint));
                self.seal(&mut state, staged, rows)?;
            }
        }
        self.rouse_merger(&mut state);
        Ok(())
    }

    /// Builds a part of the log and `rows`, on the writer's time, and commits by publishing it.
    fn seal(&self, state: &mut Locked, staged: &Staged, rows: Rows) -> Result<()> {
        self.catch_up(state)?;
        let less = |snapshot: &Snapshot| snapshot.clone().apply(staged.deletions(snapshot));
        let source = less(&self.snapshot())?;
        let (sizes, beside_merge) = (Sizes::of(&source), state.merging);
        let first = match beside_merge {
            true => sizes.parts.len(),
            false => Policy::first_to_absorb(&sizes, sizes.log + rows.len()),
        };
        let rebuild =
            Rebuild { source, first, with_log: true, schema: staged.schema, beside_merge };
        let built = self.build(state, &rebuild, rows)?;
        let current = less(&self.snapshot())?;
        let checkpoint = rebuild.install(&built, &current, staged.checkpoint_of(&current))?;
        self.publish(state, checkpoint, Form::WithLog).map(drop)
    }
}

impl Staged {
    fn checkpoint_of(&self, snapshot: &Snapshot) -> Checkpoint {
        Checkpoint { schema: self.schema, next_id: self.next_id, ..snapshot.checkpoint() }
    }
}
