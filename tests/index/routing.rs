//! The routers.

use nearcut::{Builder, Metric, Partitioner, ProbeFilter, Ranking, Router};

use crate::data::*;

#[test]
fn every_router_works_with_every_metric_and_ranking() {
    for (metric, partitioner, dimensions) in [
        (Metric::L2, Partitioner::Graph, STORED),
        (Metric::Cosine, Partitioner::KMeans, STORED),
        (Metric::Ip, Partitioner::Pyramid, STORED),
        (Metric::L2, Partitioner::Graph, PROJECTED),
        (Metric::Cosine, Partitioner::KMeans, SEVEN_BIT),
        (Metric::Ip, Partitioner::Pyramid, FOUR_BIT),
    ] {
        let (rows, queries) = (clustered(4000, dimensions, 1), clustered(200, dimensions, 2));
        let truth = Truth::new(metric, &rows, &queries, 10);
        for &router in Router::ALL {
            let built = build_walked(
                Builder::new(metric).shards(12).router(router).partitioner(partitioner),
                &rows,
            );
            for &ranking in Ranking::ALL {
                let batch = built.reader.batch(&queries).ranking(ranking);
                let mut shards = batch.route().unwrap().remove(0);
                shards.sort_unstable();
                assert_eq!(shards, (0..12).collect::<Vec<_>>());
                let recall = truth.recall(&batch.probes(3).exact().run().unwrap());
                assert!(recall >= 0.85, "{metric}, {dimensions}, {router}, {ranking}: {recall}");
            }
        }
    }
}

/// With every point sampled, hRt routes to a shard that holds an approximate nearest neighbour,
/// from a small window. A planted neighbour is the only such point, and the partition tells nothing.
#[test]
fn hashing_routes_to_a_planted_neighbour() {
    let (mut rows, offsets) = (noise(4000, 48, 1), noise(400, 48, 2));
    // Of one length, or under the inner product a long row could beat the planted one.
    for row in &mut rows {
        let scale = 7.0 / row.iter().map(|value| value * value).sum::<f32>().sqrt();
        row.iter_mut().for_each(|value| *value *= scale);
    }
    let near = |(row, offset): (&Vec<f32>, &Vec<f32>)| {
        row.iter().zip(offset).map(|(value, offset)| value + 0.15 * offset).collect()
    };
    let queries: Rows = rows.iter().zip(&offsets).map(near).collect();
    for &metric in Metric::ALL {
        let routed_right = |orders| {
            let builder = Builder::new(metric).partition((0..4000).map(|row| row % 40));
            let built = build(
                builder.router(Router::Hrt).router_size(4000).hash_orders(orders).hash_window(4),
                &rows,
            );
            assert_ne!(built.reader.info().codes, "stored");
            built
                .reader
                .batch(&queries)
                .route()
                .unwrap()
                .iter()
                .enumerate()
                .filter(|(row, shards)| shards[0] == row % 40)
                .count()
        };
        // Each order finds it with some fixed probability, so misses fall exponentially with the orders.
        let (few, many) = (routed_right(1), routed_right(96));
        assert!(few < 350 && many >= 396, "{metric}: {few} then {many} of 400");
    }
}

#[test]
fn probe_filters_choose_the_number_of_probes_for_each_query() {
    let (rows, queries) = (clustered(5000, FOUR_BIT, 1), clustered(200, FOUR_BIT, 2));
    let (built, truth) = (
        build_walked(Builder::new(Metric::L2).shards(12), &rows),
        Truth::new(Metric::L2, &rows, &queries, 10),
    );
    let first_only = truth.recall(&built.reader.batch(&queries).probes(1).exact().run().unwrap());
    for filter in [ProbeFilter::Spann(0.8), ProbeFilter::Pyramid(6)] {
        let batch = built.reader.batch(&queries).probe_filter(filter).exact();
        let counts: Vec<_> = batch.route().unwrap().iter().map(Vec::len).collect();
        assert!(
            counts.contains(&1) && counts.iter().any(|&count| count > 2) && !counts.contains(&0),
            "{filter}"
        );
        assert!(truth.recall(&batch.run().unwrap()) > first_only + 0.03, "{filter}");
        assert_eq!(truth.recall(&batch.probes(1).run().unwrap()), first_only);
    }
    assert_error(
        built.reader.query(&rows[0]).probe_filter(ProbeFilter::Spann(f32::NAN)).run(),
        &["probe filter"],
    );
}

#[test]
fn a_batch_is_routed_as_its_queries_are_alone() {
    for (metric, dimensions) in [
        (Metric::L2, STORED),
        (Metric::L2, PROJECTED),
        (Metric::Cosine, SEVEN_BIT),
        (Metric::Ip, FOUR_BIT),
    ] {
        let (rows, queries) = (clustered(4000, dimensions, 1), clustered(150, dimensions, 2));
        // A representative for each row makes some subtrees too large to be scored whole.
        for (shards, representatives) in [(9, 600), (2, 4000)] {
            let builder = Builder::new(metric).shards(shards).router_size(representatives);
            let reader = &build_walked(builder, &rows).reader;
            for (budget, slack) in [(1, 0.5), (200, 0.1), (200, 1e9), (100_000, 0.5)] {
                let filter = ProbeFilter::Spann(slack);
                let route = |query: &Vec<f32>| {
                    reader.query(query).router_budget(budget).probe_filter(filter).route().unwrap()
                };
                let alone: Vec<_> = queries.iter().map(route).collect();
                for threads in [1, 4] {
                    let batch = reader.batch(&queries).router_budget(budget).probe_filter(filter);
                    let together = batch.threads(threads).route().unwrap();
                    assert_eq!(together, alone, "{metric}, {shards} shards, budget {budget}");
                }
            }
        }
    }
}
