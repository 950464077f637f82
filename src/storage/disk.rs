//! Every change to the disk goes through here, so that tests can watch it and make it fail.

use std::io;
use std::path::Path;

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    Create,
    Write,
    Sync,
    Rename,
    Remove,
}

impl Step {
    pub fn run<T>(self, path: &Path, call: impl FnOnce() -> io::Result<T>) -> Result<T> {
        #[cfg(test)]
        super::faults::before(self, path).map_err(Error::io(path))?;
        call().map_err(Error::io(path))
    }
}
