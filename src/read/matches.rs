//! The attributes of a snapshot's rows, and which rows meet a condition.

use std::collections::BTreeSet;

use super::filter::Conditions;
use super::log::LogRow;
use super::part::Part;
use super::request::Names;
use super::slots::SlotList;
use super::snapshot::{Place, Snapshot};
use crate::attributes::{Row, closest_name};
use crate::format::Key;
use crate::{Attributes, Condition, Id, Result};

impl Part {
    /// The distinct keys of `slots`, in order.
    fn keys_of(&self, slots: &SlotList) -> Vec<Key> {
        let mut keys: Vec<Key> =
            slots.all().iter().filter_map(|&link| self.key(link)).copied().collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    /// The number of distinct vectors in `slots`.
    pub(super) fn vectors_in(&self, slots: &SlotList) -> usize {
        if self.catalog.copies.is_empty() { slots.all().len() } else { self.keys_of(slots).len() }
    }
}

impl Snapshot {
    fn attribute_row<'a>(&'a self, place: Place<'a>) -> Result<Row<'a>> {
        match place {
            Place::Part(number, key) => self.parts[number].part.attribute_row(key),
            Place::Log(row) => Ok(row.attributes),
        }
    }

    pub fn attributes(&self, place: Place, names: &Names) -> Result<Attributes> {
        let row = self.attribute_row(place)?;
        let decoded = match names {
            Names::All => row.decode(),
            Names::Only(names) => row.decode_named(names),
        };
        decoded.ok_or_else(|| {
            if let Place::Part(number, key) = place
                && let Some(columns) = &self.parts[number].part.columns
            {
                return columns.unreadable(key);
            }
            self.corrupt_log("attributes", "those of a row are unreadable")
        })
    }

    /// Those of rows that are deleted but not yet merged away are among them.
    pub(super) fn attribute_names(&self) -> BTreeSet<&str> {
        let columns = self.parts.iter().filter_map(|live| live.part.columns.as_ref());
        let in_log = self.log.iter().flat_map(|row| row.attributes.fields());
        let in_log = in_log.filter_map(|field| str::from_utf8(field.name).ok());
        columns.flat_map(|columns| columns.names()).chain(in_log).collect()
    }

    pub(super) fn attribute_warning(&self, name: &str) -> Option<String> {
        let mut columns = self.parts.iter().filter_map(|live| live.part.columns.as_ref());
        let is_known = columns.any(|columns| columns.has(name))
            || self.log.iter().any(|row| row.attributes.get(name).is_some());
        (!is_known && self.open_vectors() > 0).then(|| {
            match closest_name(name, self.attribute_names().into_iter()) {
                Some(closest) => {
                    format!("no row has the attribute {name:?}; did you mean {closest:?}?")
                }
                None => format!("no row has the attribute {name:?}, or any other"),
            }
        })
    }

    /// `names` is called only if anyone is listening.
    pub(super) fn log_unknown<'a>(&self, names: impl FnOnce() -> Vec<&'a str>) {
        if log::log_enabled!(log::Level::Warn) {
            for warning in names().into_iter().filter_map(|name| self.attribute_warning(name)) {
                log::warn!("{warning}");
            }
        }
    }

    /// Gives `each` the slots of every part that meet `condition`, and returns the log's rows that do.
    pub(super) fn select(
        &self,
        condition: &Condition,
        mut each: impl FnMut(&Part, &SlotList),
    ) -> Vec<LogRow<'_>> {
        self.log_unknown(|| condition.names());
        let conditions = Conditions { attributes: condition.0.as_ref(), ..Conditions::default() };
        for (number, live) in self.parts.iter().enumerate() {
            each(&live.part, conditions.filter(self, number, None).slots(&live.part));
        }
        let passes = |row: &LogRow| self.has_open_shards() && conditions.passes_log_row(row);
        self.log.iter().filter(passes).collect()
    }

    pub(super) fn count(&self, condition: &Condition) -> usize {
        if condition.is_empty() {
            return self.open_vectors();
        }
        let mut in_parts = 0;
        self.select(condition, |part, slots| in_parts += part.vectors_in(slots)).len() + in_parts
    }

    /// In order.
    pub fn ids(&self, condition: &Condition) -> Result<Vec<Id>> {
        let mut ids = Vec::new();
        let in_log = self.select(condition, |part, slots| {
            ids.extend(part.keys_of(slots).into_iter().map(|key| part.catalog.id(key)));
        });
        let in_log = in_log.into_iter().map(|row| Ok(row.id.clone()));
        let mut ids = ids.into_iter().chain(in_log).collect::<Result<Vec<_>>>()?;
        ids.sort();
        Ok(ids)
    }
}
