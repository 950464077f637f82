//! The handle that applications hold.

use std::borrow::Cow;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::request::Names;
use super::snapshot::{Files, Snapshot};
use super::{AllowSet, Hit, Info, OpenOptions, Query, calibration, verify};
use crate::{Attributes, Condition, Error, Id, Metric, Payload, Result, Vectors};

/// A read-only view of an index, searched in place.
///
/// A reader is `Send + Sync` and cheap to clone. It keeps the commit that it opened, whatever
/// is built or committed into the directory later; see [`refresh`](Self::refresh).
///
/// ```
/// use nearcut::{Builder, Metric, Reader};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path();
/// Builder::new(Metric::L2).build(&[[0.0, 0.0], [3.0, 4.0], [9.0, 9.0]], path)?;
/// let hits = Reader::open(path)?.search(&[3.0, 3.0], 2)?;
/// assert_eq!((hits[0].id.as_u64(), hits[0].distance), (Some(1), 1.0));
/// # Ok::<(), nearcut::Error>(())
/// ```
#[derive(Clone)]
pub struct Reader {
    pub(super) snapshot: Arc<Snapshot>,
}

/// A stored vector with all that belongs to it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Entry {
    /// Its id.
    pub id: Id,
    /// Its values.
    pub vector: Vec<f32>,
    /// Its payload, if the index has payloads.
    pub payload: Option<Payload>,
    /// Its attributes.
    pub attributes: Attributes,
}

impl Reader {
    pub(crate) fn new(snapshot: Arc<Snapshot>) -> Self {
        Self { snapshot }
    }

    /// Maps the index in `directory`. Reads only the manifest, the files' headers and any log, so
    /// the cost follows the number of shards and not their size. See [`OpenOptions`] for other ways.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(directory)
    }

    /// The `k` nearest vectors, closest first, at the default recall of 0.95.
    pub fn search(&self, query: &[f32], k: usize) -> Result<Vec<Hit>> {
        self.query(query).k(k).run()
    }

    /// Starts a search with options.
    pub fn query<'a>(&'a self, query: &'a [f32]) -> Query<'a, Cow<'a, [f32]>> {
        Query::new(&self.snapshot, query.into())
    }

    /// Starts a search for a stored vector's neighbours, among which is the vector itself.
    pub fn query_by_id(&self, id: impl Into<Id>) -> Result<Query<'_, Cow<'_, [f32]>>> {
        Ok(Query::new(&self.snapshot, self.get(id)?.into()))
    }

    /// Starts a search for many queries. It gives the same results as searching for each alone,
    /// faster, and on several threads.
    pub fn batch<'a>(&'a self, queries: impl Into<Vectors<'a>>) -> Query<'a, Vectors<'a>> {
        Query::new(&self.snapshot, queries.into())
    }

    /// All shards, open or not, the likeliest to hold the query's neighbours first.
    pub fn route(&self, query: &[f32]) -> Result<Vec<usize>> {
        self.query(query).route()
    }

    /// Prepares a filter that passes these ids, for any number of queries. Ids that the index does
    /// not have match nothing; ids of the wrong kind are an error.
    pub fn allow_set<I: Into<Id>>(&self, ids: impl IntoIterator<Item = I>) -> Result<AllowSet> {
        AllowSet::new(&self.snapshot, ids.into_iter().map(Into::into))
    }

    /// Prepares a filter that passes the rows that meet `condition`. It pays where many queries share
    /// one that is slow to apply, such as a long list or `LIKE '%word%'`.
    pub fn allow_matching(&self, condition: &Condition) -> AllowSet {
        AllowSet::matching(&self.snapshot, condition)
    }

    /// The number of rows in the open shards that meet `condition`.
    pub fn count(&self, condition: &Condition) -> usize {
        self.snapshot.count(condition)
    }

    /// The ids of those rows, ascending.
    pub fn ids(&self, condition: &Condition) -> Result<Vec<Id>> {
        self.snapshot.ids(condition)
    }

    /// The attributes of the vector with this id.
    pub fn attributes(&self, id: impl Into<Id>) -> Result<Attributes> {
        let place = self.snapshot.place(id.into())?;
        if !self.snapshot.has_open_shards() {
            return Err(Error::ShardNotOpen { shard: 0 });
        }
        self.snapshot.attributes(place, &Names::All)
    }

    /// If there are rows and none has the attribute `name`, a warning that suggests the closest name.
    /// Whatever takes a name gives that warning to the `log` crate.
    pub fn attribute_warning(&self, name: &str) -> Option<String> {
        self.snapshot.attribute_warning(name)
    }

    /// The vector with this id: exactly as it was given, unless the build was told to round it.
    pub fn get(&self, id: impl Into<Id>) -> Result<Vec<f32>> {
        self.snapshot.vector(self.snapshot.place(id.into())?)
    }

    /// The payload of the vector with this id, or `None` if the index has no payloads.
    pub fn payload(&self, id: impl Into<Id>) -> Result<Option<Payload>> {
        self.snapshot.payload(self.snapshot.place(id.into())?)
    }

    /// Whether a vector has this id, in any shard.
    pub fn contains(&self, id: impl Into<Id>) -> bool {
        self.snapshot.find(&id.into()).is_some()
    }

    /// Every vector of the open shards, once, in the order in which they were given.
    pub fn iter(&self) -> impl Iterator<Item = Result<Entry>> + Send + Sync + use<> {
        let snapshot = self.snapshot.clone();
        (0..snapshot.stored_rows()).filter_map(move |row| {
            match snapshot.entry(snapshot.row(row)?) {
                Err(Error::ShardNotOpen { .. }) => None,
                entry => Some(entry),
            }
        })
    }

    /// The ids stored in an open shard, overlap copies included. Rows that have not yet been merged
    /// into the first part count as being in every shard.
    pub fn shard_ids(&self, shard: usize) -> Result<Vec<Id>> {
        let Snapshot { parts, log, .. } = &*self.snapshot;
        let in_shard =
            parts[0].part.shard(shard)?.keys.iter().filter(|&&key| parts[0].is_live(key));
        let in_newer = parts[1..].iter().flat_map(|part| {
            (0..part.part.shape().vectors).filter_map(|row| Some(part.id(part.key_of_row(row)?)))
        });
        let in_log = log.iter().map(|row| Ok(row.id.clone()));
        in_shard.map(|&key| parts[0].id(key)).chain(in_newer).chain(in_log).collect()
    }

    /// The number of distinct vectors in the open shards.
    pub fn len(&self) -> usize {
        self.snapshot.open_vectors()
    }

    /// Whether the open shards hold no vector.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of values in a vector.
    pub fn dimensions(&self) -> usize {
        self.snapshot.shape().dimensions
    }

    /// How closeness is measured.
    pub fn metric(&self) -> Metric {
        self.snapshot.shape().metric
    }

    /// What the ids are, as in [`Info::ids`].
    pub fn id_kind(&self) -> &'static str {
        self.snapshot.schema().id_kind().name()
    }

    /// The index directory, as an absolute path.
    pub fn path(&self) -> &Path {
        &self.snapshot.files.directory
    }

    /// Describes the whole index.
    pub fn info(&self) -> Info {
        Info::of(&self.snapshot)
    }

    /// The highest recall that the build measured for `k` neighbours. A query that asks for more
    /// gets the widest calibrated beam, and a [warning](Query::on_warning).
    pub fn best_recall(&self, k: usize) -> f32 {
        let parts = self.snapshot.parts.iter().filter(|part| part.len() > 0);
        parts
            .map(|part| calibration::best_recall(&part.part.manifest.calibration, k))
            .fold(1.0, f32::min)
    }

    /// Reads every open file and checks all checksums and the structure. The error names the file
    /// and the section.
    pub fn verify(&self) -> Result<()> {
        verify::verify(&self.snapshot)
    }

    /// Publishes in `directory` a copy of this commit without the shards that are not
    /// open, after checking their checksums. Open the copy with the same
    /// [`shards`](OpenOptions::shards).
    ///
    /// With all shards open this copies the whole index, and replaces any that is there. With
    /// fewer, it refuses to replace a whole index.
    #[cfg(feature = "build")]
    pub fn write_slice(&self, directory: impl AsRef<Path>) -> Result<()> {
        super::slice::write(&self.snapshot, directory.as_ref(), false)
    }

    /// Like [`write_slice`](Self::write_slice), but replaces even a whole index with part of one.
    #[cfg(feature = "build")]
    pub fn force_slice(&self, directory: impl AsRef<Path>) -> Result<()> {
        super::slice::write(&self.snapshot, directory.as_ref(), true)
    }

    /// A reader of the last commit in the directory, with this one's options, or `None`
    /// if that is still this one. It shares the parts that both have, and this reader stays usable.
    pub fn refresh(&self) -> Result<Option<Self>> {
        if self.snapshot.is_latest()? {
            return Ok(None);
        }
        let Files { directory, options, manifest, .. } = &*self.snapshot.files;
        let newer = options.snapshot(directory, &self.snapshot.parts)?;
        let is_same = newer.files.manifest.lists_same_files(manifest)
            && newer.log_end == self.snapshot.log_end;
        Ok((!is_same).then(|| Self::new(Arc::new(newer))))
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("path", &self.path())
            .field("generation", &self.snapshot.files.manifest.generation())
            .finish_non_exhaustive()
    }
}
