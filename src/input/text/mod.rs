//! The text formats.

mod decode;
mod lines;

pub(super) use lines::Lines;
