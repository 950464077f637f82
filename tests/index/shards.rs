//! Partitioners, overlap, and readers of some shards.

use std::collections::HashSet;

use nearcut::{Builder, GraphKind, Hit, Metric, OpenOptions, Partitioner, Reader, Router};

use crate::data::*;

fn held_by(reader: &Reader, shards: &[usize]) -> HashSet<u64> {
    let ids = shards.iter().flat_map(|&shard| reader.shard_ids(shard).unwrap());
    ids.map(|id| id.as_u64().unwrap()).collect()
}

fn sizes(reader: &Reader) -> Vec<usize> {
    reader.info().shards.iter().map(|shard| shard.vectors).collect()
}

#[test]
fn every_partitioner_keeps_the_cap_and_overlap_helps_the_first_probe() {
    for (metric, dimensions) in
        [(Metric::L2, STORED), (Metric::L2, FOUR_BIT), (Metric::Ip, SEVEN_BIT)]
    {
        let (rows, queries) = (clustered(6000, dimensions, 1), clustered(600, dimensions, 2));
        let truth = Truth::new(metric, &rows, &queries, 10);
        for &partitioner in Partitioner::ALL {
            let first_probe = [(1.0, 8), (1.5, 12)].map(|(overlap, shards)| {
                let built = build_walked(
                    Builder::new(metric).shards(8).partitioner(partitioner).overlap(overlap),
                    &rows,
                );
                let sizes = sizes(&built.reader);
                assert!(
                    sizes.len() == shards && sizes.iter().all(|&size| size <= 787),
                    "{partitioner}: {sizes:?}"
                );
                let copies = sizes.iter().sum::<usize>().checked_sub(6000).unwrap();
                assert!(
                    copies <= 3000 && (copies > 0) == (overlap > 1.0),
                    "{partitioner}: {copies}"
                );
                assert!(truth.recall(&built.reader.batch(&queries).run().unwrap()) >= 0.94);
                assert_eq!(
                    truth.recall(
                        &built.reader.batch(&queries).probes(shards).exact().run().unwrap()
                    ),
                    1.0
                );
                truth.recall(&built.reader.batch(&queries).probes(1).exact().run().unwrap())
            });
            // At random, a shard would hold an eighth.
            assert!(first_probe[0] > 0.5, "{metric}, {partitioner}: {first_probe:?}");
            assert!(
                metric == Metric::Ip || first_probe[1] > first_probe[0],
                "{partitioner}: {first_probe:?}"
            );
        }
    }
}

#[test]
fn a_given_partition_is_kept_even_with_an_empty_shard() {
    let rows = clustered(900, 8, 1);
    let built =
        build(Builder::new(Metric::L2).partition((0..900).map(|row| [0, 3, 1][row % 3])), &rows);
    assert_eq!(sizes(&built.reader), [300, 300, 0, 300]);
    assert_eq!(held_by(&built.reader, &[3]), (1..900).step_by(3).collect());
    assert_eq!(built.reader.route(&rows[0]).unwrap()[3], 2);
    assert_eq!(built.reader.query(&rows[7]).probes(4).run().unwrap()[0].id, 7);
}

#[test]
fn impossible_options_are_refused_before_any_work() {
    let (rows, folder) = (noise(10, 2, 1), tempfile::tempdir().unwrap());
    let builder = || Builder::new(Metric::L2).progress(|_| panic!("work began"));
    for (builder, part) in [
        (builder().partition([0; 9]), "expected 10 shard numbers"),
        (builder().partition([1; 10]).shards(3), "has 2 shards"),
        (builder().partition([0; 10]).partitioner(Partitioner::KMeans), "at most one"),
        (builder().partition([u32::MAX; 10]), "partition"),
        (builder().overlap(0.9), "overlap"),
        (builder().overlap(f64::NAN), "overlap"),
        (builder().shards(0), "shards"),
        (builder().hash_orders(4).router(Router::Krt), "hrt"),
        (builder().carve_fanout(3, 99), "fanout"),
        (builder().export_graph(folder.path().join("graph")), "inside the index"),
        (builder().sample_queries(&[[0.0; 3]]), "sample queries"),
    ] {
        assert_error(builder.build(&rows, &folder), &[part]);
    }
    assert!(files(folder.path()).is_empty());
}

#[test]
fn the_exported_graph_has_each_rows_nearest_neighbour() {
    let (rows, folder) = (clustered(1500, 8, 1), tempfile::tempdir().unwrap());
    build(Builder::new(Metric::L2).export_graph(folder.path().join("graph")), &rows);
    let text = std::fs::read_to_string(folder.path().join("graph")).unwrap();
    assert!(text.starts_with("1500 ") && text.lines().count() == 1501);
    let has_nearest = |(row, line): &(&Vec<f32>, &str)| {
        let nearest = (ranked(Metric::L2, &rows, row, |_| true)[1].1 + 1).to_string();
        line.split(' ').step_by(2).any(|neighbour| neighbour == nearest)
    };
    assert!(rows.iter().zip(text.lines().skip(1)).filter(has_nearest).count() >= 1490);
}

#[test]
fn walking_a_probed_shard_is_nearly_as_good_as_scanning_it() {
    let (rows, queries) = (clustered(8000, FOUR_BIT, 1), clustered(200, FOUR_BIT, 2));
    let truth = Truth::new(Metric::Cosine, &rows, &queries, 10);
    for &graph in GraphKind::ALL {
        let built =
            build_walked(Builder::new(Metric::Cosine).shards(3).overlap(1.2).graph(graph), &rows);
        let probe = || built.reader.batch(&queries).probes(1);
        let [narrow, wide, scanned] = [probe().ef(10), probe().ef(60), probe().exact()]
            .map(|batch| truth.recall(&batch.run().unwrap()));
        assert!(
            scanned >= 0.85 && wide >= scanned - 0.02 && narrow < scanned,
            "{graph}: {narrow}, {wide}, {scanned}"
        );
        assert!(truth.recall(&built.reader.batch(&queries).run().unwrap()) >= 0.94, "{graph}");
    }
}

#[test]
fn merging_single_shard_readers_equals_probing() {
    let (rows, queries) = (clustered(5000, FOUR_BIT, 1), clustered(300, FOUR_BIT, 2));
    let built = build_walked(Builder::new(Metric::L2).shards(4).overlap(1.25), &rows);
    let open = |shards: &[usize]| {
        OpenOptions::new().shards(shards.iter().copied()).open(&built.folder).unwrap()
    };
    let (router, hosts): (_, Vec<_>) = (open(&[]), (0..5).map(|shard| open(&[shard])).collect());
    let merge = |query: &Vec<f32>| {
        let routed = router.route(query).unwrap().into_iter().take(2);
        let hits =
            routed.flat_map(|shard| hosts[shard].query(query).shards([shard]).run().unwrap());
        Hit::merge(hits, 10)
    };
    let (merged, probe): (Vec<_>, _) =
        (queries.iter().map(merge).collect(), || built.reader.batch(&queries).probes(2));
    assert!(merged == probe().run().unwrap());
    assert!(merged != probe().exact().run().unwrap(), "the shards were scanned");
    assert!(Truth::new(Metric::L2, &rows, &queries, 10).recall(&merged) >= 0.9);
    assert_error(router.search(&queries[0], 1), &["not open"]);
}

#[test]
fn a_partial_reader_needs_only_its_own_shards_and_a_whole_one_needs_all() {
    let (rows, queries) = (clustered(8000, FOUR_BIT, 1), clustered(200, FOUR_BIT, 2));
    let Built { reader, folder } =
        build_walked(Builder::new(Metric::L2).shards(3).overlap(1.3), &rows);
    let held = held_by(&reader, &[0, 2]);
    let missing = reader.info().shards[1].file.clone();
    drop(reader);
    std::fs::remove_file(folder.path().join(&missing)).unwrap();
    assert_error(Reader::open(&folder), &[&missing]);

    let partial = OpenOptions::new().shards([2, 0]).open(&folder).unwrap();
    partial.verify().unwrap();
    assert_eq!((partial.len(), partial.iter().count()), (held.len(), held.len()));
    assert_error(partial.get((0..).find(|id| !held.contains(id)).unwrap()), &["is not open"]);
    let truth = Truth::among(Metric::L2, &rows, &queries, 10, |id| held.contains(&id));
    let results = partial.batch(&queries).ef(100).run().unwrap();
    assert!(ids(&results.concat()).iter().all(|id| held.contains(id)));
    assert!(truth.recall(&results) >= 0.95);
}

#[test]
fn a_slice_holds_only_its_shards_and_replaces_an_earlier_one() {
    let (rows, queries) = (clustered(6000, FOUR_BIT, 1), clustered(100, FOUR_BIT, 2));
    let whole = build_walked(Builder::new(Metric::L2).shards(4), &rows);
    let slice = tempfile::tempdir().unwrap();
    for shards in [&[0, 3][..], &[], &[2]] {
        let options = OpenOptions::new().shards(shards.iter().copied());
        let part = options.open(&whole.folder).unwrap();
        part.write_slice(&slice).unwrap();
        assert_eq!(files(slice.path()).len(), 3 + shards.len());
        let shipped = options.open(&slice).unwrap();
        shipped.verify().unwrap();
        assert_eq!(shipped.route(&rows[0]).unwrap(), whole.reader.route(&rows[0]).unwrap());
        if shards.is_empty() {
            assert_error(shipped.search(&queries[0], 5), &["not open"]);
        } else {
            let held = held_by(&whole.reader, shards);
            let truth = Truth::among(Metric::L2, &rows, &queries, 10, |id| held.contains(&id));
            let results = shipped.batch(&queries).ef(60).run().unwrap();
            assert!(results == part.batch(&queries).ef(60).run().unwrap());
            assert!(ids(&results.concat()).iter().all(|id| held.contains(id)));
            assert!(truth.recall(&results) >= 0.9, "{shards:?}");
        }
        assert_error(nearcut::Reader::open(&slice), &["-shard-"]);
        assert_error(part.write_slice(&whole.folder), &["cannot replace"]);
    }
}
