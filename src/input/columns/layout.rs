//! Which columns of a table are the vector, the id, the payload and the attributes.
//!
//! Tables of every format share these rules. Two candidates are a question, and any other doubt
//! comes with a note.

use std::collections::BTreeMap;

use super::column::{Column, Content, Index, find, label, labels, lookup, select};
use super::names::numbered_stem;
use super::vector::Vector;
use super::{id, vector};
use crate::input::base::{
    AttributeColumns, Options, Parsed, Remarks, checked_dimensions, natural_key, refuse,
};

pub(crate) struct Layout {
    pub columns: Vec<Column>,
    pub vector: Vector,
    pub id: Option<usize>,
    pub payload: Option<usize>,
    /// `None` if none were asked for.
    pub attributes: Option<Vec<usize>>,
}

impl Layout {
    pub fn choose(columns: Vec<Column>, options: &Options, remarks: &mut Remarks) -> Parsed<Self> {
        let selected = options.column.as_deref().map(|s| select(&columns, s)).transpose()?;
        Self::around(selected, columns, options, remarks)
    }

    /// As [`choose`](Self::choose), but with the vector's columns perhaps `selected` already.
    pub fn around(
        selected: Option<Vec<usize>>,
        columns: Vec<Column>,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Parsed<Self> {
        let payload = match options.payload_column.as_deref() {
            Some("none") => lookup(&columns, "none")?,
            name => name.map(|name| find(&columns, name, "--payload-column")).transpose()?,
        };
        let named = options.attribute_names().iter();
        let named: Vec<_> =
            named.map(|name| find(&columns, name, "--attributes")).collect::<Parsed<_>>()?;
        let mut free = vec![true; columns.len()];
        selected.iter().flatten().for_each(|&at| free[at] = false);

        let spoken_for: Vec<_> = named.iter().copied().chain(payload).collect();
        let id = id::choose(&columns, &free, &spoken_for, options, remarks)?;
        if let Some(at) = id.filter(|&at| !free[at]) {
            refuse!("{} cannot be both the id and part of the vector", label(&columns, at));
        }
        id.iter().chain(&spoken_for).for_each(|&at| free[at] = false);

        let vector = match selected.as_deref() {
            Some(&[at]) if columns[at].content != Content::Numbers => Vector::List(at),
            Some(selected) => Vector::Spread(selected.to_vec()),
            None => match vector::detect(&columns, &free, options.role, remarks)? {
                Vector::Spread(spread) if !options.keep_order => {
                    Vector::Spread(in_order(&columns, spread, remarks))
                }
                vector => vector,
            },
        };
        checked_dimensions(vector.columns().len() as u64)?;
        vector.columns().iter().for_each(|&at| free[at] = false);
        let mut layout = Self { columns, vector, id, payload, attributes: None };
        if let Some(&at) = named.iter().find(|&&at| layout.columns[at].opaque) {
            refuse!("--attributes: {} {OPAQUE}", layout.label(at));
        } else if options.attributes == Some(AttributeColumns::All) {
            layout.attributes = Some(layout.take_rest(&mut free, remarks)?);
        } else if !named.is_empty() {
            layout.attributes = Some(named);
        }
        if selected.is_none() {
            layout.note_doubts(&free, options, remarks);
        }
        Ok(layout)
    }

    pub fn label(&self, at: usize) -> String {
        label(&self.columns, at)
    }

    /// The name of the attribute that a column gives: its own, or else its position.
    pub fn attribute_name(&self, at: usize) -> String {
        self.columns[at].name.clone().unwrap_or_else(|| (at + 1).to_string())
    }

    /// The free columns, each whole unless one of its fields is taken.
    fn take_rest(&self, free: &mut [bool], remarks: &mut Remarks) -> Parsed<Vec<usize>> {
        let columns = &self.columns;
        let ancestors =
            |at: usize| std::iter::successors(columns[at].parent, |&up| columns[up].parent);
        let mut is_split = vec![false; columns.len()];
        for at in (0..columns.len()).filter(|&at| !free[at] || columns[at].opaque) {
            ancestors(at).for_each(|up| is_split[up] = true);
        }
        let is_named = |column: &Column| column.name.as_ref().is_none_or(|name| !name.is_empty());
        let (opaque, rest): (Vec<_>, Vec<_>) = (0..columns.len())
            .filter(|&at| free[at] && !is_split[at] && ancestors(at).all(|up| is_split[up]))
            .filter(|&at| is_named(&columns[at]) && columns[at].index != Index::Positions)
            .partition(|&at| columns[at].opaque);
        if !opaque.is_empty() {
            remarks.note(format!("left out {}, which {OPAQUE}", labels(columns, opaque)));
        }
        let mut names = BTreeMap::new();
        for &at in &rest {
            if let Some(first) = names.insert(self.attribute_name(at), at) {
                let (first, second, name) = (first + 1, at + 1, self.label(at));
                refuse!("--attributes all: columns {first} and {second} are both {name}");
            }
        }
        free.fill(false);
        Ok(rest)
    }

    fn note_doubts(&self, free: &[bool], options: &Options, remarks: &mut Remarks) {
        let columns = &self.columns;
        match &self.vector {
            // With the vector and the id both plain, other columns cannot have been meant as either.
            Vector::List(_) if self.id.is_some() || options.id_column.is_some() => return,
            Vector::List(_) => {}
            Vector::Spread(spread) => {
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
        let used =
            |column: &Column| column.content != Content::Nothing || !column.name().is_empty();
        let end = columns.iter().rposition(used).map_or(0, |last| last + 1);
        let left = labels(columns, (0..end).filter(|&at| free[at]));
        if !left.is_empty() {
            remarks.note(format!(
                "left out {left}; see --column, --id-column, --payload-column, --attributes"
            ));
        }
    }
}

const OPAQUE: &str = "holds bytes or another type that no attribute has";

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
