//! Files of named arrays.

mod hdf5;

pub(super) use hdf5::{Hdf5, neighbors};
