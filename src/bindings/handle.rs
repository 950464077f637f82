//! An open index for a language without ownership: it is shared, and may be closed at any time.

use std::path::Path;
use std::sync::Arc;

use arc_swap::ArcSwapOption;
use parking_lot::Mutex;

use super::building::collection_options;
use super::condition_warnings;
use super::setting::{Setting, by_name};
use crate::{
    Attributes, Collection, Condition, Error, Id, OpenOptions, Reader, Result, Transaction,
};

enum Opened {
    Reader(Reader),
    Collection(Collection),
}

impl Opened {
    fn collection(&self) -> Result<&Collection> {
        let Self::Collection(collection) = self else {
            return Err(Error::argument("index", "it is open for reading; open a collection"));
        };
        Ok(collection)
    }
}

fn closed() -> Error {
    Error::argument("index", "it has been closed")
}

/// A reader or a collection. An `Owner` is whoever may begin a transaction, such as a thread.
pub struct Handle<Owner> {
    /// Declared first, so that it is dropped before its collection closes.
    transaction: Mutex<Option<(Owner, Transaction)>>,
    opened: ArcSwapOption<Opened>,
    /// Held while `opened` is replaced, so that a refresh cannot undo a close.
    replacing: Mutex<()>,
}

impl<Owner: PartialEq> Handle<Owner> {
    fn new(opened: Opened) -> Self {
        let (transaction, replacing) = Default::default();
        Self { transaction, opened: ArcSwapOption::from_pointee(opened), replacing }
    }

    /// Opens for reading. The options are `access` and `shards`.
    pub fn open(directory: &Path, options: &Attributes) -> Result<Self> {
        let mut open = OpenOptions::new();
        for (name, value) in by_name(options) {
            open = match name.as_str() {
                "access" => open.access(value.parse()?),
                "shards" => open.shards(value.counts()?),
                _ => return Err(value.unknown()),
            };
        }
        open.open(directory).map(Opened::Reader).map(Self::new)
    }

    /// Opens for changes. The options are `dimensions`, `sync`, `timeout` and those of a build.
    pub fn open_collection(directory: &Path, options: &Attributes) -> Result<Self> {
        let collection = collection_options(directory, options)?.open(directory)?;
        Ok(Self::new(Opened::Collection(collection)))
    }

    fn opened(&self) -> Result<Arc<Opened>> {
        self.opened.load_full().ok_or_else(closed)
    }

    /// Lends the reader; a collection's is of its last commit.
    pub fn read<T>(&self, read: impl FnOnce(&Reader) -> T) -> Result<T> {
        match self.opened.load().as_deref().ok_or_else(closed)? {
            Opened::Reader(reader) => Ok(read(reader)),
            Opened::Collection(collection) => Ok(read(&collection.reader())),
        }
    }

    /// Moves a reader to the last commit, and returns whether that is a new one.
    pub fn refresh(&self) -> Result<bool> {
        let _replacing = self.replacing.lock();
        let Opened::Reader(reader) = &*self.opened()? else { return Ok(false) };
        let Some(newer) = reader.refresh()? else { return Ok(false) };
        self.opened.store(Some(Arc::new(Opened::Reader(newer))));
        Ok(true)
    }

    /// Makes a change in `owner`'s transaction, or in a commit of its own if there is none.
    pub fn change<T>(
        &self,
        owner: Owner,
        change: impl FnOnce(&mut Transaction) -> Result<T>,
    ) -> Result<T> {
        if let Some((_, open)) = self.transaction.lock().as_mut().filter(|open| open.0 == owner) {
            return change(open);
        }
        let opened = self.opened()?;
        let mut transaction = opened.collection()?.transaction()?;
        let result = change(&mut transaction)?;
        transaction.commit().map(|()| result)
    }

    /// Deletes by id, by a condition, or the rows that both name, and returns how many there were.
    pub fn delete(
        &self,
        owner: Owner,
        ids: Option<Vec<Id>>,
        condition: Option<Condition>,
        warnings: &mut Vec<String>,
    ) -> Result<usize> {
        match (ids, condition) {
            (None, None) => Err(Error::argument("delete", "give the ids of the rows, or where")),
            (Some(ids), None) => self.change(owner, |open| open.delete(ids)),
            (ids, Some(condition)) => {
                warnings.extend(self.read(|reader| condition_warnings(reader, &condition))?);
                self.change(owner, |open| open.delete_matching(&condition, ids))
            }
        }
    }

    /// Begins a transaction, once any other has ended.
    pub fn begin(&self, owner: Owner) -> Result<()> {
        let transaction = self.opened()?.collection()?.transaction()?;
        *self.transaction.lock() = Some((owner, transaction));
        Ok(())
    }

    /// Gives up `owner`'s transaction, to be committed or dropped.
    pub fn end(&self, owner: Owner) -> Result<Transaction> {
        self.opened()?.collection()?;
        let open = self.transaction.lock().take_if(|open| open.0 == owner);
        open.map(|open| open.1).ok_or_else(|| Error::argument("transaction", "none has been begun"))
    }

    /// See [`Collection::wait`].
    pub fn wait(&self) -> Result<()> {
        self.opened()?.collection()?.wait()
    }

    /// See [`Collection::compact`].
    pub fn compact(&self) -> Result<()> {
        self.opened()?.collection()?.compact()
    }

    /// Discards any transaction, and lets go of the files. Closing twice is no error.
    pub fn close(&self) -> Result<()> {
        let replacing = self.replacing.lock();
        let opened = self.opened.swap(None);
        drop((replacing, self.transaction.lock().take()));
        match opened.as_deref() {
            Some(Opened::Collection(collection)) => collection.close(),
            _ => Ok(()),
        }
    }
}
