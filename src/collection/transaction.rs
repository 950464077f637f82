//! Several changes as one commit.

use std::fmt;
use std::sync::Arc;

use super::staged::{Batch, OnConflict, Staged};
use super::store::Store;
use crate::{Id, Payload, Result, Vectors};

/// Changes that are committed together or not at all, from
/// [`Collection::transaction`](super::Collection::transaction).
///
/// They are held in memory until then. Each sees those before it; readers see none until the
/// commit. A call that is refused changes nothing, and dropping the transaction discards it.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// let db = nearcut::CollectionOptions::new().dimensions(1).open(folder.path())?;
/// let old = db.add(&[[1.0]], None, None)?;
/// let mut transaction = db.transaction()?;
/// transaction.delete(&old)?;
/// transaction.add(&[[2.0], [3.0]], None, None)?;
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
    ///
    /// Without `ids`, rows are numbered on from the highest number ever given. The first ids decide
    /// whether all are numbers or strings, and the first payloads whether all are text or bytes. In
    /// an index with payloads, a row that was given none has an empty one.
    pub fn add<'a>(
        &mut self,
        vectors: impl Into<Vectors<'a>>,
        ids: Option<Vec<Id>>,
        payloads: Option<Vec<Payload>>,
    ) -> Result<Vec<Id>> {
        let batch = Batch { vectors: vectors.into(), ids, payloads };
        self.staged.put(&self.store.snapshot(), batch, OnConflict::Refuse)
    }

    /// Adds rows, each of which replaces the whole of any row that has its id.
    pub fn upsert<'a>(
        &mut self,
        vectors: impl Into<Vectors<'a>>,
        ids: Vec<Id>,
        payloads: Option<Vec<Payload>>,
    ) -> Result<()> {
        let batch = Batch { vectors: vectors.into(), ids: Some(ids), payloads };
        self.staged.put(&self.store.snapshot(), batch, OnConflict::Replace).map(drop)
    }

    /// Gives rows new payloads, and keeps their vectors. An unknown id is an error.
    pub fn update(&mut self, ids: Vec<Id>, payloads: Vec<Payload>) -> Result<()> {
        let snapshot = self.store.snapshot();
        let values = self.staged.vectors(&snapshot, &ids)?;
        self.upsert(Vectors::new(&values, snapshot.shape().dimensions), ids, Some(payloads))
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
