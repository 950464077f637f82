//! The rows of a document that is laid out by columns, as pandas and Chroma write one.

use super::scan::{Item, Kind, items, member};
use crate::input::base::{Parsed, natural_key, refuse, shown};
use crate::input::columns::{id_name, is_vector_name, numbered_stem};

/// Each row's label if it has one, as JSON, and the row as an object.
pub(super) type Transposed = Vec<(Option<String>, String)>;

pub(super) fn transposed(object: &str) -> Parsed<Transposed> {
    let mut members: Vec<_> = items(object).collect();
    if let Some((names, data)) = member(object, "columns").zip(member(object, "data")) {
        return split(&names, &data, member(object, "index"));
    }
    // Tools that sort keys write `d1, d10, d2`, which would spoil a range of columns.
    members.sort_by_cached_key(|member| {
        numbered_stem(member.name()).map(|_| natural_key(member.name()))
    });
    let matrices = || members.iter().filter(|member| member.kind() == Kind::Arrays);
    let main = matrices().find(|matrix| is_vector_name(matrix.name())).or(matrices().next());
    let Some(main) = main.or(members.first()) else { return Ok(Vec::new()) };
    let keys: Vec<_> = main.items().map(|cell| cell.key).collect();
    let mut rows = vec![Vec::new(); keys.len()];
    for column in &members {
        if column.items().map(|cell| cell.key).eq(keys.iter().copied()) {
            rows.iter_mut()
                .zip(column.items())
                .for_each(|(row, cell)| row.push((column.key, cell.value)));
        } else if column.kind() == Kind::Object && main.kind() == Kind::Object
            || matches!(main.kind(), Kind::Numbers | Kind::Scalars)
            || id_name(column.name()).is_some() && column.items().next().is_some()
        {
            refuse!(
                "{} and {} do not have the same rows",
                shown(column.name()),
                shown(main.name())
            );
        }
    }
    let label = |key: &&str| (!key.is_empty()).then(|| key.to_string());
    Ok(keys.iter().map(label).zip(rows.into_iter().map(object_of)).collect())
}

/// pandas' `orient="split"`.
fn split(names: &Item, data: &Item, index: Option<Item>) -> Parsed<Transposed> {
    let names: Vec<_> =
        names.items().map(|name| format!("\"{}\"", name.value.trim_matches('"'))).collect();
    let mut labels = index.iter().flat_map(Item::items).map(|label| label.value.to_owned());
    let row = |(at, row): (usize, Item)| {
        let cells: Vec<_> = row.items().map(|cell| cell.value).collect();
        if cells.len() != names.len() {
            refuse!(
                "row {at} (counted from 0) has {} values for {} columns",
                cells.len(),
                names.len()
            );
        }
        Ok((labels.next(), object_of(names.iter().map(String::as_str).zip(cells))))
    };
    data.items().enumerate().map(row).collect()
}

/// Keys and values are both JSON already.
pub(super) fn object_of<'a>(members: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let members: Vec<_> =
        members.into_iter().map(|(key, value)| format!("{key}:{value}")).collect();
    format!("{{{}}}", members.join(","))
}
