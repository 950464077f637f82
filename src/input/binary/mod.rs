//! Files that are rows of numbers after a short header.

pub(super) mod bin;
mod list;
mod matrix;
pub(super) mod npy;
pub(super) mod vecs;
pub(super) mod word2vec;

pub(super) use list::{Item, List};
pub(super) use matrix::{Matrix, Shape, transposed};
