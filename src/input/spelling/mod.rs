//! Values as text spells them, in a text file or in a column of strings.

mod attribute;
mod cell;
mod json;
pub(super) mod list;
mod number;
mod tally;

pub(super) use attribute::{Spelt, mixes_numbers_and_words};
pub(super) use cell::{Look, is_digits, saved_integer, survey};
pub(super) use json::{invalid_json, json_value};
pub(super) use number::{Numbers, finite, proven_mark, with_any_mark};
pub(super) use tally::most_common;
