//! Which of a file's arrays is the vectors, and which label its rows.

use super::labelled::{Labelled, Labels};
use crate::input::base::{Datum, Options, Parsed, Part, Remarks, Role, refuse, shown};
use crate::input::columns::{
    Column, Content, IdName, Index, Layout, id_name, id_rank, is_vector_name,
};

/// The rows by which an array is judged to repeat.
const SAMPLE_ROWS: usize = 1000;

pub(super) struct Array {
    /// With the groups that it is in, between slashes.
    pub name: String,
    pub shape: Vec<u64>,
    /// Numbers, text, or other.
    pub content: Content,
}

pub(super) type Values = Box<dyn Iterator<Item = Parsed<Datum>> + Send>;

pub(super) trait Container {
    fn arrays(&self) -> &[Array];

    /// The only names that make an array the ids unasked, if not those of any table.
    fn id_names(&self) -> Option<&[&str]> {
        None
    }

    fn vectors(&self, array: &Array, remarks: &mut Remarks) -> Parsed<Box<dyn Part>>;

    /// Those of an array of one axis.
    fn values(&self, array: &Array) -> Parsed<Values>;
}

impl Array {
    fn place(&self) -> String {
        format!("the array {}", shown(&self.name))
    }

    /// Its group, and its name within that.
    fn path(&self) -> (&str, &str) {
        self.name.rsplit_once('/').unwrap_or(("", &self.name))
    }

    fn is_matrix(&self) -> bool {
        matches!(self.shape[..], [_, _] | [_, 1, _]) && self.content != Content::Text
    }
}

pub(super) fn open(
    container: &dyn Container,
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<Labelled> {
    let arrays = container.arrays();
    let vectors = choose_vectors(arrays, options, remarks)?;
    let part = container.vectors(vectors, remarks).map_err(|f| f.within(vectors.place()))?;
    let rows = if let [rows, _, ..] = vectors.shape[..] { rows } else { 1 };

    let named = [&options.id_column, &options.payload_column].into_iter().flatten();
    let named: Vec<_> = named.chain(options.attribute_names()).collect();
    let name_of = |array: &Array| named.iter().find(|n| n.trim_start_matches('/') == array.name);
    // An ann-benchmarks file has ids only for its base rows.
    let is_beside = |array: &Array| array.path().0 == vectors.path().0 && vectors.name != "test";
    let needs_ids =
        options.id_column.is_none() && options.role == Role::Base && !options.optional_ids;
    let mut beside = vec![vectors];
    let mut columns = vec![Column { content: Content::Lists, ..Column::default() }];
    for array in arrays.iter().filter(|array| array.name != vectors.name) {
        let fits = array.shape == [rows] || array.shape == [rows, 1];
        let is_id = is_beside(array) && id_name(array.path().1) == Some(IdName::Plain);
        if !fits && name_of(array).is_some() {
            refuse!("{} has shape {:?}, but there are {rows} vectors", array.place(), array.shape);
        } else if !fits && is_id && needs_ids {
            let (place, shape) = (array.place(), &array.shape);
            refuse!("{place} has shape {shape:?}, but there are {rows} vectors; see --id-column");
        } else if fits && (is_beside(array) || name_of(array).is_some()) {
            let name = name_of(array).map_or(array.path().1, |name| name).to_owned();
            let opaque = array.content == Content::Other;
            columns.push(Column {
                name: Some(name),
                content: array.content,
                opaque,
                ..Column::default()
            });
            beside.push(array);
        }
    }
    mark_plural_ids(&mut columns);
    for at in 1..columns.len() {
        if id_rank(&columns, at).is_some() && options.id_column.is_none() && !columns[at].opaque {
            let first = container.values(beside[at])?.take(SAMPLE_ROWS).map_while(Result::ok);
            columns[at].observe(first.map(Datum::into_bytes).collect());
        }
    }
    let is_there = |name: &&str| columns.iter().any(|column| column.name() == *name);
    let fixed =
        container.id_names().map(|all| all.iter().copied().find(is_there).unwrap_or("none"));
    let id_column = options.id_column.clone().or(fixed.map(String::from));
    let chosen = Options { id_column, ..options.clone() };
    let layout = Layout::around(Some(vec![0]), columns, &chosen, remarks)?;
    let may_be_ids = |&at: &usize| {
        (beside[at].content != Content::Numbers || id_rank(&layout.columns, at).is_some())
            && Some(at) != layout.payload
    };
    if let Some(at) = (1..beside.len()).find(may_be_ids)
        && (layout.id, &options.id_column, &layout.attributes) == (None, &None, &None)
    {
        remarks.note(format!("left out {}; see --id-column", beside[at].place()));
    }

    let labels = |at: usize| -> Parsed<Labels> {
        let place = beside[at].place();
        Ok(Labels { values: container.values(beside[at]).map_err(|f| f.within(&place))?, place })
    };
    let mut labelled = Labelled::new(part);
    labelled.rows = Some(rows);
    labelled.ids = layout.id.map(labels).transpose()?;
    labelled.payloads = layout.payload.map(labels).transpose()?;
    for &at in layout.attributes.iter().flatten() {
        labelled.attributes.push((Some(layout.attribute_name(at)), labels(at)?));
    }
    Ok(labelled)
}

/// An array is named for all its rows: `words`, `keys`, `doc_ids`.
fn mark_plural_ids(columns: &mut [Column]) {
    if columns.iter().all(|column| id_name(column.name()) != Some(IdName::Plain)) {
        for column in columns {
            if column.name().strip_suffix('s').and_then(id_name).is_some_and(|n| n < IdName::Index)
            {
                column.index = Index::Labels;
            }
        }
    }
}

fn choose_vectors<'a>(
    arrays: &'a [Array],
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<&'a Array> {
    let listed = |some: &[&Array]| {
        let names: Vec<_> = some.iter().take(10).map(|array| shown(&array.name)).collect();
        format!("[{}{}]", names.join(", "), if some.len() > names.len() { ", ..." } else { "" })
    };
    let all: Vec<_> = arrays.iter().collect();
    let find = |name: &str| arrays.iter().find(|array| array.name == name.trim_start_matches('/'));
    let by_role = if options.role == Role::Base { "train" } else { "test" };
    let is_benchmark = find("train").or(find("test")).is_some();
    if let Some(name) = options.column.as_deref().or(is_benchmark.then_some(by_role)) {
        return match find(name) {
            Some(array) => Ok(array),
            None => {
                refuse!("has no array {}; --column may name one of {}", shown(name), listed(&all))
            }
        };
    }
    let mut matrices: Vec<_> = arrays.iter().filter(|array| array.is_matrix()).collect();
    let preferences: [fn(&Array) -> bool; 3] = [
        |array| array.shape.last() != Some(&1),
        |array| array.path().0.is_empty(),
        |array| is_vector_name(array.path().1),
    ];
    let mut passed_over = false;
    for (at, preferred) in preferences.into_iter().enumerate() {
        if matrices.iter().any(|array| preferred(array)) {
            passed_over |= at > 0 && !matrices.iter().all(|array| preferred(array));
            matrices.retain(|array| preferred(array));
        }
    }
    match (&matrices[..], &all[..]) {
        (&[only], _) | ([], &[only]) => {
            if passed_over {
                let place = only.place();
                remarks.note(format!("took {place} as the vectors; --column chooses otherwise"));
            }
            Ok(only)
        }
        ([], _) => refuse!("found no vectors: no array of {} has two axes", listed(&all)),
        _ => refuse!("{} could each be the vectors; choose one with --column", listed(&matrices)),
    }
}
