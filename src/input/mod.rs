//! Reads users' vector files: binary matrices, named arrays, tables and JSON.
//!
//! [`Source`] streams rows in batches of a few megabytes, so files may be larger than memory.
//! [`read`] takes everything at once. `docs/inputs.md` lists the formats.
//!
//! ```
//! use nearcut::input::{self, Options};
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("base.u8bin");
//! # std::fs::write(&path, [2, 0, 0, 0, 3, 0, 0, 0, 1, 2, 3, 4, 5, 6])?;
//! let batch = input::read(&[path], &Options::default())?;
//! assert_eq!((batch.rows(), batch.dimensions), (2, 3));
//! assert_eq!(batch.values[3..], [4.0, 5.0, 6.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// What the optional formats share is not worth a condition on each item.
#![cfg_attr(not(feature = "formats"), allow(dead_code, unused_imports))]

// Each module uses only those of the groups above it.
mod base;

mod columns;

mod spelling;

mod binary;
mod text;

mod arrays;
#[cfg(feature = "arrow")]
mod arrow;

mod export;
mod ids;
mod truth;

mod agreement;
mod folder;
mod open;

mod preview;

mod source;

#[cfg(feature = "arrow")]
pub use arrow::attributes_from_arrow;
pub use base::{AttributeColumns, Batch, Format, Options, Role};
pub use ids::read_ids;
pub use source::{Source, read};
pub use truth::{Truth, read_truth};
