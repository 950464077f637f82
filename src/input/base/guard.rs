//! Contains the panics of other crates' parsers.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::batch::Batch;
use super::fault::{Fault, Parsed, refuse};
use super::part::{Part, Remarks};

/// Runs `parse`, which may panic on a damaged file. The caller drops its state after any error.
pub(crate) fn guarded<T>(parse: impl FnOnce() -> Parsed<T>) -> Parsed<T> {
    catch_unwind(AssertUnwindSafe(parse))
        .unwrap_or_else(|_| refuse!("the file is damaged: its parser gave up"))
}

/// For `map_err`. A parser's message may quote the file, so it is escaped.
pub(crate) fn unreadable(error: impl ToString) -> Fault {
    let message: String = error.to_string().chars().take(300).collect();
    Fault::Problem(format!("damaged or unsupported: {}", message.escape_debug()))
}

/// A reader whose every call is [`guarded`].
pub(crate) struct Guarded<P>(P);

impl<P: Part + 'static> Guarded<P> {
    pub fn open(open: impl FnOnce() -> Parsed<P>) -> Parsed<Box<dyn Part>> {
        Ok(Box::new(Self(guarded(open)?)))
    }
}

impl<P: Part> Part for Guarded<P> {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        guarded(|| self.0.next_batch(remarks))
    }

    fn rows(&self) -> Option<u64> {
        self.0.rows()
    }

    fn dimensions(&self) -> Option<usize> {
        self.0.dimensions()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_an_error() {
        let result: Parsed<()> = guarded(|| panic!("index out of bounds"));
        assert!(matches!(result, Err(Fault::Problem(problem)) if problem.contains("damaged")));
    }
}
