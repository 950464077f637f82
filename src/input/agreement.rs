//! What all batches of a source must agree on, and what their ids turn out to be.

use super::base::{Batch, Parsed, Remarks, refuse, shown};
use super::ids::canonical;
use crate::Id;

#[derive(Default)]
pub(super) struct Agreement {
    pub dimensions: Option<usize>,
    pub rows: u64,
    /// Whether rows have ids, payloads, and text for payloads.
    columns: Option<[bool; 3]>,
    /// Whether an id so far was a number, whether one was not, and whether one was not its row.
    number_id: bool,
    other_id: bool,
    displaced_id: bool,
}

impl Agreement {
    pub fn check_dimensions(&mut self, found: usize) -> Parsed<()> {
        match *self.dimensions.get_or_insert(found) {
            same if same == found => Ok(()),
            other => refuse!("has {found} dimensions, but the files before it have {other}"),
        }
    }

    pub fn check(&mut self, batch: &Batch, remarks: &mut Remarks) -> Parsed<()> {
        self.check_dimensions(batch.dimensions)?;
        let found = [batch.ids.is_some(), batch.payloads.is_some(), batch.text_payloads];
        let expected = *self.columns.get_or_insert(found);
        for (at, what) in ["ids", "payloads", "text payloads"].into_iter().enumerate() {
            match (expected[at], found[at]) {
                (true, false) => refuse!("has no {what}, but the files before it have"),
                (false, true) => refuse!("has {what}, but the files before it have none"),
                _ => {}
            }
        }
        let ids = batch.ids.iter().flatten().filter_map(Id::as_str);
        for (text, row) in ids.zip(self.rows..) {
            if self.other_id || remarks.string_ids {
                break;
            }
            let number = canonical(text);
            if number.is_none() && self.number_id {
                remarks.note(format!("all ids are kept as strings, because of {}", shown(text)));
            }
            self.number_id |= number.is_some();
            self.other_id |= number.is_none();
            self.displaced_id |= number != Some(row);
        }
        self.rows += batch.rows() as u64;
        Ok(())
    }

    pub fn ids_are_numbers(&self, remarks: &Remarks) -> bool {
        self.number_id && !self.other_id && !remarks.string_ids
    }

    /// Whether the rows are an export of an index without ids, still in their order.
    #[cfg(feature = "build")]
    pub fn ids_are_rows(&self, remarks: &Remarks) -> bool {
        remarks.numbered_rows && self.ids_are_numbers(remarks) && !self.displaced_id
    }
}
