//! Whether a JSON object is one row, or a document that holds the rows, and where.

use super::lists;
use super::scan::{Item, Kind, items};
use crate::input::base::{Parsed, refuse, shown};
use crate::input::columns::{IdName, id_name, is_vector_name, numbered_stem};

/// The members by which an object is judged.
const SAMPLE_MEMBERS: usize = 1000;
/// More lists than this are rows, even if one is under the word "vector".
const MAX_LIST_COLUMNS: usize = 8;
/// How many objects may be wrapped around the rows, as in `result.points`.
const MAX_WRAPPERS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Holds {
    /// An array, of which each item is a row.
    Items,
    /// An object, of which each member is a row under its label.
    Members,
    /// An object, of which each member is a column.
    Columns,
}

/// The value that holds the rows.
pub(super) struct Shape {
    pub holds: Holds,
    pub at: usize,
    /// The objects around it.
    pub depth: usize,
}

/// What is known besides the text.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    /// What `--column` names.
    pub column: Option<&'a str>,
    /// Whether the user has said where the ids come from.
    pub names_ids: bool,
    /// Whether more of the document can still be read, before it must be judged.
    pub can_wait: bool,
    pub depth: usize,
    /// Whether an object around this one has an id, and so is a row with several named vectors.
    pub has_id: bool,
}

fn is_id(item: &Item) -> bool {
    id_name(item.name()) == Some(IdName::Plain)
}

/// Whether there is a list of numbers in it, down to a few levels.
fn has_list(item: &Item, levels: usize) -> bool {
    let inside = |inner: Item| has_list(&inner, levels - 1);
    item.kind() == Kind::Numbers || (levels > 0 && item.items().take(100).any(inside))
}

/// `None` for a row. `object` may be only the start of one.
pub(super) fn of(object: &str, view: View) -> Parsed<Option<Shape>> {
    let members: Vec<_> = items(object).take(SAMPLE_MEMBERS).collect();
    let here = |holds| Ok(Some(Shape { holds, at: 0, depth: view.depth }));
    let having = |kind| members.iter().filter(move |member| member.kind() == kind);
    let has = |name| members.iter().any(|member| member.name() == name);
    let has_id = view.has_id || having(Kind::Scalar).any(is_id);
    let is_chosen = |member: &Item| {
        let rest = view.column.and_then(|column| column.strip_prefix(member.name()));
        rest.is_some_and(|rest| {
            rest.starts_with('.') || (rest.is_empty() && member.kind() == Kind::Numbers)
        })
    };
    if !view.has_id && lists::are_columns(&members, view.column, view.names_ids, view.depth)? {
        return here(Holds::Columns);
    } else if members.iter().any(is_chosen) || (has("custom_id") && has("response")) {
        return Ok(None);
    } else if are_labelled_vectors(&members) {
        // One column of a frame looks the same, until the next is seen.
        let is_doubtful = view.depth > 0 && (view.has_id || view.can_wait);
        return if is_doubtful { Ok(None) } else { here(Holds::Members) };
    } else if having(Kind::Numbers).any(|list| has_id || is_vector_name(list.name())) {
        return Ok(None);
    }

    let has_lists = having(Kind::Numbers).next().is_some();
    let is_main =
        |member: &&Item| member.name() == "data" || is_vector_name(member.name()) || !has_lists;
    let has_id_list = having(Kind::Scalars).chain(having(Kind::Numbers)).any(is_id);
    // A model's output for one input has the shape (1, d).
    let has_rows = |matrix: &Item| has_id_list || has("columns") || matrix.items().nth(1).is_some();
    if having(Kind::Arrays).filter(is_main).any(has_rows) {
        return here(Holds::Columns);
    }
    let holds_rows = |list: &&Item| list.name() == "data" || has_list(list, 3);
    match having(Kind::Objects).filter(is_main).filter(holds_rows).collect::<Vec<_>>()[..] {
        [] => {}
        [list] => {
            return Ok(Some(Shape { holds: Holds::Items, at: list.at, depth: view.depth + 1 }));
        }
        [first, second, ..] => refuse!(
            "the keys {} and {} both hold rows; save one of them alone",
            shown(first.name()),
            shown(second.name())
        ),
    }
    if let Some(holds) = frame(&members)?.filter(|_| !view.has_id) {
        return here(holds);
    }
    let mut found = Vec::new();
    for inner in having(Kind::Object).filter(|_| view.depth < MAX_WRAPPERS && !has_lists) {
        let shape = of(inner.value, View { depth: view.depth + 1, has_id, ..view })?;
        found.extend(shape.map(|shape| Shape { at: inner.at + shape.at, ..shape }));
    }
    Ok(found.pop().filter(|_| found.is_empty()))
}

/// `{"doc-1": [...], "doc-2": [...]}`, as opposed to a row with several lists.
fn are_labelled_vectors(members: &[Item]) -> bool {
    let lists = members.iter().filter(|member| member.kind() == Kind::Numbers).count();
    // One that is null, is empty or starts with NaN is a row to report.
    let is_list =
        |member: &Item| matches!(member.kind(), Kind::Numbers | Kind::Null | Kind::Scalars);
    let are_lists = members.iter().all(is_list);
    let names_column = |member: &Item| {
        is_vector_name(member.name()) && numbered_stem(member.name()).is_none() || is_id(member)
    };
    are_lists && lists >= 2 && (lists > MAX_LIST_COLUMNS || !members.iter().any(names_column))
}

/// Objects that all have the same keys: pandas' `orient="columns"` or `orient="index"`.
fn frame(members: &[Item]) -> Parsed<Option<Holds>> {
    let members = match members {
        [whole @ .., last] if last.is_cut && whole.len() >= 2 => whole,
        all => all,
    };
    let first_key = |member: &Item<'_>| member.items().next().map(|item| item.key.to_owned());
    let [first, _, ..] = members else { return Ok(None) };
    if !members
        .iter()
        .all(|member| member.kind() == Kind::Object && first_key(member) == first_key(first))
    {
        return Ok(None);
    }
    let inner: Vec<_> = first.items().take(SAMPLE_MEMBERS).collect();
    let with_lists: Vec<_> = members.iter().filter(|member| has_list(member, 2)).collect();
    let names_vectors = |items: &[Item]| items.iter().any(|item| is_vector_name(item.name()));
    let is_column = |member: &&Item| {
        member.items().take(100).all(|cell| matches!(cell.kind(), Kind::Numbers | Kind::Null))
    };
    let is_spelt =
        |member: &Item| is_vector_name(member.name()) && numbered_stem(member.name()).is_none();
    Ok(Some(match with_lists.len() {
        0 if members.iter().any(|member| is_id(member) || is_spelt(member)) => Holds::Columns,
        0 if inner.iter().any(|cell| is_id(cell) || is_spelt(cell)) => Holds::Members,
        0 => refuse!(
            "either the outer or the inner keys could be the rows; save a data frame with \
             to_json(orient=\"records\", lines=True)"
        ),
        _ if !with_lists.iter().all(is_column) || names_vectors(&inner) => Holds::Members,
        count if count < members.len() || names_vectors(members) => Holds::Columns,
        _ => Holds::Members,
    }))
}
