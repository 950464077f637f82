//! Checks that the columns say what the rows do.

use super::columns::{Column, Columns, SlotRanks};
use super::item::Item;
use crate::Result;
use crate::format::{ColumnRecord, Key, Link, Section};

/// Values and postings are in order, and the slot ranks are those of the postings.
fn is_sound(column: &Column) -> bool {
    let postings = |rank| column.postings_of(&(rank..rank + 1));
    let is_ranked = |rank: usize, link: &Link| {
        matches!(column.ranks, SlotRanks::None)
            || column.ranks.get(column.all.position(*link)) == rank
    };
    let ranked =
        || (0..column.all.slots()).filter(|&at| column.ranks.get(at) != usize::MAX).count();
    (0..column.len()).all(|rank| {
        (rank == 0 || column.value(rank - 1).compare(column.value(rank)).is_lt())
            && !postings(rank).is_empty()
            && postings(rank).is_sorted_by(|a, b| a < b)
            && postings(rank).iter().all(|link| is_ranked(rank, link))
    }) && column.postings_of(&(0..column.len())).len() == column.postings.len()
        && (matches!(column.ranks, SlotRanks::None)
            || !column.of_members && ranked() == column.postings.len())
}

fn rank_of(column: &Column, value: Item) -> Option<usize> {
    let rank = column.first_not(0..column.len(), |item| item.compare(value).is_lt());
    column.value(rank).compare(value).is_eq().then_some(rank)
}

impl Columns {
    /// `slots_of` gives a key's home and copies.
    pub fn verify<I: Iterator<Item = Link>>(&self, slots_of: impl Fn(Key) -> I) -> Result<()> {
        let corrupt = |problem| self.file.container.corrupt(Section::Columns.name(), problem);
        let place = |record: &ColumnRecord| (self.name_of(record), record.of_members);
        if !self.records.is_sorted_by(|a, b| place(a) < place(b)) {
            return Err(corrupt("they are not distinct and ascending".into()));
        }
        // Each column's postings that no row has accounted for yet.
        let mut left = Vec::new();
        for (number, record) in self.records.iter().enumerate() {
            let column =
                self.column(number).filter(|column| record.of_members <= 1 && is_sound(column));
            let unsound = || corrupt(format!("column {number} is out of range or out of order"));
            left.push(column.ok_or_else(unsound)?.postings.len());
        }
        for key in (0..self.row_starts.len() as u32).map(Key) {
            let row = self.row(key)?;
            row.decode().ok_or_else(|| self.unreadable(key))?;
            let mut account = |name, of_members, values: &mut dyn Iterator<Item = Item>| {
                let column = self.find(name, of_members)?;
                let mut ranks =
                    values.map(|value| rank_of(&column, value)).collect::<Option<Vec<_>>>()?;
                ranks.sort_unstable();
                ranks.dedup();
                for (rank, link) in
                    ranks.iter().flat_map(|&rank| slots_of(key).map(move |link| (rank, link)))
                {
                    column.postings_of(&(rank..rank + 1)).binary_search(&link).ok()?;
                    left[column.number] = left[column.number].checked_sub(1)?;
                }
                Some(())
            };
            for field in row.fields() {
                let members = &mut field.value.members().map(|member| member.0).peekable();
                let agrees = account(field.name, false, &mut [field.value].into_iter()).is_some()
                    && (members.peek().is_none() || account(field.name, true, members).is_some());
                if !agrees {
                    return Err(corrupt(format!("they lack a value of key {key}")));
                }
            }
        }
        match left.iter().position(|&left| left > 0) {
            Some(number) => Err(corrupt(format!("column {number} lists a slot without its value"))),
            None => Ok(()),
        }
    }
}
