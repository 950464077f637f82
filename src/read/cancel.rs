//! Stops a batch before it is done.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Error, Result};

#[derive(Default)]
pub(super) struct Cancel<'a> {
    pub condition: Option<Box<dyn Fn() -> bool + Send + Sync + 'a>>,
    /// Once one thread has skipped work, the results are void whatever the condition says later.
    met: AtomicBool,
}

impl Cancel<'_> {
    pub fn may_continue(&self) -> bool {
        if self.condition.as_ref().is_some_and(|condition| condition()) {
            self.met.store(true, Ordering::Relaxed);
        }
        !self.met.load(Ordering::Relaxed)
    }

    /// Refuses `results` if any work was skipped.
    pub fn unless_met<T>(&self, results: T) -> Result<T> {
        if self.met.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(results) }
    }
}
