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

mod batch;
mod bin;
mod column;
mod element;
mod fault;
mod files;
mod format;
#[cfg(any(feature = "hdf5", feature = "parquet"))]
mod guard;
#[cfg(feature = "hdf5")]
mod hdf5;
mod ids;
mod layout;
mod matrix;
mod names;
mod npy;
mod options;
#[cfg(feature = "parquet")]
mod parquet;
mod part;
mod source;
mod stream;
mod text;
mod truth;
mod vecs;

pub use batch::Batch;
pub use format::Format;
pub use ids::read_ids;
pub use options::{Options, Role};
pub use source::{Source, read};
pub use truth::{Truth, read_truth};

use crate::format::MAX_DIMENSIONS;
