//! Groups nearby rows: ball carving for the graphs, k-means for the routers.
//!
//! Everything here is Euclidean, on [`Points`], and gives the same result on any number of threads.

mod block;
mod carve;
mod cells;
mod centres;
mod kmeans;
mod near_duplicates;
mod order;
mod points;
mod tree;

pub(crate) use block::{Block, Near};
pub(crate) use carve::{Ball, Carving, Leaf};
pub(crate) use cells::into_cells;
pub(crate) use centres::Centres;
pub(crate) use kmeans::sample;
pub(crate) use order::by_place;
pub(crate) use points::{Points, RowBytes};
pub(crate) use tree::{Branch, TreeShape};
