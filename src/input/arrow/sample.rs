//! What types do not say of a column: whether it repeats, how long its lists are, and whether its
//! strings spell lists. Only the columns that leave a doubt are looked at.

use super::batches::Batches;
use super::datum::members;
use super::schema::{Cells, Origin};
use crate::input::base::{Options, Parsed};
use crate::input::columns::{
    Column, Content, claims_vectors, id_rank, is_owner_name, is_vector_name,
};
use crate::input::spelling::{Look, survey};

/// The rows by which a column is judged to repeat, and those by which its strings are to be lists.
const SAMPLE_ROWS: usize = 1000;
const SPELT_SAMPLE_ROWS: usize = 8;

pub(super) fn observe(
    batches: &mut dyn Batches,
    columns: &mut [Column],
    origins: &[Origin],
    options: &Options,
) -> Parsed<()> {
    let lists = || columns.iter().filter(|column| column.content == Content::Lists);
    let (count, is_named) = (lists().count(), lists().any(|list| is_vector_name(list.name())));
    let owner = columns.iter().rposition(|column| is_owner_name(column.name()));
    for (at, origin) in origins.iter().enumerate() {
        let Origin::Field { path, field } = origin else { continue };
        let rank = id_rank(columns, at);
        let column = &mut columns[at];
        let is_open = options.column.is_none() && rank.is_none();
        let mut cells = || Ok(batches.sample(path[0])?.map(|array| Cells::at(array, path, field)));
        let may_be_key = Some(at) < owner && (column.whole || column.content == Content::Text);
        if (rank.is_some() || may_be_key) && options.id_column.is_none() {
            let cells: Parsed<_> = cells();
            column.observe(first_rows(cells?, SAMPLE_ROWS));
        }
        if is_open && column.content == Content::Lists && count > 1 {
            // A column that cannot be read is an error only if it is chosen.
            let first = cells().ok().flatten().filter(|cells| !cells.array.is_empty());
            column.length =
                first.and_then(|cells| members(&cells.array, 0)).map_or(0, |list| list.len());
        } else if is_open
            && field.data_type().is_string()
            && (!is_named || claims_vectors(column.name()))
        {
            let first = first_rows(cells().ok().flatten(), SPELT_SAMPLE_ROWS);
            let texts: Vec<_> =
                first.iter().flatten().map(|text| String::from_utf8_lossy(text)).collect();
            let seen = survey(None, texts.iter().map(|text| (text.trim(), Look::of(text.trim()))));
            if seen.content == Content::Lists {
                (column.content, column.length) = (Content::Lists, seen.length);
            }
        }
    }
    Ok(())
}

fn first_rows(cells: Option<Cells>, most: usize) -> Vec<Option<Vec<u8>>> {
    let rows = cells.iter().flat_map(|cells| {
        (0..cells.array.len().min(most)).map(|row| cells.datum(row).ok()?.into_bytes())
    });
    rows.collect()
}
