//! What the threads of a collection share, and how a new manifest replaces the old.

use std::sync::Arc;
use std::thread::{self, JoinHandle, ThreadId};
use std::time::Instant;

use arc_swap::ArcSwap;
use parking_lot::{Condvar, Mutex, MutexGuard};

use super::merge::Background;
use super::policy::{Policy, rows_weight, weight};
use crate::format::{Commit, OptionRecord};
use crate::read::Snapshot;
use crate::read::checkpoint::Checkpoint;
use crate::storage::{Directory, Draft, LogWriter};
use crate::{Builder, Error, OpenOptions, Result};

pub(super) struct Config {
    /// With the options of the index.
    pub builder: Builder,
    pub recorded: Vec<OptionRecord>,
    pub sync: bool,
    pub policy: Policy,
}

pub(super) struct Store {
    pub directory: Arc<Directory>,
    pub config: Config,
    /// The last commit. It is replaced under the lock of `state`, but read without any, so that
    /// neither a slow disk nor a fork can hold up a reader.
    snapshot: ArcSwap<Snapshot>,
    state: Mutex<State>,
    /// Signalled when a build ends, a merge falls due, or the collection closes.
    pub builds_changed: Condvar,
    turn_ended: Condvar,
}

pub(super) type Locked<'a> = MutexGuard<'a, State>;

pub(super) struct State {
    /// `None` until this collection has started a log of its own, and after a write to it failed.
    pub log: Option<LogWriter>,
    /// What has gone into the log, against [`Policy::log_limit`].
    pub log_weight: usize,
    /// The thread whose transaction is open.
    turn: Option<ThreadId>,
    /// Whether a build is running that may replace parts. Only one does at a time.
    pub merging: bool,
    /// That one, and any seal beside it.
    pub builds: usize,
    /// The merge that the background thread is running.
    pub background: Option<Background>,
    /// No merge that can wait starts before this.
    pub pause_until: Instant,
    /// Nor does any in the background before this, after one has failed.
    pub retry_at: Instant,
    /// Why a background merge failed, until that is reported.
    pub failure: Option<Error>,
    pub merger: Option<JoinHandle<()>>,
    /// Whether it found nothing due, and so waits without a deadline.
    pub merger_is_idle: bool,
    pub closed: bool,
    /// Whether the directory may show a manifest whose commit was reported as failed.
    in_doubt: bool,
}

/// Whether a new manifest may leave out the log, and so be one that any release reads.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    WithLog,
    PlainIfPossible,
}

pub(super) fn closed() -> Error {
    Error::argument("collection", "it has been closed")
}

impl Store {
    pub fn new(directory: Arc<Directory>, config: Config, snapshot: Snapshot) -> Self {
        let state = State {
            log: None,
            log_weight: 0,
            turn: None,
            merging: false,
            builds: 0,
            background: None,
            pause_until: Instant::now() + config.policy.pause,
            retry_at: Instant::now(),
            failure: None,
            merger: None,
            merger_is_idle: false,
            closed: false,
            in_doubt: false,
        };
        let (snapshot, state) = (ArcSwap::from_pointee(snapshot), Mutex::new(state));
        let (builds_changed, turn_ended) = Default::default();
        Self { directory, config, snapshot, state, builds_changed, turn_ended }
    }

    pub fn snapshot(&self) -> Arc<Snapshot> {
        self.snapshot.load_full()
    }

    /// The lock shows that no other commit came between.
    pub fn show(&self, _: &mut State, snapshot: Snapshot) {
        self.snapshot.store(Arc::new(snapshot));
    }

    pub fn lock(&self) -> Result<Locked<'_>> {
        // Checked first, since the child of a fork may have inherited the lock as held.
        if self.directory.is_inherited() {
            let problem = "it was opened before a fork, and only the parent may change it";
            return Err(Error::argument("collection", problem));
        }
        Some(self.state.lock()).filter(|state| !state.closed).ok_or_else(closed)
    }

    pub fn take_turn(&self) -> Result<()> {
        let (mut state, this) = (self.lock()?, thread::current().id());
        if state.turn == Some(this) {
            return Err(Error::argument("transaction", "this thread has one open already"));
        }
        self.turn_ended.wait_while(&mut state, |state| state.turn.is_some() && !state.closed);
        if state.closed {
            return Err(closed());
        }
        state.turn = Some(this);
        Ok(())
    }

    pub fn end_turn(&self) {
        if let Ok(mut state) = self.lock() {
            state.turn = None;
            self.turn_ended.notify_one();
        }
    }

    /// Makes `checkpoint` the index, under a new manifest. Dropping the draft that is returned
    /// removes the files that this replaced.
    pub fn publish(&self, state: &mut State, checkpoint: Checkpoint, form: Form) -> Result<Draft> {
        let published = self.try_publish(state, checkpoint, form);
        if published.is_err() && state.in_doubt {
            // If this fails too, the next commit or the closing tries again.
            let _ = self.try_publish(state, self.snapshot().checkpoint(), Form::WithLog);
        }
        published
    }

    fn try_publish(
        &self,
        state: &mut State,
        mut checkpoint: Checkpoint,
        form: Form,
    ) -> Result<Draft> {
        checkpoint.options = Some(self.config.recorded.clone());
        let (draft, parts) = (self.directory.draft(), checkpoint.parts.clone());
        let log_weight = rows_weight(&checkpoint.log);
        let (mut manifest, log) = match form == Form::PlainIfPossible && checkpoint.is_plain() {
            true => (checkpoint.plain_manifest(&draft), None),
            false => checkpoint.write(&draft).map(|(manifest, log)| (manifest, Some(log)))?,
        };
        manifest.bytes = manifest.to_bytes().len() as u64;
        // Read back, so that this process sees what any other will, and before it is too late to fail.
        let snapshot = Snapshot::open(
            draft.directory(),
            draft.directory(),
            manifest.clone(),
            &OpenOptions::new(),
            &parts,
        )?;
        (state.log, state.in_doubt) = (None, true);
        draft.publish(&mut manifest)?;
        (state.log, state.in_doubt, state.log_weight) = (log, false, log_weight);
        self.show(state, snapshot);
        Ok(draft)
    }

    /// Appends to the log. If that fails, its record may yet be on the disk, so the log is replaced.
    pub fn append(&self, state: &mut State, log: LogWriter, commit: Commit) -> Result<()> {
        let log = log.append(&commit, self.config.sync).inspect_err(|_| {
            state.in_doubt = true;
            let _ = self.try_publish(state, self.snapshot().checkpoint(), Form::WithLog);
        })?;
        let (log_end, log_length) = (log.end, log.file_length);
        state.log_weight += weight(&commit);
        let snapshot =
            Snapshot { log_end, log_length, ..(*self.snapshot()).clone() }.apply(commit)?;
        state.log = Some(log);
        self.show(state, snapshot);
        Ok(())
    }

    pub fn close(&self) -> Result<()> {
        let Ok(mut state) = self.lock() else { return Ok(()) };
        let settled = self.settle(&mut state);
        self.builds_changed.wait_while(&mut state, |state| state.builds > 0);
        if std::mem::replace(&mut state.closed, true) {
            return Ok(());
        }
        let snapshot = self.snapshot();
        let listed = snapshot.files.manifest.changes.map_or(0, |changes| changes.log.length);
        let mut sealed = Ok(());
        if state.in_doubt || snapshot.log_length != listed {
            sealed = self.publish(&mut state, snapshot.checkpoint(), Form::WithLog).map(drop);
        }
        state.log = None;
        self.directory.unlock();
        let merger = state.merger.take();
        drop(state);
        self.builds_changed.notify_all();
        self.turn_ended.notify_all();
        merger.map(JoinHandle::join);
        sealed.and(settled)
    }
}
