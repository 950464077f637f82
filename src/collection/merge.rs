//! Runs merges: on a background thread, or on that of a caller who would have to wait for one.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::MutexGuard;

use super::policy::{Merge, Sizes};
use super::rebuild::{Built, Rebuild};
use super::store::{Form, Locked, State, Store, closed};
use crate::format::Rows;
use crate::{Error, Result};

/// A merge that can wait pauses for as long as the last build took, so that a trickle of commits
/// keeps the CPU at most half busy. But searches slow down meanwhile, so never for longer than this.
const MAX_PAUSE: Duration = Duration::from_secs(5);
/// A merge that failed is not tried again in the background for this long, nor for several times
/// as long as it ran, since a full disk tends to stay full.
const RETRY_AFTER: Duration = Duration::from_secs(10);
const RETRY_AFTER_RUNS: u32 = 4;
/// After a merge is stopped, time for whoever stopped it to start their own.
const HANDOVER: Duration = Duration::from_secs(1);

/// Lets a caller stop a background merge whose work it would only repeat.
pub(super) struct Background {
    parts: Range<usize>,
    /// If not, it is itself the merge that brings the index to rest.
    urgent: bool,
    superseded: Arc<AtomicBool>,
}

impl Store {
    /// Builds with the lock released. The caller must publish before it releases that again.
    pub fn build(&self, state: &mut Locked, rebuild: &Rebuild, rows: Rows) -> Result<Built> {
        state.merging |= !rebuild.beside_merge;
        state.builds += 1;
        let start = Instant::now();
        let mut builder = self.config.builder.clone();
        if let Some(background) = state.background.as_ref().filter(|_| !rebuild.beside_merge) {
            let superseded = background.superseded.clone();
            builder = builder.also_cancel_when(move || superseded.load(Ordering::Relaxed));
        }
        let build = AssertUnwindSafe(|| rebuild.build(builder, &self.directory, rows));
        let built = MutexGuard::unlocked(state, || catch_unwind(build));
        if !rebuild.beside_merge {
            (state.merging, state.background) = (false, None);
        }
        state.builds -= 1;
        state.pause_until =
            Instant::now() + self.config.policy.pause + start.elapsed().min(MAX_PAUSE);
        self.builds_changed.notify_all();
        // A user's callback may panic, and others must not wait for ever on this build.
        built.unwrap_or_else(|_| Err(Error::argument("merge", "the build panicked")))
    }

    /// No other may be running.
    fn merge(&self, state: &mut Locked, merge: Merge, form: Form) -> Result<()> {
        let source = (*self.snapshot()).clone();
        let (schema, with_log) = (source.schema(), !merge.urgent);
        let rebuild = Rebuild { source, first: merge.first, with_log, schema, beside_merge: false };
        let built = self.build(state, &rebuild, Rows::default())?;
        let current = self.snapshot();
        let checkpoint = rebuild.install(&built, &current, current.checkpoint())?;
        let draft = self.publish(state, checkpoint, form)?;
        // Unmapping and removing large files takes long enough to be felt by a commit.
        state.builds += 1;
        MutexGuard::unlocked(state, || drop((rebuild, current, built, draft)));
        state.builds -= 1;
        self.builds_changed.notify_all();
        Ok(())
    }

    fn wait_for_builds(&self, state: &mut Locked) -> Result<()> {
        self.builds_changed.wait_while(state, |state| state.builds > 0);
        if state.closed { Err(closed()) } else { Ok(()) }
    }

    /// Slows a writer that is about to seal a part, if it has outrun the merges.
    pub fn catch_up(&self, state: &mut Locked) -> Result<()> {
        let policy = &self.config.policy;
        loop {
            let sizes = Sizes::of(&self.snapshot());
            let needed = policy.urgent(&sizes).filter(|_| policy.is_behind(&sizes));
            // A memory budget is for one build at a time.
            let must_wait = needed.is_some() || self.config.builder.has_memory_budget();
            match needed {
                _ if must_wait && state.builds > 0 => self.wait_for_builds(state)?,
                Some(merge) => self.merge(state, merge, Form::WithLog)?,
                None => return Ok(()),
            }
        }
    }

    /// Runs the merge that brings the index to rest, after any that is under way.
    pub fn settle(&self, state: &mut Locked) -> Result<()> {
        if let Some(Background { parts, urgent: true, superseded }) = &state.background
            && self.config.policy.supersedes(&Sizes::of(&self.snapshot()), parts)
        {
            superseded.store(true, Ordering::Relaxed);
        }
        self.wait_for_builds(state)?;
        // One merge is enough unless other threads go on committing, and then none would be.
        let due = self.config.policy.to_rest(&Sizes::of(&self.snapshot()));
        let merged = due.map_or(Ok(()), |merge| self.merge(state, merge, Form::WithLog));
        merged.and(state.failure.take().map_or(Ok(()), Err))
    }

    pub fn compact(&self) -> Result<()> {
        let mut state = self.lock()?;
        if let Some(background) = &state.background {
            background.superseded.store(true, Ordering::Relaxed);
        }
        self.wait_for_builds(&mut state)?;
        let snapshot = self.snapshot();
        if snapshot.files.manifest.changes.is_none() {
            return Ok(());
        }
        let checkpoint = snapshot.checkpoint();
        if checkpoint.is_plain() {
            return self.publish(&mut state, checkpoint, Form::PlainIfPossible).map(drop);
        }
        drop((snapshot, checkpoint));
        self.merge(&mut state, Merge { first: 0, urgent: false }, Form::PlainIfPossible)
    }

    /// The next merge for the background, and the time before which it must not start.
    fn next_merge(&self, state: &State) -> Option<(Merge, Instant)> {
        let (policy, sizes) = (&self.config.policy, Sizes::of(&self.snapshot()));
        let urgent = policy.urgent(&sizes).map(|merge| (merge, state.retry_at));
        urgent.or_else(|| Some((policy.to_rest(&sizes)?, state.retry_at.max(state.pause_until))))
    }

    /// Tells the background thread if there is work for it, and starts it on the first occasion.
    pub fn rouse_merger(self: &Arc<Self>, state: &mut State) {
        let Some((merge, _)) = self.next_merge(state) else { return };
        if state.merger.is_none() {
            let (store, thread) =
                (self.clone(), std::thread::Builder::new().name("nearcut-merge".into()));
            // If the system has no thread to give, writers merge once they are behind.
            state.merger = thread.spawn(move || store.merge_in_background()).ok();
        }
        if merge.urgent && !state.merging || std::mem::take(&mut state.merger_is_idle) {
            self.builds_changed.notify_all();
        }
    }

    /// Merges for the background thread, which has nobody to return an error to.
    fn try_merge(&self, state: &mut Locked, merge: Merge) {
        let parts = merge.first..self.snapshot().parts.len();
        state.background =
            Some(Background { parts, urgent: merge.urgent, superseded: Arc::default() });
        let start = Instant::now();
        match self.merge(state, merge, Form::WithLog) {
            Ok(()) => {}
            Err(Error::Cancelled) => state.retry_at = Instant::now() + HANDOVER,
            Err(error) => {
                log::warn!("a background merge failed, and lost nothing: {error}");
                state.retry_at =
                    Instant::now() + RETRY_AFTER.max(start.elapsed() * RETRY_AFTER_RUNS);
                state.failure = Some(error);
            }
        }
    }

    fn merge_in_background(&self) {
        let Ok(mut state) = self.lock() else { return };
        while !state.closed {
            match self.next_merge(&state).filter(|_| state.builds == 0) {
                Some((merge, start)) if start <= Instant::now() => {
                    self.try_merge(&mut state, merge)
                }
                Some((_, start)) => drop(self.builds_changed.wait_until(&mut state, start)),
                None => {
                    state.merger_is_idle = state.builds == 0;
                    self.builds_changed.wait(&mut state);
                }
            }
        }
    }
}
