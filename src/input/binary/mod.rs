//! Files that are rows of numbers after a short header.

pub(super) mod bin;
mod matrix;
pub(super) mod npy;
pub(super) mod vecs;

pub(super) use matrix::{Shape, transposed};
