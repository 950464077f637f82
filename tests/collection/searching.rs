//! Searches of an index with deleted rows, newer parts and a log.

use nearcut::{Builder, Collection, Hit, Id, Metric, NewRows, OpenOptions, Reader};
use tempfile::TempDir;

use crate::data::{
    FOUR_BIT, Rows, Truth, assert_true_distances, assert_walks, clustered, ids, ranked,
};
use crate::{built, numbers, reopened};

/// A directory as a writer leaves it between merges: two parts, a log, and deleted rows in each.
struct Changed {
    reader: Reader,
    /// By id, the deleted ones included.
    rows: Rows,
    folder: TempDir,
}

fn is_live(id: u64) -> bool {
    id % 20 != 3
}

fn changed(metric: Metric, overlap: f64) -> Changed {
    // Wide rows, so that the first part is too large to be rebuilt for the sake of a few.
    let mut rows = clustered(9000, 256, 1);
    let (db, folder) =
        built(Builder::new(metric).shards(4).overlap(overlap), &rows[..8000].to_vec());
    db.add(&rows[8000..8950]).unwrap();
    db.wait().unwrap();
    db.add(&rows[8950..]).unwrap();
    rows.splice(..20, clustered(20, 256, 2));
    db.upsert(NewRows::new(&rows[..20]).ids(numbers(0..20))).unwrap();
    db.delete((0..9000).filter(|&id| !is_live(id))).unwrap();
    db.close().unwrap();
    let reader = reopened(folder.path());
    let info = reader.info();
    assert_eq!((info.parts, info.deleted, info.vectors, info.codes), (2, 467, 8550, "4-bit"));
    Changed { reader, rows, folder }
}

#[test]
fn every_kind_of_search_sees_the_live_rows_of_all_parts() {
    for metric in [Metric::Cosine, Metric::Ip] {
        let Changed { reader, rows, .. } = &changed(metric, 1.0);
        let queries = clustered(100, 256, 3);
        assert_walks(reader, &queries);
        for k in [1, 10, 50] {
            let truth = Truth::among(metric, rows, &queries, k, is_live);
            let results = reader.batch(&queries).k(k).run().unwrap();
            assert!(truth.recall(&results) > 0.92, "{metric}, k = {k}");
            assert!(truth.recall(&reader.batch(&queries).k(k).exact().run().unwrap()) > 0.999);
            for (query, hits) in queries.iter().zip(&results) {
                assert_eq!(*hits, reader.search(query, k).unwrap());
                assert!(ids(hits).into_iter().all(is_live));
                assert_true_distances(metric, rows, query, hits);
            }
        }

        let odd = |id: u64| id % 2 == 1;
        let truth = Truth::among(metric, rows, &queries, 10, |id| odd(id) && is_live(id));
        let set = reader.allow_set((0..9000).filter(|&id| odd(id))).unwrap();
        assert_eq!(set.len(), 4050);
        for batch in [reader.batch(&queries).filter(odd), reader.batch(&queries).allow(&set)] {
            let results = batch.run().unwrap();
            assert!(ids(&results.concat()).into_iter().all(|id| odd(id) && is_live(id)));
            assert!(truth.recall(&results) > 0.92);
        }

        let nearest = ranked(metric, rows, &rows[8999], is_live);
        let radius = (nearest[59].0 + nearest[60].0) as f32 / 2.0;
        let within = reader.query(&rows[8999]).radius(radius);
        assert!((55..=60).contains(&within.run().unwrap().len()));
        let expected: Vec<u64> = nearest[..60].iter().map(|found| found.1).collect();
        assert_eq!(ids(&within.exact().run().unwrap()), expected);
    }
}

#[test]
fn newer_rows_are_in_every_shard_and_every_slice() {
    let Changed { reader, rows, folder } = &changed(Metric::L2, 1.25);
    let (info, mut all) = (reader.info(), Vec::new());
    let slices: Vec<_> = (0..info.shards.len()).map(|_| tempfile::tempdir().unwrap()).collect();
    let open_slice = |(shard, slice): (usize, &TempDir)| {
        let options = OpenOptions::new().shards([shard]);
        options.open(folder.path()).unwrap().write_slice(slice.path()).unwrap();
        options.open(slice.path()).unwrap()
    };
    let hosts: Vec<Reader> = slices.iter().enumerate().map(open_slice).collect();
    for (shard, host) in hosts.iter().enumerate() {
        host.verify().unwrap();
        let held = reader.shard_ids(shard).unwrap();
        assert_eq!([host.len(), host.iter().count(), info.shards[shard].vectors], [held.len(); 3]);
        assert_eq!(host.info().build_id, info.build_id);
        all.extend(held);
    }
    all.sort_unstable();
    all.dedup();
    assert!(all.into_iter().eq((0..9000).filter(|&id| is_live(id)).map(Id::Number)));

    let router = OpenOptions::new().shards([]).open(folder.path()).unwrap();
    assert!(router.is_empty() && router.iter().next().is_none() && router.contains(8999));
    for id in [0, 5000, 8500, 8999] {
        let query = &rows[id];
        let on_host = |&shard: &usize| hosts[shard].query(query).shards([shard]).run().unwrap();
        let merged = Hit::merge(router.route(query).unwrap()[..2].iter().flat_map(on_host), 10);
        assert_eq!(merged, reader.query(query).probes(2).run().unwrap());
        assert_eq!(merged[0].id, id as u64);
    }
}

/// Deletes rows, and checks the searches of that very commit, before any merge.
fn assert_recall_without(
    rows: &Rows,
    queries: &Rows,
    is_deleted: impl Fn(u64) -> bool,
) -> (Collection, TempDir) {
    let (db, folder) = built(Builder::new(Metric::L2), rows);
    assert_walks(&db.reader(), rows);
    let deleted = db.delete((0..rows.len() as u64).filter(|&id| is_deleted(id))).unwrap();
    let reader = db.reader();
    assert_eq!((reader.info().deleted, reader.info().codes), (deleted, "4-bit"));
    let results = reader.batch(queries).run().unwrap();
    assert!(!ids(&results.concat()).into_iter().any(&is_deleted));
    let recall = Truth::among(Metric::L2, rows, queries, 10, |id| !is_deleted(id)).recall(&results);
    assert!(recall > 0.93, "{recall}");
    (db, folder)
}

#[test]
fn a_query_whose_thousand_nearest_rows_are_deleted_gets_the_next() {
    let (rows, centre) = (clustered(6000, FOUR_BIT, 1), clustered(1, FOUR_BIT, 2).remove(0));
    let nearest = ranked(Metric::L2, &rows, &centre, |_| true);
    let mut queries: Rows =
        nearest[..99].iter().map(|found| rows[found.1 as usize].clone()).collect();
    queries.push(centre);
    assert_recall_without(&rows, &queries, |id| nearest[..1000].iter().any(|found| found.1 == id));
}

/// Nine tenths of the rows include most entry points, and all of them every one.
#[test]
fn nine_tenths_of_the_rows_may_be_deleted_and_then_all() {
    let (rows, queries) = (clustered(6000, FOUR_BIT, 1), clustered(100, FOUR_BIT, 2));
    let (db, _folder) = assert_recall_without(&rows, &queries, |id| id % 10 != 0);
    db.delete(3..6000).unwrap();
    assert_eq!(ids(&db.reader().search(&queries[0], 10).unwrap()), [0]);
    db.delete([0]).unwrap();
    assert!(db.reader().is_empty() && db.reader().search(&queries[0], 10).unwrap().is_empty());
    db.add(&queries[..4]).unwrap();
    let hits = db.reader().search(&queries[2], 10).unwrap();
    assert_eq!((hits.len(), &hits[0].id), (4, &Id::Number(6002)));
}
