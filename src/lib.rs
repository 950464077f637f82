//! An embedded vector index: a directory that is mapped and searched in place.
//!
//! A [`Builder`] writes the directory, and a [`Collection`] changes it. A [`Reader`] maps it and
//! answers queries without loading it. Queries ask for a recall, and the index knows what that takes.
//!
//! ```
//! use nearcut::{Builder, Metric, Reader};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("index");
//! let vectors: Vec<[f32; 2]> = (0..1000).map(|row| [row as f32, 1.0]).collect();
//! Builder::new(Metric::L2).build(&vectors, &path)?;
//!
//! let reader = Reader::open(&path)?;
//! let hits = reader.query(&[41.9, 1.0]).k(3).recall(0.99).run()?;
//! assert_eq!(hits[0].id, 42);
//! # Ok::<(), nearcut::Error>(())
//! ```
//!
//! # Features
//!
//! | Feature | Gives | Default |
//! |---|---|---|
//! | `build` | [`Builder`] and [`Collection`] | yes |
//! | `where` | both forms of a [`Condition`] on attributes | yes |
//! | `json` | a [`Value`] to and from JSON | yes |
//! | `input` | [`input`], which reads vector files | yes |
//! | `formats` | for that, all of `arrow`, `parquet`, `hdf5`, `npz` and `safetensors` | yes |
//! | `cli` | the `nearcut` program; `cli-lite` is that without `formats` | yes |
//!
//! An application that only reads should set `default-features = false`.

mod error;
mod id;
mod metric;
mod named;
mod payload;
#[cfg(any(test, feature = "build"))]
mod random;
mod vectors;

mod attributes;
mod format;
mod graph;
mod kernel;
mod quantize;
mod read;
mod route;
mod storage;
mod sweep;

#[cfg(feature = "build")]
mod build;
#[cfg(feature = "build")]
mod cluster;
#[cfg(feature = "build")]
mod collection;
#[cfg(feature = "build")]
mod partition;

#[cfg(feature = "input")]
pub mod input;

#[cfg(feature = "bindings")]
#[doc(hidden)]
pub mod bindings;
// Its tests run the program, so the library's own need not compile it.
#[cfg(all(feature = "cli-lite", not(test)))]
#[doc(hidden)]
pub mod cli;

pub use attributes::{Attributes, Condition, Timestamp, Value};
#[cfg(feature = "build")]
pub use build::{Builder, Partitioner, Progress, RowWriter, SlotOrder, Stage, Store};
#[cfg(feature = "build")]
pub use collection::{Collection, CollectionOptions, NewRows, Transaction};
pub use error::{Error, Result};
pub use format::{GraphKind, Router};
pub use id::Id;
pub use metric::Metric;
pub use payload::Payload;
pub use read::{AllowSet, Calibration, Entry, Hit, Info, OpenOptions, Query, Reader, ShardInfo};
pub use route::{ProbeFilter, Ranking};
pub use storage::Access;
pub use vectors::Vectors;

#[cfg(all(doctest, feature = "build"))]
#[doc = include_str!("../README.md")]
struct Readme;
