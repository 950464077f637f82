//! Tests that need a tiny log, or to watch the disk. Those of the public API are in `tests/collection`.

mod faults;
mod model;
mod policy;
mod power_loss;
mod races;

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use super::policy::Policy;
use crate::{
    Attributes, Builder, Collection, CollectionOptions, Condition, Metric, NewRows, Payload,
    Reader, Result,
};

const DIMENSIONS: usize = 4;
/// About what a row of these tests weighs in the log.
const ROW_WEIGHT: usize = 150;

/// Each live id with the version of its row.
type Model = BTreeMap<u64, u32>;

/// Small integers, so that distances are exact and often tie. Even versions are not bytes.
fn vector(id: u64, version: u32) -> Vec<f32> {
    let sign = if version.is_multiple_of(2) { -200.0 } else { 1.0 };
    vec![(id % 7) as f32, (id % 11) as f32, (version % 5) as f32, sign]
}

fn payload(id: u64, version: u32) -> Payload {
    format!("{id}.{version}").into()
}

/// Some rows, and so some parts, have none.
fn attributes(id: u64, version: u32) -> Attributes {
    (id % 4 == 1).then(|| ("v".to_owned(), version.into())).into_iter().collect()
}

/// The log is sealed at about 20 rows, and no merge starts by itself unless it is urgent.
fn options() -> CollectionOptions {
    let builder = Builder::new(Metric::L2).threads(1);
    let mut options = CollectionOptions::new().dimensions(DIMENSIONS).builder(builder);
    let pause = Duration::from_secs(3600);
    options.policy = Policy { log_limit: 20 * ROW_WEIGHT, log_at_rest: 3 * ROW_WEIGHT, pause };
    options
}

/// One commit.
#[derive(Clone, Debug, Default)]
struct Change {
    deleted: Vec<u64>,
    upserted: Vec<u64>,
    version: u32,
}

impl Change {
    fn upsert(ids: impl IntoIterator<Item = u64>, version: u32) -> Self {
        Self { upserted: ids.into_iter().collect(), version, ..Self::default() }
    }

    fn delete(ids: impl IntoIterator<Item = u64>) -> Self {
        Self { deleted: ids.into_iter().collect(), ..Self::default() }
    }

    fn commit(&self, collection: &Collection) -> Result<()> {
        let mut transaction = collection.transaction()?;
        transaction.delete(self.deleted.iter().copied())?;
        let ids = || self.upserted.iter().copied();
        let values: Vec<f32> = ids().flat_map(|id| vector(id, self.version)).collect();
        let payloads = ids().map(|id| payload(id, self.version));
        let vectors = crate::Vectors::new(&values, DIMENSIONS);
        transaction.upsert(
            NewRows::new(vectors)
                .ids(ids())
                .payloads(payloads)
                .attributes(ids().map(|id| attributes(id, self.version))),
        )?;
        transaction.commit()
    }

    fn applied_to(&self, model: &Model) -> Model {
        let mut model = model.clone();
        model.retain(|id, _| !self.deleted.contains(id));
        model.extend(self.upserted.iter().map(|&id| (id, self.version)));
        model
    }
}

/// What `reader` holds, after asserting that every way of reading it agrees.
#[track_caller]
fn contents(reader: &Reader) -> Model {
    let mut model = Model::new();
    for entry in reader.iter().map(Result::unwrap) {
        let (id, text) = (entry.id.as_u64().unwrap(), entry.payload.clone().unwrap());
        let version = text.as_str().unwrap().split_once('.').unwrap().1.parse().unwrap();
        assert_eq!((&entry.vector, &text), (&vector(id, version), &payload(id, version)));
        assert_eq!(
            (reader.get(id).unwrap(), reader.payload(id).unwrap()),
            (entry.vector, entry.payload)
        );
        assert_eq!(entry.attributes, attributes(id, version));
        assert_eq!(model.insert(id, version), None, "{id} is there twice");
    }
    assert_eq!([reader.len(), reader.info().vectors], [model.len(); 2]);
    assert!((0..200).all(|id| reader.contains(id) == model.contains_key(&id)));

    let late = model.iter().filter(|&(id, &version)| id % 4 == 1 && version > 2).map(|row| *row.0);
    assert_eq!(reader.ids(&Condition::parse("v > 2").unwrap()).unwrap(), late.collect::<Vec<_>>());

    let query = [3.0, 4.0, 2.0, 1.0];
    let distance = |row: Vec<f32>| row.iter().zip(query).map(|(a, b)| (a - b).powi(2)).sum::<f32>();
    let rank = |(&id, &version)| (distance(vector(id, version)), id, payload(id, version));
    let mut ranked: Vec<_> = model.iter().map(rank).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    for k in [1, 7, 1000] {
        let hits = reader.query(&query).k(k).payloads().run().unwrap().into_iter();
        let found = hits.map(|hit| (hit.distance, hit.id.as_u64().unwrap(), hit.payload.unwrap()));
        assert_eq!(found.collect::<Vec<_>>(), ranked[..k.min(ranked.len())]);
    }
    model
}

/// What a new process would find in `directory`.
#[track_caller]
fn stored(directory: &Path) -> Model {
    let reader = Reader::open(directory).unwrap();
    reader.verify().unwrap();
    contents(&reader)
}

#[track_caller]
fn assert_no_leftovers(directory: &Path) {
    let manifest = crate::storage::read_manifest(directory).unwrap();
    let others = 1 + usize::from(directory.join("nearcut.lock").exists());
    assert_eq!(directory.read_dir().unwrap().count(), manifest.file_names().count() + others);
}

/// A step of [`script`].
enum Action {
    Commit(Change),
    Wait,
    Compact,
}

/// Takes each way that a commit or a merge can reach the disk.
fn script() -> Vec<Action> {
    vec![
        Action::Commit(Change::upsert(0..60, 1)),
        Action::Commit(Change::upsert(58..62, 2)),
        Action::Commit(Change::delete([3, 61])),
        Action::Commit(Change { deleted: vec![4, 60], ..Change::upsert([5, 62, 63], 3) }),
        Action::Wait,
        Action::Commit(Change::upsert(50..80, 4)),
        Action::Commit(Change::delete([0, 70])),
        Action::Compact,
        Action::Commit(Change::upsert([0, 1], 5)),
        Action::Commit(Change::upsert([2], 6)),
    ]
}
