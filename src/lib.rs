//! An embedded vector index: built offline, mapped read-only, searched in place.

mod error;
mod id;
#[cfg(any(test, feature = "build"))]
mod random;

#[cfg(feature = "build")]
mod partition;

#[cfg(feature = "input")]
pub mod input;

pub use error::{Error, Result};
pub use id::Id;
