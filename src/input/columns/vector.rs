//! Which columns hold the vectors, when the user has not said.

use std::collections::BTreeMap;

use super::column::{Column, Content, label, labels};
use super::id::id_rank;
use super::names::{
    claims_vectors, is_axis_name, is_fact_name, is_other_list_name, is_prose_name, is_vector_name,
    numbered_stem,
};
use crate::input::base::{Parsed, Remarks, Role, refuse};

/// Fewer numbered columns than this, such as `x1` and `x2`, are no rival to another candidate.
const MIN_RIVAL_COLUMNS: usize = 4;
/// More whole-number columns than this are counts or pixels, and no longer facts about the row.
const MAX_FACT_COLUMNS: usize = 16;

pub(crate) enum Vector {
    /// One column of lists.
    List(usize),
    /// A column for each dimension.
    Spread(Vec<usize>),
}

impl Vector {
    pub fn columns(&self) -> &[usize] {
        match self {
            Self::List(at) => std::slice::from_ref(at),
            Self::Spread(all) => all,
        }
    }
}

/// Columns that share a stem and differ in a number, by that stem.
type Families = BTreeMap<String, Vec<usize>>;

pub(super) fn detect(
    columns: &[Column],
    free: &[bool],
    role: Role,
    remarks: &mut Remarks,
) -> Parsed<Vector> {
    let having =
        |content| (0..columns.len()).filter(move |&at| free[at] && columns[at].content == content);
    let numbers: Vec<_> =
        having(Content::Numbers).filter(|&at| id_rank(columns, at).is_none()).collect();
    let mut families = Families::new();
    for &at in &numbers {
        if let Some(stem) = numbered_stem(columns[at].name()) {
            families.entry(stem).or_default().push(at);
        }
    }
    families.retain(|_, family| family.len() >= 2);

    let all_lists: Vec<_> = having(Content::Lists).collect();
    let only = |keep: fn(&str) -> bool| -> Vec<_> {
        all_lists.iter().copied().filter(|&at| keep(columns[at].name())).collect()
    };
    let named = only(is_vector_name);
    let is_named = !named.is_empty();
    if !is_named && families.is_empty() {
        refuse_unreadable(columns, free)?;
    }
    let lists = if is_named { named } else { only(|name| !is_other_list_name(name)) };
    let at = match lists[..] {
        [] => return spread(columns, free, numbers, families, role).map(Vector::Spread),
        [at] => at,
        _ => refuse!("{} all hold lists; choose one with --column", labels(columns, lists)),
    };
    let has_rival = families.values().any(|family| family.len() >= MIN_RIVAL_COLUMNS)
        || (numbers.len() >= MIN_RIVAL_COLUMNS
            && (1..=numbers.len()).contains(&columns[at].length));
    if !is_named && has_rival {
        let (list, numbers) = (label(columns, at), labels(columns, numbers));
        refuse!("the vectors could be {list}, or else {numbers}; choose with --column");
    } else if !is_named {
        refuse_unreadable(columns, free)?;
    }
    if all_lists.len() > 1 || (!is_named && (numbers.len() > 1 || columns.iter().any(|c| c.opaque)))
    {
        let chosen = label(columns, at);
        remarks.note(format!("took {chosen} as the vectors; --column chooses otherwise"));
    }
    Ok(Vector::List(at))
}

/// Nothing stands in for a column that is named as the vectors, but does not hold lists.
fn refuse_unreadable(columns: &[Column], free: &[bool]) -> Parsed<()> {
    for at in (0..columns.len()).filter(|&at| free[at] && claims_vectors(columns[at].name())) {
        let holds = match columns[at].content {
            Content::Text => "strings that spell no lists of numbers",
            Content::Nothing => "nothing in the first rows",
            Content::Other if columns.iter().all(|field| field.parent != Some(at)) => {
                "something other than flat lists of numbers"
            }
            _ => continue,
        };
        let column = label(columns, at);
        refuse!("found no vectors: {column} holds {holds}; if they are elsewhere, use --column");
    }
    Ok(())
}

fn spread(
    columns: &[Column],
    free: &[bool],
    numbers: Vec<usize>,
    mut families: Families,
    role: Role,
) -> Parsed<Vec<usize>> {
    let members = |stem: &String| {
        // Whatever they hold, so that a broken column of the family is an error, not a gap.
        let inside =
            |&at: &usize| free[at] && numbered_stem(columns[at].name()).as_ref() == Some(stem);
        (0..columns.len()).filter(inside).collect()
    };
    // Pixels named `1x1` to `28x28` are one vector, so a stem with digits is no rival.
    let is_rival = |(stem, family): &(&String, &Vec<usize>)| {
        family.len() >= MIN_RIVAL_COLUMNS && !stem.contains(|c: char| c.is_ascii_digit())
    };
    let rivals: Vec<_> = families.iter().filter(is_rival).collect();
    if rivals.len() > 1 {
        let range = |(_, family): &(_, &Vec<usize>)| {
            format!(
                "{:?}",
                [family[0], family[family.len() - 1]].map(|at| columns[at].name()).join("..")
            )
        };
        let (first, second) = (range(&rivals[0]), range(&rivals[1]));
        refuse!("the vectors could be {first}, or else {second}; choose with --column");
    }
    // A blank name says nothing against a column, so only a fully named table is narrowed.
    let all_named = numbers.iter().all(|&at| !columns[at].name().is_empty());
    if let Some((stem, family)) = families.pop_first()
        && families.is_empty()
        && all_named
        && 2 * family.len() > numbers.len()
    {
        if family.len() < MIN_RIVAL_COLUMNS && !is_vector_name(&stem) {
            refuse_unreadable(columns, free)?;
        }
        return Ok(members(&stem));
    }
    refuse_unreadable(columns, free)?;
    match numbers[..] {
        [] => {
            let all = labels(columns, 0..columns.len());
            refuse!("found no vectors among {all}; name their column with --column")
        }
        // Queries are held to the dimensions of the index.
        _ if role == Role::Queries => {}
        [at] => refuse!(
            "found no vectors: {} has one number a row; if that is the vector, name it with --column",
            label(columns, at)
        ),
        _ if all_named && look_like_facts(columns, free, &numbers) => refuse!(
            "found no vectors: {} look like facts about the rows; if they are the dimensions, \
             name them with --column",
            labels(columns, numbers)
        ),
        _ => {}
    }
    Ok(numbers)
}

/// Whether a few numeric columns, such as `year` and `price`, are the metadata of vectors that the
/// table lacks: by their names, or by the text beside them that was to be embedded.
fn look_like_facts(columns: &[Column], free: &[bool], numbers: &[usize]) -> bool {
    let others = || {
        (0..columns.len()).filter(|&at| {
            numbers.binary_search(&at).is_err() && columns[at].content != Content::Nothing
        })
    };
    let names = || numbers.iter().map(|&at| columns[at].name());
    let is_prose = |name: &str| is_prose_name(name) || name.eq_ignore_ascii_case("title");
    let beside_prose = others().any(|at| free[at] && is_prose(columns[at].name()));
    let measured = numbers.iter().filter(|&&at| !columns[at].whole).count();
    (beside_prose || names().any(is_fact_name))
        && !names().all(is_axis_name)
        && others().next().is_some()
        && measured < MIN_RIVAL_COLUMNS
        && numbers.len() <= MAX_FACT_COLUMNS
}
