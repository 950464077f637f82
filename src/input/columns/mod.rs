//! Which columns of a table are what, whatever its format.

mod column;
mod layout;
mod names;

pub(super) use column::{Column, Content};
pub(super) use layout::{Layout, Vector};
pub(super) use names::id_name;
