//! What belongs to rows besides their vectors, for a build or a change.

use std::path::Path;

use super::building::new_builder;
use super::with;
use crate::{Attributes, Builder, Error, Id, Info, NewRows, Payload, Result, Transaction, Vectors};

/// Each field that is given has an entry for each row.
#[allow(missing_docs)]
pub struct Labels {
    pub ids: Option<Vec<Id>>,
    pub payloads: Option<Vec<Payload>>,
    pub attributes: Option<Vec<Attributes>>,
}

impl Labels {
    /// Builds an index of these rows. The options are `metric` and those of a [`Builder`].
    pub fn build(self, vectors: Vectors, directory: &Path, options: &Attributes) -> Result<Info> {
        let builder = with(new_builder(options)?, self.ids, Builder::ids);
        let builder = with(builder, self.payloads, Builder::payloads);
        with(builder, self.attributes, Builder::attributes).build(vectors, directory)
    }

    /// Rows to add or upsert.
    pub fn on(self, vectors: Vectors<'_>) -> NewRows<'_> {
        let rows = with(NewRows::new(vectors), self.ids, NewRows::ids);
        with(with(rows, self.payloads, NewRows::payloads), self.attributes, NewRows::attributes)
    }

    /// Gives the rows of these ids these payloads and attributes.
    pub fn update(self, transaction: &mut Transaction) -> Result<()> {
        let ids = self.ids.ok_or_else(|| Error::argument("ids", "an update needs them"))?;
        if self.payloads.is_none() && self.attributes.is_none() {
            let problem = "there is nothing to change; give payloads or attributes";
            return Err(Error::argument("update", problem));
        }
        transaction.update(ids, self.payloads, self.attributes)
    }
}
