//! What is known about a column of a table, and how users and messages refer to it.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::input::base::{Parsed, refuse, shown};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Content {
    #[default]
    Nothing,
    Numbers,
    /// Lists of numbers.
    Lists,
    Text,
    /// Nested or binary data, which can only be a payload unless the user says otherwise.
    Other,
}

/// Whether a file marks a column as the labels of its rows, as a data frame's index is.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Index {
    #[default]
    No,
    /// Numbers without a name, which may be no more than where the rows once were.
    Positions,
    /// Labels that somebody chose.
    Labels,
}

/// A column, as its type or its first rows show it.
#[derive(Clone, Default)]
pub(crate) struct Column {
    /// `None` in a table without a header.
    pub name: Option<String>,
    pub content: Content,
    /// Every number in it is whole.
    pub whole: bool,
    /// Every number in it is written with digits alone, or as NumPy writes an integer.
    pub digits: bool,
    /// The rows that were seen all differ. False when none was seen.
    pub distinct: bool,
    /// The number of rows that were seen.
    pub seen: usize,
    /// Equal for columns whose seen rows are.
    pub fingerprint: u64,
    /// The length of its lists, or 0 if that is not known.
    pub length: usize,
    pub index: Index,
    /// The column of objects or structs that it is a field of.
    pub parent: Option<usize>,
    /// Its values cannot be attributes.
    pub opaque: bool,
}

impl Column {
    /// Takes in the first rows.
    pub fn observe<T: Hash + Eq>(&mut self, rows: Vec<T>) {
        let mut hasher = DefaultHasher::new();
        rows.hash(&mut hasher);
        (self.seen, self.fingerprint) = (rows.len(), hasher.finish());
        self.distinct = self.seen > 0 && rows.iter().collect::<HashSet<_>>().len() == self.seen;
    }

    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or_default()
    }
}

/// How a message refers to a column.
pub(crate) fn label(columns: &[Column], at: usize) -> String {
    match columns[at].name.as_deref() {
        None | Some("") => format!("column {}", at + 1),
        Some(name) => format!("column {}", shown(name)),
    }
}

/// How a message refers to several.
pub(crate) fn labels(columns: &[Column], chosen: impl IntoIterator<Item = usize>) -> String {
    const SHOWN: usize = 6;
    let mut chosen = chosen.into_iter();
    let first: Vec<_> = chosen.by_ref().take(SHOWN).map(|at| label(columns, at)).collect();
    match chosen.count() {
        0 => first.join(", "),
        more => format!("{} and {more} more", first.join(", ")),
    }
}

/// The column with this name, else with this name in another case, else at this position from 1.
pub(crate) fn find(columns: &[Column], wanted: &str, flag: &str) -> Parsed<usize> {
    match lookup(columns, wanted)? {
        Some(at) => Ok(at),
        None => {
            let all = labels(columns, 0..columns.len());
            refuse!("{flag} {} is not among {all}", shown(wanted))
        }
    }
}

/// The columns of a selection such as `embedding`, `x,y,z`, `d0..d127` or `2..`.
pub(crate) fn select(columns: &[Column], selection: &str) -> Parsed<Vec<usize>> {
    if let Some(at) = lookup(columns, selection)? {
        return Ok(vec![at]);
    }
    let end = |name: &str, open| match name.trim() {
        "" => Ok(open),
        name => find(columns, name, "--column"),
    };
    let mut chosen = Vec::new();
    for piece in selection.split(',') {
        let Some((first, last)) = piece.split_once("..") else {
            chosen.push(find(columns, piece.trim(), "--column")?);
            continue;
        };
        let filled = columns.iter().rposition(|column| column.content != Content::Nothing);
        let range = end(first, 0)?..=end(last, filled.unwrap_or(0))?;
        if range.is_empty() || columns.is_empty() {
            refuse!("--column {} selects no column", shown(piece));
        }
        chosen.extend(range);
    }
    Ok(chosen)
}

pub(super) fn lookup(columns: &[Column], wanted: &str) -> Parsed<Option<usize>> {
    let exact = |name: &str| name == wanted;
    let loose = |name: &str| name.eq_ignore_ascii_case(wanted.trim());
    for matches in [&exact as &dyn Fn(&str) -> bool, &loose] {
        let mut found =
            (0..columns.len()).filter(|&at| columns[at].name.as_deref().is_some_and(matches));
        match (found.next(), found.next()) {
            (Some(at), None) => return Ok(Some(at)),
            (Some(first), Some(second)) => refuse!(
                "columns {} and {} are both named {}; choose one by its position",
                first + 1,
                second + 1,
                shown(wanted)
            ),
            _ => {}
        }
    }
    let position = wanted.parse().ok().filter(|position| (1..=columns.len()).contains(position));
    Ok(position.map(|position| position - 1))
}
