//! Attributes: their values, how rows and columns of them are stored, and conditions on them.
//!
//! Both forms of a condition become one [`Expression`]. The log's few rows are tested against it
//! one by one. For a part it becomes a [`Selection`]: ranges of ranks in the part's sorted columns.

// The read-only core groups by attributes and returns them, but has no way to state most conditions.
#![cfg_attr(not(feature = "where"), allow(dead_code))]

mod columns;
mod condition;
#[cfg(feature = "where")]
mod dict;
#[cfg(feature = "build")]
mod encode;
mod expression;
mod item;
#[cfg(feature = "json")]
mod json;
mod like;
mod names;
mod ranks;
mod selection;
#[cfg(feature = "where")]
mod sql;
#[cfg(feature = "where")]
mod sql_tokens;
mod timestamp;
mod value;
mod verify;

pub(crate) use columns::Columns;
pub use condition::Condition;
#[cfg(feature = "build")]
pub(crate) use encode::{EncodedRows, encode_row};
pub(crate) use expression::Expression;
pub(crate) use item::Row;
#[cfg(feature = "build")]
pub(crate) use item::{Item, Kind};
pub(crate) use names::closest_name;
pub(crate) use selection::Selection;
pub use timestamp::Timestamp;
pub use value::{Attributes, Value};
