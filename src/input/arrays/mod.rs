//! Files of named arrays: `.npz`, safetensors and HDF5.

#[cfg(any(feature = "hdf5", feature = "npz", feature = "safetensors"))]
mod container;
#[cfg(feature = "hdf5")]
mod dataset;
#[cfg(feature = "hdf5")]
mod filters;
#[cfg(feature = "hdf5")]
pub(super) mod hdf5;
mod labelled;
#[cfg(feature = "npz")]
pub(super) mod npz;
#[cfg(feature = "safetensors")]
pub(super) mod safetensors;
#[cfg(any(feature = "npz", feature = "safetensors"))]
mod window;

pub(super) use labelled::{Labelled, Labels};
