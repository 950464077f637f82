//! Which column holds the ids.

use super::column::{Column, Content, Index, find, label, labels};
use super::names::{
    IdName, claims_vectors, id_name, is_fact_name, is_owner_name, is_prose_name, numbered_stem,
};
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
    let can_do_without = options.optional_ids || options.role == Role::Queries;
    let id = match options.id_column.as_deref() {
        Some("none") => None,
        Some(name) => Some(find(columns, name, "--id-column")?),
        None if as_before.is_some_and(|at| free[at]) => as_before,
        None => match candidates(columns, free, spoken_for, remarks)[..] {
            [] if free.first() == Some(&true) && !spoken_for.contains(&0) => {
                leading(columns).inspect(|&at| remarks.note(guessed(columns, at)))
            }
            [] => None,
            [at] if !may_be_the_owners(columns, free, at) => {
                let is_labels = |column: &Column| column.index == Index::Labels;
                let is_guess = id_rank(columns, at) > Some(IdName::Synonym);
                if !is_labels(&columns[at]) && (is_guess || columns.iter().any(is_labels)) {
                    remarks.note(guessed(columns, at));
                }
                Some(at)
            }
            _ if can_do_without => None,
            [at] => refuse!(
                "{} may be the ids, or only say whose each row is; choose with --id-column, or `none`",
                label(columns, at)
            ),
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
        (name, _, Index::Labels) => id_name(name).into_iter().chain([IdName::Qualified]).min(),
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
        let (is_owner, is_spoken_for) = (is_owner(column), spoken_for.contains(&at));
        let stands =
            is_sure || !(repeats || remarks.has_ids == Some(false) || (is_owner && is_spoken_for));
        // A table's own key comes first, so there `user_id` is as good as `doc_id`.
        let order = (rank, is_owner && at > 0, repeats, is_spoken_for);
        (free[at] && stands).then_some((order, at))
    };
    let mut claims: Vec<_> = (0..columns.len()).filter_map(claim).collect();
    claims.sort();
    let mut best: Vec<_> = claims.iter().filter(|c| c.0 == claims[0].0).map(|c| c.1).collect();
    if let Some(&first) = best.first().filter(|&&first| columns[first].seen > 0) {
        best.retain(|&at| at == first || columns[at].fingerprint != columns[first].fingerprint);
    }
    best
}

fn is_owner(column: &Column) -> bool {
    column.index == Index::No && is_owner_name(column.name())
}

/// Whether a column such as `user_id` may differ in each row only by chance: the rows are texts, or
/// an earlier column tells them apart too.
fn may_be_the_owners(columns: &[Column], free: &[bool], at: usize) -> bool {
    let is_sign = |(other, column): (usize, &Column)| {
        let is_text = column.content == Content::Text;
        // A description is of the owner.
        let is_prose = is_prose_name(column.name()) && !column.name().contains("descr");
        let is_key = free[other] && column.distinct && id_rank(columns, other).is_none();
        (is_text && is_prose) || (other < at && is_key && (is_text || column.whole))
    };
    is_owner(&columns[at]) && columns.iter().enumerate().any(is_sign)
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
            numbered_stem(name).is_none()
                && !is_fact_name(name)
                && 2 * count(is_numbered) > rest.len().max(2)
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
