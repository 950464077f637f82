//! Which columns of a table are the vector, the id and the payload.
//!
//! Text tables, JSON Lines and Parquet share these rules. Every guess comes with a note.

use std::collections::BTreeMap;

use super::column::{Column, Content, find, label, labels, select};
use super::names::{IdName, id_name, is_prose_name, is_vector_name, numbered_stem};
use crate::input::base::{Options, Parsed, Remarks, checked_dimensions, natural_key, refuse};

pub(crate) enum Vector {
    /// One column of lists.
    List(usize),
    /// A column for each dimension.
    Spread(Vec<usize>),
}

pub(crate) struct Layout {
    pub columns: Vec<Column>,
    pub vector: Vector,
    pub id: Option<usize>,
    pub payload: Option<usize>,
}

impl Layout {
    pub fn choose(columns: Vec<Column>, options: &Options, remarks: &mut Remarks) -> Parsed<Self> {
        let payload = options.payload_column.as_deref();
        let payload = payload.map(|name| find(&columns, name, "--payload-column")).transpose()?;
        let selected = options.column.as_deref().map(|s| select(&columns, s)).transpose()?;
        let mut free = vec![true; columns.len()];
        selected.iter().flatten().for_each(|&at| free[at] = false);

        let id = match options.id_column.as_deref() {
            Some("none") => None,
            Some(name) => Some(find(&columns, name, "--id-column")?),
            None => match named_id(&columns, &free, remarks) {
                None if free.first() == Some(&true) && payload != Some(0) => {
                    leading_id(&columns, remarks)
                }
                named => named,
            },
        };
        if let Some(at) = id.filter(|&at| !free[at]) {
            refuse!("{} cannot be both the id and part of the vector", label(&columns, at));
        }
        id.into_iter().chain(payload).for_each(|at| free[at] = false);

        let vector = match selected.as_deref() {
            Some(&[at]) if columns[at].content != Content::Numbers => Vector::List(at),
            Some(selected) => Vector::Spread(selected.to_vec()),
            None => match detect_vector(&columns, &free, remarks)? {
                Vector::Spread(spread) => Vector::Spread(in_order(&columns, spread, remarks)),
                list => list,
            },
        };
        if let Vector::Spread(spread) = &vector {
            checked_dimensions(spread.len() as u64)?;
        }
        let layout = Self { columns, vector, id, payload };
        if selected.is_none() {
            layout.note_doubts(free, options, remarks);
        }
        Ok(layout)
    }

    pub fn label(&self, at: usize) -> String {
        label(&self.columns, at)
    }

    fn note_doubts(&self, mut free: Vec<bool>, options: &Options, remarks: &mut Remarks) {
        let columns = &self.columns;
        match &self.vector {
            // With the vector and the id both plain, other columns cannot have been meant as either.
            Vector::List(_) if self.id.is_some() || options.id_column.is_some() => return,
            Vector::List(at) => free[*at] = false,
            Vector::Spread(spread) => {
                spread.iter().for_each(|&at| free[at] = false);
                let doubtful = doubtful_dimensions(columns, spread, self.id, options);
                if !doubtful.is_empty() {
                    remarks.note(format!(
                        "read as part of the vector, though it has only whole numbers: {}; if it \
                         is an id or a label, use --id-column or --column",
                        labels(columns, doubtful)
                    ));
                }
            }
        }
        // Empty columns at the end are only trailing delimiters.
        let used = |column: &Column| {
            column.content != Content::Nothing
                || column.name.as_ref().is_some_and(|name| !name.is_empty())
        };
        let end = columns.iter().rposition(used).map_or(0, |last| last + 1);
        let left = labels(columns, (0..end).filter(|&at| free[at]));
        if !left.is_empty() {
            remarks.note(format!("left out {left}; see --column, --id-column, --payload-column"));
        }
    }
}

fn id_rank(columns: &[Column], at: usize) -> Option<IdName> {
    match (columns[at].name.as_deref()?, columns[at].content) {
        (_, Content::Lists) | ("", Content::Nothing) => None,
        ("", _) if at == 0 => Some(IdName::Index),
        (name, _) => id_name(name),
    }
}

fn named_id(columns: &[Column], free: &[bool], remarks: &mut Remarks) -> Option<usize> {
    let mut ranked: Vec<_> = (0..columns.len())
        .filter(|&at| free[at])
        .filter_map(|at| Some((id_rank(columns, at)?, at)))
        // A column that only may be the id is not, once it repeats.
        .filter(|&(rank, at)| {
            rank == IdName::Plain || columns[at].distinct || columns[at].seen == 0
        })
        .collect();
    ranked.sort();
    let &(rank, at) = ranked.first()?;
    if rank > IdName::Synonym || ranked.get(1).is_some_and(|&(next, _)| next == rank) {
        remarks.note(guessed_id(columns, at));
    }
    Some(at)
}

/// The first column, if its values are unlike a vector's and all differ.
fn leading_id(columns: &[Column], remarks: &mut Remarks) -> Option<usize> {
    let (first, rest) = columns.split_first()?;
    let count = |test: fn(&Column) -> bool| rest.iter().filter(|column| test(column)).count();
    let is_id = match (first.content, first.name.as_deref()) {
        (Content::Text, name) => !name.is_some_and(is_prose_name),
        (Content::Numbers, _) if count(|column| column.content == Content::Lists) > 0 => {
            first.digits
        }
        // With fewer rows, whole numbers are as likely to be chance.
        (Content::Numbers, None) if first.digits && first.seen >= 3 => {
            let numeric = count(|column| column.content == Content::Numbers);
            2 * count(|column| column.content == Content::Numbers && !column.digits) > numeric
        }
        _ => false,
    };
    (is_id && first.distinct).then(|| {
        remarks.note(guessed_id(columns, 0));
        0
    })
}

fn guessed_id(columns: &[Column], at: usize) -> String {
    format!("took {} as the ids; --id-column chooses another, or `none`", label(columns, at))
}

fn detect_vector(columns: &[Column], free: &[bool], remarks: &mut Remarks) -> Parsed<Vector> {
    let having =
        |content| (0..columns.len()).filter(move |&at| free[at] && columns[at].content == content);
    let name = |at: usize| columns[at].name.as_deref().unwrap_or_default();
    let lists: Vec<_> = having(Content::Lists).collect();
    let named: Vec<_> = lists.iter().copied().filter(|&at| is_vector_name(name(at))).collect();

    let numbers: Vec<_> =
        having(Content::Numbers).filter(|&at| id_rank(columns, at).is_none()).collect();
    let mut families = BTreeMap::<String, Vec<usize>>::new();
    for &at in &numbers {
        if let Some(stem) = numbered_stem(name(at)) {
            families.entry(stem).or_default().push(at);
        }
    }
    families.retain(|_, family| family.len() >= 2);

    match (&lists[..], &named[..]) {
        ([], _) => {}
        (&[at], [_]) => return Ok(Vector::List(at)),
        (&[at], _) if numbers.len() < 2 => return Ok(Vector::List(at)),
        (&[at], _) | (_, &[at]) => {
            let chosen = label(columns, at);
            remarks.note(format!("took {chosen} as the vectors; --column chooses otherwise"));
            return Ok(Vector::List(at));
        }
        _ => refuse!("{} all hold lists; choose one with --column", labels(columns, lists)),
    }
    // A blank name says nothing against a column, so only a fully named table is narrowed.
    let all_named = numbers.iter().all(|&at| !name(at).is_empty());
    match families.pop_first() {
        Some((stem, family))
            if families.is_empty() && all_named && 2 * family.len() > numbers.len() =>
        {
            // Whatever they hold, so that a broken column of the family is an error, not a gap.
            let inside = |&at: &usize| free[at] && numbered_stem(name(at)).as_ref() == Some(&stem);
            Ok(Vector::Spread((0..columns.len()).filter(inside).collect()))
        }
        _ if numbers.is_empty() => {
            let all = labels(columns, 0..columns.len());
            refuse!("found no vectors among {all}; name their column with --column")
        }
        _ => Ok(Vector::Spread(numbers)),
    }
}

/// Puts named dimensions in an order that other files can match: by number if they have one, and
/// otherwise as in the first file. Tools that sort keys write `d1, d10, d2`.
fn in_order(columns: &[Column], mut spread: Vec<usize>, remarks: &mut Remarks) -> Vec<usize> {
    let name = |at: usize| columns[at].name.as_deref().unwrap_or_default().to_lowercase();
    if spread.iter().any(|&at| name(at).is_empty()) {
        return spread;
    }
    let stem = numbered_stem(&name(spread[0]));
    if stem.is_some() && spread.iter().all(|&at| numbered_stem(&name(at)) == stem) {
        spread.sort_by_cached_key(|&at| natural_key(&name(at)));
        return spread;
    }
    let names: Vec<_> = spread.iter().map(|&at| name(at)).collect();
    let first = remarks.dimension_names.get_or_insert_with(|| names.clone());
    let places: BTreeMap<_, _> = first.iter().zip(0_usize..).collect();
    if *first != names && names.iter().all(|name| places.contains_key(name)) {
        spread.sort_by_cached_key(|&at| places[&name(at)]);
    } else if *first != names || !names.is_sorted() {
        let order = labels(columns, spread.iter().copied());
        remarks.note(format!("the dimensions are, in this order: {order}; queries must match"));
    }
    spread
}

/// Dimensions that look like ids or labels.
fn doubtful_dimensions(
    columns: &[Column],
    spread: &[usize],
    id: Option<usize>,
    options: &Options,
) -> Vec<usize> {
    let unnumbered = |at: &usize| columns[*at].name.as_deref().and_then(numbered_stem).is_none();
    let whole: Vec<_> = spread.iter().copied().filter(|&at| columns[at].whole).collect();
    let wants_id = id.is_none() && options.id_column.is_none();
    let ends = [spread[0], spread[spread.len() - 1]];
    let doubtful = |at: &usize| match columns[*at].distinct && columns[*at].seen > 1 {
        true if ends.contains(at) && wants_id => true,
        true if ends.contains(at) && options.id_column.is_some() => false,
        _ => 2 * whole.len() <= spread.len(),
    };
    whole.iter().copied().filter(unnumbered).filter(doubtful).collect()
}
