//! Values as text spells them, in a text file or in a column of strings.

mod cell;
pub(super) mod list;
mod number;
mod tally;

pub(super) use cell::{Look, is_digits, survey};
pub(super) use number::{Numbers, finite, proven_mark, with_any_mark};
pub(super) use tally::most_common;
