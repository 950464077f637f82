//! Changes an index: commits, the log, and merges.
//!
//! A small commit is a record appended to the log. One that the log has no room for seals it: its
//! rows and the log's become a part. Merges rebuild several parts as one, without their deleted rows.

mod commit;
mod merge;
mod new_rows;
mod options;
mod policy;
mod rebuild;
mod rounding;
mod staged;
mod store;
#[cfg(test)]
mod tests;
mod transaction;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub use new_rows::NewRows;
pub use options::CollectionOptions;
use store::Store;
pub use transaction::Transaction;

use crate::{Attributes, Condition, Id, Payload, Reader, Result};

/// An index that is open for changes.
///
/// Each call is one commit: whole or not at all, and on the disk when it returns. A
/// [`Transaction`] makes one commit of several. Merges run in the background, and need no calls.
///
/// A directory has one collection at a time. It is `Send + Sync`, and its commits take turns.
/// Readers, in this process or another, never wait for it.
///
/// ```
/// use nearcut::{Builder, CollectionOptions, Metric, NewRows};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path();
/// let db = CollectionOptions::new().dimensions(2).builder(Builder::new(Metric::L2)).open(path)?;
/// db.add(NewRows::new(&[[0.0, 1.0], [1.0, 0.0]]).ids(["up", "right"]))?;
/// db.delete(["up"])?;
/// assert_eq!(db.reader().search(&[0.0, 1.0], 1)?[0].id, "right");
/// db.close()?;
/// # Ok::<(), nearcut::Error>(())
/// ```
pub struct Collection {
    store: Arc<Store>,
}

impl Collection {
    /// Opens the index in `directory` for changes. See [`CollectionOptions`] for creating one.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        CollectionOptions::new().open(directory)
    }

    /// A reader of the last commit. It costs no more than cloning one, and later commits leave it
    /// as it is.
    pub fn reader(&self) -> Reader {
        Reader::new(self.store.snapshot())
    }

    /// Starts a commit of several changes. Commits of other threads wait until it ends.
    pub fn transaction(&self) -> Result<Transaction> {
        Transaction::begin(self.store.clone())
    }

    /// Commits [`Transaction::add`].
    pub fn add<'a>(&self, rows: impl Into<NewRows<'a>>) -> Result<Vec<Id>> {
        self.commit(|transaction| transaction.add(rows))
    }

    /// Commits [`Transaction::upsert`].
    pub fn upsert(&self, rows: NewRows) -> Result<()> {
        self.commit(|transaction| transaction.upsert(rows))
    }

    /// Commits [`Transaction::update`].
    pub fn update(
        &self,
        ids: Vec<Id>,
        payloads: Option<Vec<Payload>>,
        attributes: Option<Vec<Attributes>>,
    ) -> Result<()> {
        self.commit(|transaction| transaction.update(ids, payloads, attributes))
    }

    /// Commits [`Transaction::delete_matching`].
    pub fn delete_matching(&self, condition: &Condition, among: Option<Vec<Id>>) -> Result<usize> {
        self.commit(|transaction| transaction.delete_matching(condition, among))
    }

    /// Commits [`Transaction::delete`].
    pub fn delete<I: Into<Id>>(&self, ids: impl IntoIterator<Item = I>) -> Result<usize> {
        self.commit(|transaction| transaction.delete(ids))
    }

    fn commit<T>(&self, change: impl FnOnce(&mut Transaction) -> Result<T>) -> Result<T> {
        let mut transaction = self.transaction()?;
        let result = change(&mut transaction)?;
        transaction.commit().map(|()| result)
    }

    /// Returns once no merge is running or due. If a background merge has failed since the last
    /// call, returns its error; it lost nothing, and is tried again later.
    pub fn wait(&self) -> Result<()> {
        self.store.settle(&mut self.store.lock()?)
    }

    /// Rebuilds the index as one part without deleted rows. Searches and commits go on meanwhile.
    pub fn compact(&self) -> Result<()> {
        self.store.compact()
    }

    /// [Waits](Self::wait), puts the whole log under the manifest, and unlocks the directory, even
    /// after an error. Later changes are refused. Dropping does the same, but can only log an error.
    pub fn close(&self) -> Result<()> {
        self.store.close()
    }
}

impl Drop for Collection {
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            log::warn!("closing a collection: {error}");
        }
    }
}

impl fmt::Debug for Collection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Collection").field("path", &self.reader().path()).finish_non_exhaustive()
    }
}
