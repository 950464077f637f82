//! Reads users' vector files: binary matrices, NumPy arrays, text tables, Parquet and HDF5.
//!
//! [`Source`] streams rows in batches of a few megabytes, so files may be larger than memory.
//! [`read`] takes everything at once. `docs/inputs.md` has the rules of each format.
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

// Each module uses only those of the groups above it.
mod base;

mod columns;

mod spelling;

mod binary;
mod text;

#[cfg(feature = "hdf5")]
mod arrays;
#[cfg(feature = "parquet")]
mod arrow;

mod folder;
mod ids;
mod open;
mod truth;

mod source;

pub use base::{Batch, Format, Options, Role};
pub use ids::read_ids;
pub use source::{Source, read};
pub use truth::{Truth, read_truth};
