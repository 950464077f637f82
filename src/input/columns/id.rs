//! Which column holds the ids.

use super::column::{Column, Content, Index, find, label, labels};
use super::names::{IdName, claims_vectors, id_name, is_prose_name, numbered_stem};
use crate::input::base::{Options, Parsed, Remarks, Role, refuse};

/// `spoken_for` are the columns that the user named as the payload or as attributes.
pub(super) fn choose(
    columns: &[Column],
    free: &[bool],
    spoken_for: &[usize],
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<Option<usize>> {
    // A short last part, in which nothing repeats, must not choose anew.
    let as_before = columns.iter().position(|c| c.name.is_some() && c.name == remarks.id_name);
    let id = match options.id_column.as_deref() {
        Some("none") => None,
        Some(name) => Some(find(columns, name, "--id-column")?),
        None if as_before.is_some_and(|at| free[at]) => as_before,
        None => match candidates(columns, free, spoken_for, remarks)[..] {
            [] if free.first() == Some(&true) && !spoken_for.contains(&0) => {
                leading(columns).inspect(|&at| remarks.note(guessed(columns, at)))
            }
            [] => None,
            [at] => {
                if id_rank(columns, at) > Some(IdName::Synonym) {
                    remarks.note(guessed(columns, at));
                }
                Some(at)
            }
            _ if options.optional_ids || options.role == Role::Queries => None,
            ref several => refuse!(
                "{} could each be the ids; choose one with --id-column, or `none`",
                labels(columns, several.iter().copied())
            ),
        },
    };
    if remarks.has_ids.is_none() {
        remarks.has_ids = Some(id.is_some());
        remarks.id_name = id.and_then(|at| columns[at].name.clone());
    }
    Ok(id)
}

/// How surely a column is the ids, by its name and by what the file says of it.
pub(crate) fn id_rank(columns: &[Column], at: usize) -> Option<IdName> {
    let column = &columns[at];
    match (column.name.as_deref()?, column.content, column.index) {
        (_, Content::Lists, _) | ("", Content::Nothing, _) => None,
        (_, _, Index::Labels) => Some(IdName::Plain),
        (_, _, Index::Positions) => Some(IdName::Index),
        ("", ..) if at == 0 => Some(IdName::Index),
        (name, ..) => id_name(name),
    }
}

/// The columns with the best claim, without those that only repeat another.
fn candidates(
    columns: &[Column],
    free: &[bool],
    spoken_for: &[usize],
    remarks: &Remarks,
) -> Vec<usize> {
    let claim = |at: usize| {
        let (column, rank) = (&columns[at], id_rank(columns, at)?);
        let repeats = column.seen > 0 && !column.distinct;
        // A column named `id` that repeats is an error to report. Any other is just no id.
        let is_sure = id_name(column.name()) == Some(IdName::Plain);
        let tier = if rank == IdName::Qualified { IdName::Synonym } else { rank };
        let stands = is_sure || !(repeats || remarks.has_ids == Some(false));
        (free[at] && stands).then_some(((tier, repeats, spoken_for.contains(&at)), rank, at))
    };
    let mut claims: Vec<_> = (0..columns.len()).filter_map(claim).collect();
    claims.sort();
    let mut best: Vec<_> = claims.iter().filter(|c| c.0 == claims[0].0).map(|c| c.2).collect();
    if let Some(&first) = best.first().filter(|&&first| columns[first].seen > 0) {
        best.retain(|&at| at == first || columns[at].fingerprint != columns[first].fingerprint);
    }
    best
}

/// The first column, if its values are unlike a vector's and all differ.
fn leading(columns: &[Column]) -> Option<usize> {
    let (first, rest) = columns.split_first()?;
    let count = |test: fn(&Column) -> bool| rest.iter().filter(|column| test(column)).count();
    let is_id = match (first.content, first.name.as_deref()) {
        (Content::Text, name) => !name.is_some_and(is_prose_name),
        (Content::Numbers, _) if count(|column| column.content == Content::Lists) > 0 => {
            first.digits
        }
        // As pandas writes a named index before numbered dimensions.
        (Content::Numbers, Some(name)) if first.digits && first.seen >= 3 => {
            let is_numbered = |column: &Column| numbered_stem(column.name()).is_some();
            numbered_stem(name).is_none() && 2 * count(is_numbered) > rest.len().max(2)
        }
        // With fewer rows, whole numbers are as likely to be chance.
        (Content::Numbers, None) if first.digits && first.seen >= 3 => {
            let numeric = count(|column| column.content == Content::Numbers);
            2 * count(|column| column.content == Content::Numbers && !column.digits) > numeric
        }
        _ => false,
    };
    (is_id && first.distinct && !claims_vectors(first.name())).then_some(0)
}

fn guessed(columns: &[Column], at: usize) -> String {
    format!("took {} as the ids; --id-column chooses another, or `none`", label(columns, at))
}
