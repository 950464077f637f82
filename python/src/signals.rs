//! Lets Ctrl-C reach a batch that runs without the GIL.

use std::sync::{Mutex, OnceLock};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// Seems immediate, and is long beside the wait for the GIL.
const POLL: Duration = Duration::from_millis(100);

pub struct Signals {
    /// Python runs signal handlers only on the thread that called it, which takes part in the batch.
    caller: ThreadId,
    last_poll: Mutex<Instant>,
    raised: OnceLock<PyErr>,
}

impl Signals {
    pub fn new() -> Self {
        let (caller, last_poll) = (std::thread::current().id(), Mutex::new(Instant::now()));
        Self { caller, last_poll, raised: OnceLock::new() }
    }

    /// Whether a signal's handler has raised an exception.
    pub fn poll(&self) -> bool {
        if std::thread::current().id() == self.caller
            && let Ok(mut last_poll) = self.last_poll.lock()
            && last_poll.elapsed() >= POLL
        {
            if let Err(raised) = Python::attach(|py| py.check_signals()) {
                self.raised.get_or_init(|| raised);
            }
            *last_poll = Instant::now();
        }
        self.raised.get().is_some()
    }

    pub fn check(&self, py: Python) -> PyResult<()> {
        self.raised.get().map_or(Ok(()), |raised| Err(raised.clone_ref(py)))
    }
}
