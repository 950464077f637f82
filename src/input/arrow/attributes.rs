//! A table that holds only attributes.

use arrow_array::{Array, RecordBatchReader};

use super::batches::{Batches, NAME, Pulled};
use super::schema::Cells;
use crate::input::base::{Datum, Fault, Parsed, guarded, refuse, shown};
use crate::{Attributes, Result};

/// Reads every column of a table as an attribute, but for a data frame's unnamed index. A missing
/// value is kept, as [`Value::Null`](crate::Value::Null) or NaN.
pub fn attributes_from_arrow(
    batches: impl RecordBatchReader + Send + 'static,
) -> Result<Vec<Attributes>> {
    guarded(|| read(Pulled::from_reader(batches, None)?)).map_err(Fault::at(NAME.as_ref()))
}

fn read(mut batches: Pulled) -> Parsed<Vec<Attributes>> {
    let schema = batches.schema();
    let is_wanted = |&at: &usize| !schema.field(at).name().starts_with("__index_level_");
    let roots: Vec<_> = (0..schema.fields().len()).collect();
    let mut all = Vec::new();
    while let Some(arrays) = batches.next(&roots)? {
        let first = all.len();
        all.resize(first + arrays.first().map_or(0, Array::len), Attributes::new());
        for at in roots.iter().copied().filter(is_wanted) {
            let cells = Cells::at(arrays[at].clone(), &[at], &schema.fields()[at]);
            let name = cells.field.name();
            for (row, attributes) in all[first..].iter_mut().enumerate() {
                let value = cells.datum(row).and_then(Datum::into_value).map_err(|fault| {
                    fault.within(format!("column {}: row {}", shown(name), first + row))
                })?;
                if attributes.insert(name.clone(), value).is_some() {
                    refuse!("two columns are named {}", shown(name));
                }
            }
        }
    }
    Ok(all)
}
