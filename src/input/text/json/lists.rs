//! An object of flat lists is either `{id: vector}`, or a table with a list for each dimension, as
//! `DataFrame.to_dict("list")` gives. Only the keys tell which.

use super::document::Row;
use super::scan::{Item, Kind, items};
use crate::input::base::{Parsed, Remarks, refuse, shown};
use crate::input::columns::{id_name, is_dimension_stem, is_fact_name, numbered_stem};
use crate::input::spelling::most_common;

/// More keys than this, with no numbers in their names, are no table's columns.
const MAX_NAMED_COLUMNS: usize = 32;

/// An error if they may as well be rows, and the user has not said.
pub(super) fn are_columns(
    members: &[Item],
    column: Option<&str>,
    names_ids: bool,
    depth: usize,
) -> Parsed<bool> {
    let is_list = |member: &Item| matches!(member.kind(), Kind::Numbers | Kind::Scalars);
    if members.len() < 2 || !members.iter().all(is_list) {
        return Ok(false);
    } else if column.is_some_and(|column| column.contains(',') || column.contains("..")) {
        return Ok(true);
    }
    let names: Vec<_> = members.iter().map(Item::name).collect();
    let dimensions = dimensions(&names);
    let is_label =
        |name: &&str| !dimensions.contains(name) && (id_name(name).is_some() || is_fact_name(name));
    let is_text =
        |member: &Item| member.items().next().is_some_and(|cell| cell.value.starts_with('"'));
    let is_most = dimensions.len() >= 2 && 2 * dimensions.len() >= names.len();
    // Within another object, these are the rows of one column of a frame.
    let are_row_numbers = depth > 0 && names[0] == "0";
    if !is_most || column.is_some() || are_row_numbers {
        return Ok(false);
    } else if names.iter().any(is_label) || members.iter().any(is_text) {
        return Ok(true);
    } else if names_ids {
        return Ok(false);
    }
    refuse!(
        "each list could be a vector under its id, or a column; for the first use --id-column id, \
         and for the second --column FIRST..LAST, as in {}..{}",
        shown(dimensions[0]).trim_matches('"'),
        shown(dimensions[dimensions.len() - 1]).trim_matches('"')
    )
}

/// The names that are those of a matrix's columns: `x`, `y` and `z`, or all of `d0` to `d127`.
fn dimensions<'a>(names: &[&'a str]) -> Vec<&'a str> {
    const AXES: [&str; 8] = ["x", "y", "z", "lat", "lon", "lng", "latitude", "longitude"];
    let having = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        names.iter().copied().filter(|name| test(name)).collect()
    };
    let stems: Vec<_> = names.iter().filter_map(|name| numbered_stem(name)).collect();
    let first_with = |stem| stems.iter().position(|other| other == stem).unwrap_or(0);
    let stem = most_common(stems.iter().map(first_with)).map(|at| &stems[at]);
    let Some(stem) = stem.filter(|stem| is_dimension_stem(stem)) else {
        return having(&|name| AXES.contains(&name.to_lowercase().as_str()));
    };
    let family = having(&|name| numbered_stem(name).as_ref() == Some(stem));
    let number = |name: &&str| name.get(stem.len()..)?.trim_end_matches([']', ')']).parse().ok();
    let numbers: Vec<usize> = family.iter().filter_map(number).collect();
    // Bare numbers in any other order, or from 1, are ids.
    let counts = match stem.is_empty() {
        true => numbers.starts_with(&[0, 1]),
        false => numbers.contains(&1) && (numbers.contains(&0) || numbers.contains(&2)),
    };
    if counts { family } else { Vec::new() }
}

/// Says how a few long lists were read, since any words may name columns.
pub(super) fn note_doubt(sample: &[Row], remarks: &mut Remarks) {
    let is_labelled_list = |row: &Row| row.label.is_some() && row.text.starts_with('[');
    if (2..=MAX_NAMED_COLUMNS).contains(&sample.len())
        && sample.iter().all(is_labelled_list)
        && items(&sample[0].text).nth(sample.len()).is_some()
    {
        remarks.note(
            "took each key as an id, and its list as the vector; if the lists are columns, name \
             them as in --column a,b",
        );
    }
}
