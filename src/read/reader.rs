//! The handle that applications hold.

use std::borrow::Cow;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use super::snapshot::Snapshot;
use super::{AllowSet, Hit, Info, OpenOptions, Query, calibration, verify};
use crate::storage::read_manifest;
use crate::{Id, Metric, Payload, Result, Vectors};

/// A read-only view of an index, searched in place.
///
/// A reader is `Send + Sync` and cheap to clone. It keeps the generation that it opened, whatever
/// is built into the directory later; see [`refresh`](Self::refresh).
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
    snapshot: Arc<Snapshot>,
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
}

impl Reader {
    pub(super) fn new(snapshot: Snapshot) -> Self {
        Self { snapshot: Arc::new(snapshot) }
    }

    /// Maps the index in `directory`. Reads only the manifest and the files' headers, so the cost
    /// follows the number of shards and not their size. See [`OpenOptions`] for other ways.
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

    /// The vector with this id: exactly as it was given, unless the build was told to round it.
    pub fn get(&self, id: impl Into<Id>) -> Result<Vec<f32>> {
        let link = self.snapshot.part.open_slot(self.snapshot.part.catalog.key(id.into())?)?;
        Ok(self.snapshot.part.vector(link))
    }

    /// The payload of the vector with this id, or `None` if the index has no payloads.
    pub fn payload(&self, id: impl Into<Id>) -> Result<Option<Payload>> {
        self.snapshot
            .part
            .payload(self.snapshot.part.open_slot(self.snapshot.part.catalog.key(id.into())?)?)
    }

    /// Whether a vector has this id, in any shard.
    pub fn contains(&self, id: impl Into<Id>) -> bool {
        self.snapshot.part.catalog.find(&id.into()).is_some()
    }

    /// Every vector of the open shards, once, in the order of the input.
    pub fn iter(&self) -> impl Iterator<Item = Result<Entry>> + Send + Sync + use<> {
        let snapshot = self.snapshot.clone();
        (0..snapshot.part.shape().vectors).filter_map(move |row| {
            let part = &snapshot.part;
            let key = part.catalog.key_of_row(row);
            let link = match part.open_slot(key) {
                Err(crate::Error::ShardNotOpen { .. }) => return None,
                link => link,
            };
            Some(link.and_then(|link| {
                let (id, payload) = (part.catalog.id(key)?, part.payload(link)?);
                Ok(Entry { id, vector: part.vector(link), payload })
            }))
        })
    }

    /// The ids stored in an open shard, overlap copies included.
    pub fn shard_ids(&self, shard: usize) -> Result<Vec<Id>> {
        self.snapshot
            .part
            .shard(shard)?
            .keys
            .iter()
            .map(|&key| self.snapshot.part.catalog.id(key))
            .collect()
    }

    /// The number of distinct vectors in the open shards.
    pub fn len(&self) -> usize {
        self.snapshot.part.open_vectors()
    }

    /// Whether the open shards hold no vector.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of values in a vector.
    pub fn dimensions(&self) -> usize {
        self.snapshot.part.shape().dimensions
    }

    /// How closeness is measured.
    pub fn metric(&self) -> Metric {
        self.snapshot.part.shape().metric
    }

    /// The index directory, as an absolute path.
    pub fn path(&self) -> &Path {
        &self.snapshot.directory
    }

    /// Describes the whole index.
    pub fn info(&self) -> Info {
        Info::new(&self.snapshot.manifest)
    }

    /// The highest recall that the build measured for `k` neighbours. A query that asks for more
    /// gets the widest calibrated beam, and a [warning](Query::on_warning).
    pub fn best_recall(&self, k: usize) -> f32 {
        calibration::best_recall(&self.snapshot.part.manifest.calibration, k)
    }

    /// Reads every open file and checks all checksums and the structure. The error names the file
    /// and the section.
    pub fn verify(&self) -> Result<()> {
        verify::verify(&self.snapshot.part)
    }

    /// Publishes in `directory` a copy of the manifest, the router, the overlap map and the open
    /// shards, after checking their checksums. Open the copy with the same
    /// [`shards`](OpenOptions::shards).
    #[cfg(feature = "build")]
    pub fn write_slice(&self, directory: impl AsRef<Path>) -> Result<()> {
        super::slice::write(&self.snapshot, directory.as_ref())
    }

    /// A reader of the generation that is now in the directory, with this one's options, or `None`
    /// if that is still this one. This reader stays usable either way.
    pub fn refresh(&self) -> Result<Option<Self>> {
        let Snapshot { directory, options, manifest, .. } = &*self.snapshot;
        let changed = read_manifest(directory)?.part.segments != manifest.part.segments;
        changed.then(|| options.open(directory)).transpose()
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader")
            .field("path", &self.path())
            .field("generation", &self.snapshot.part.manifest.generation())
            .finish_non_exhaustive()
    }
}
