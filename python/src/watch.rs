//! Long calls run on a thread of their own, so that the caller's can report progress and hear Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use nearcut::Progress;
use pyo3::prelude::*;

use crate::errors::exception;

/// Short enough that Ctrl-C and a progress bar seem immediate.
const POLL: Duration = Duration::from_millis(50);

/// What the building thread and the calling one share.
#[derive(Default)]
pub struct Watch {
    cancelled: AtomicBool,
    reports: Mutex<Vec<Progress>>,
}

impl Watch {
    /// Makes `builder` report to this watch, and stop when it says so.
    pub fn attend(self: &Arc<Self>, builder: nearcut::Builder) -> nearcut::Builder {
        let (listener, reporter) = (self.clone(), self.clone());
        builder.cancel_when(move || listener.cancelled.load(Ordering::Relaxed)).progress(
            move |report| {
                reporter.reports.lock().unwrap_or_else(PoisonError::into_inner).push(report)
            },
        )
    }

    fn relay(&self, py: Python, progress: Option<&Bound<PyAny>>) -> PyResult<()> {
        py.check_signals()?;
        let reports =
            std::mem::take(&mut *self.reports.lock().unwrap_or_else(PoisonError::into_inner));
        let Some(progress) = progress else { return Ok(()) };
        reports.iter().try_for_each(|report| {
            progress.call1((report.stage.name(), report.done, report.total)).map(drop)
        })
    }

    pub fn run<T: Send>(
        &self,
        py: Python,
        progress: Option<&Bound<PyAny>>,
        build: impl FnOnce() -> nearcut::Result<T> + Send,
    ) -> PyResult<T> {
        let (caller, finished) = (std::thread::current(), AtomicBool::new(false));
        std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().spawn_scoped(scope, || {
                let built = build();
                finished.store(true, Ordering::Release);
                caller.unpark();
                built
            })?;
            let mut relayed = Ok(());
            while relayed.is_ok() && !finished.load(Ordering::Acquire) && !worker.is_finished() {
                py.detach(|| std::thread::park_timeout(POLL));
                relayed = self.relay(py, progress);
            }
            self.cancelled.store(relayed.is_err(), Ordering::Relaxed);
            let built = py
                .detach(|| worker.join())
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            // A collection goes on after a cancelled call.
            self.cancelled.store(false, Ordering::Relaxed);
            relayed.and_then(|()| self.relay(py, progress))?;
            built.map_err(exception)
        })
    }
}
