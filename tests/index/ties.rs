//! Among equal distances the smallest ids come first, whatever k is.

use nearcut::{Builder, Metric};

use crate::data::*;

/// Every twelfth row is a copy of one of five originals.
fn with_copies(dimensions: usize) -> (Rows, Rows) {
    let (mut rows, originals) = (clustered(6000, dimensions, 1), clustered(5, dimensions, 2));
    let places = rows.iter_mut().step_by(12);
    places.zip(originals.iter().cycle()).for_each(|(row, original)| row.clone_from(original));
    (rows, originals)
}

#[test]
fn a_walk_returns_copies_smallest_ids_first() {
    for (dimensions, overlap) in [(STORED, 1.0), (FOUR_BIT, 1.0), (FOUR_BIT, 1.3)] {
        let (rows, originals) = with_copies(dimensions);
        let builder = Builder::new(Metric::L2).shards(3).overlap(overlap);
        let reader = build_walked(builder, &rows).reader;
        for (first, query) in (0..).step_by(12).zip(around(&originals, 1, 0.01, 3)) {
            let copies = || (first..).step_by(60);
            for k in [1, 2, 7, 20, 100] {
                let expected: Vec<u64> = copies().take(k).collect();
                assert_eq!(ids(&reader.search(&query, k).unwrap()), expected);
                assert_eq!(ids(&reader.query(&query).k(k).ef(k + 8).run().unwrap()), expected);
            }
            let some = |id: u64| id % 420 >= 120;
            let hits = reader.query(&query).filter(some).run().unwrap();
            assert!(ids(&hits).into_iter().eq(copies().filter(|&id| some(id)).take(10)));
        }
    }
}

#[test]
fn fewer_results_are_a_prefix_of_more_wherever_their_distances_are() {
    let rows: Rows = clustered(2000, FOUR_BIT, 1).into_iter().cycle().take(12_000).collect();
    for &metric in Metric::ALL {
        let (reader, queries) =
            (build_walked(Builder::new(metric), &rows).reader, clustered(200, FOUR_BIT, 2));
        let (most, mut compared) = (reader.batch(&queries).k(40).run().unwrap(), 0);
        for k in [1, 3, 10, 16] {
            for (few, many) in reader.batch(&queries).k(k).run().unwrap().iter().zip(&most) {
                if few.iter().zip(many).all(|(a, b)| a.distance == b.distance) {
                    assert_eq!(few[..], many[..k], "{metric}");
                    compared += 1;
                }
            }
        }
        assert!(compared > 600, "{metric}: {compared}");
    }
}

#[test]
fn a_row_is_at_distance_zero_from_itself_under_cosine() {
    let rows = clustered(3000, FOUR_BIT, 1);
    let reader = build_walked(Builder::new(Metric::Cosine), &rows).reader;
    for (row, hits) in (0..).zip(reader.batch(&rows[..500]).radius(0.0).run().unwrap()) {
        assert!(hits.len() == 1 && hits[0].id == row && hits[0].distance == 0.0, "{row}: {hits:?}");
    }
}

#[test]
fn a_zero_query_takes_the_smallest_ids_without_looking_at_the_rest() {
    let (rows, zero) = (clustered(5000, SEVEN_BIT, 1), [0.0; SEVEN_BIT]);
    for metric in [Metric::Cosine, Metric::Ip] {
        let reader = build_walked(Builder::new(metric).shards(2), &rows).reader;
        let calls = std::sync::atomic::AtomicUsize::new(0);
        let odd = |id| {
            calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            id % 2 == 1
        };
        assert_eq!(ids(&reader.query(&zero).k(3).filter(odd).run().unwrap()), [1, 3, 5]);
        assert!(calls.into_inner() < 500);
        assert_eq!(
            ids(&reader.query(&zero).k(2).filter(|id| id > 4997).run().unwrap()),
            [4998, 4999]
        );
        let mut in_shard: Vec<u64> =
            reader.shard_ids(1).unwrap().iter().filter_map(|id| id.as_u64()).collect();
        in_shard.sort_unstable();
        assert_eq!(ids(&reader.query(&zero).shards([1]).run().unwrap()), in_shard[..10]);
    }
}
