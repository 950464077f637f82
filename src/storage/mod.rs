//! The index directory: mapping its files, and publishing new ones atomically.

#![allow(unsafe_code)]

#[cfg(feature = "build")]
mod buffer;
#[cfg(feature = "build")]
mod directory;
#[cfg(feature = "build")]
mod disk;
#[cfg(feature = "build")]
mod draft;
#[cfg(all(test, feature = "build"))]
pub(crate) mod faults;
#[cfg(feature = "input")]
mod heap;
#[cfg(feature = "build")]
mod inventory;
#[cfg(feature = "build")]
mod lock;
mod log;
#[cfg(feature = "build")]
mod log_writer;
mod mapping;
mod pages;
mod paging;
mod read_ahead;
mod segment;
#[cfg(feature = "build")]
mod spill;
#[cfg(feature = "build")]
mod sync;
#[cfg(feature = "build")]
mod writer;

#[cfg(feature = "build")]
pub(crate) use buffer::Buffer;
#[cfg(feature = "build")]
pub(crate) use directory::Directory;
#[cfg(feature = "build")]
pub(crate) use draft::Draft;
#[cfg(feature = "input")]
pub(crate) use heap::release_freed_memory;
pub(crate) use log::{log_ends_at, read_log};
#[cfg(feature = "build")]
pub(crate) use log_writer::LogWriter;
pub use mapping::Access;
pub(crate) use mapping::Shared;
#[cfg(feature = "arrow")]
pub(crate) use mapping::map_input;
pub(crate) use pages::favour;
pub(crate) use paging::{Fit, Paging};
pub(crate) use read_ahead::ReadAhead;
pub(crate) use segment::{SegmentFile, read_manifest};
#[cfg(feature = "build")]
pub(crate) use spill::{Filler, Plain, SpillFile, Tape};
#[cfg(all(feature = "cli-lite", not(test)))]
pub(crate) use sync::sync;
#[cfg(feature = "build")]
pub(crate) use writer::FileWriter;
