//! Several changes as one commit.

use std::fmt;
use std::sync::Arc;

use super::NewRows;
use super::staged::{OnConflict, Staged};
use super::store::Store;
use crate::build::check_count;
use crate::{Attributes, Condition, Error, Id, Payload, Result, Vectors};

/// Changes that are committed together or not at all, from
/// [`Collection::transaction`](super::Collection::transaction).
///
/// They are held in memory until then. Each sees those before it; readers see none until the
/// commit. A call that is refused changes nothing, and dropping the transaction discards it.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// let db = nearcut::CollectionOptions::new().dimensions(1).open(folder.path())?;
/// let old = db.add(&[[1.0]])?;
/// let mut transaction = db.transaction()?;
/// transaction.delete(&old)?;
/// transaction.add(&[[2.0], [3.0]])?;
/// transaction.commit()?;
/// assert_eq!(db.reader().len(), 2);
/// # Ok::<(), nearcut::Error>(())
/// ```
#[must_use = "nothing changes until `commit` is called"]
pub struct Transaction {
    store: Arc<Store>,
    staged: Staged,
}

impl Transaction {
    pub(super) fn begin(store: Arc<Store>) -> Result<Self> {
        store.take_turn()?;
        let rounds_to_f16 = store.config.builder.given_store() == crate::Store::F16;
        Ok(Self { staged: Staged::new(&store.snapshot(), rounds_to_f16), store })
    }

    /// Adds rows, and returns their ids. An id that is taken is an error.
    pub fn add<'a>(&mut self, rows: impl Into<NewRows<'a>>) -> Result<Vec<Id>> {
        self.staged.put(&self.store.snapshot(), rows.into(), OnConflict::Refuse)
    }

    /// Adds rows that have ids, each in place of the whole of any row that has its id.
    pub fn upsert(&mut self, rows: NewRows) -> Result<()> {
        if rows.ids.is_none() && !rows.vectors.is_empty() {
            return Err(Error::argument("ids", "an upsert needs one for each row"));
        }
        self.staged.put(&self.store.snapshot(), rows, OnConflict::Replace).map(drop)
    }

    /// Changes rows, and keeps their vectors. An unknown id is an error. Attributes that a row is not
    /// given stay as they are, and [`Value::Null`](crate::Value::Null) removes one.
    pub fn update(
        &mut self,
        ids: Vec<Id>,
        payloads: Option<Vec<Payload>>,
        attributes: Option<Vec<Attributes>>,
    ) -> Result<()> {
        check_count("attributes", attributes.as_ref().map(Vec::len), ids.len())?;
        let snapshot = self.store.snapshot();
        let mut current = self.staged.read(&snapshot, &ids)?;
        for (row, mut changes) in
            current.attributes.iter_mut().zip(attributes.into_iter().flatten())
        {
            row.append(&mut changes);
        }
        let payloads = payloads.or(Some(current.payloads).filter(|kept| !kept.is_empty()));
        let rows = NewRows::new(Vectors::new(&current.values, snapshot.shape().dimensions));
        self.upsert(NewRows { payloads, ..rows }.ids(ids).attributes(current.attributes))
    }

    fn ids(&self, condition: &Condition) -> Result<Vec<Id>> {
        self.staged.ids(&self.store.snapshot(), condition)
    }

    /// Deletes the rows that meet `condition`, and with `among` only those that have one of its ids.
    /// Returns how many there were. Asking for all rows by an empty condition is an error.
    pub fn delete_matching(
        &mut self,
        condition: &Condition,
        among: Option<Vec<Id>>,
    ) -> Result<usize> {
        if condition.is_empty() && among.is_none() {
            return Err(Error::argument("where", "it is empty; to delete every row, give TRUE"));
        }
        let Some(mut among) = among else { return self.delete(self.ids(condition)?) };
        self.staged.check_kinds(&among)?;
        let matching = self.ids(condition)?;
        among.retain(|id| matching.binary_search(id).is_ok());
        self.delete(among)
    }

    /// Deletes rows, and returns how many there were. Unknown ids are ignored; ids of the wrong kind
    /// are an error.
    pub fn delete<I: Into<Id>>(&mut self, ids: impl IntoIterator<Item = I>) -> Result<usize> {
        self.staged.delete(&self.store.snapshot(), ids.into_iter().map(Into::into).collect())
    }

    /// What the ids will be after the commit, as in [`Info::ids`](crate::Info::ids).
    pub fn id_kind(&self) -> &'static str {
        self.staged.schema.id_kind().name()
    }

    /// Makes all the changes. After an error the last commit stands.
    pub fn commit(mut self) -> Result<()> {
        self.store.commit(&mut self.staged)
    }
}

impl Drop for Transaction {
    fn drop(&mut self) {
        self.store.end_turn();
    }
}

impl fmt::Debug for Transaction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
