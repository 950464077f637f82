//! The best row of each of the closest groups.

use nearcut::{Builder, Hit, Metric, NewRows, Value};

use crate::attributes::{row, sql};
use crate::built;
use crate::data::{FOUR_BIT, Rows, around, build_walked, clustered, ids, ranked};

/// The best row of each of the `k` closest groups.
fn true_groups(rows: &Rows, query: &[f32], k: usize, group: impl Fn(u64) -> u64) -> Vec<u64> {
    let mut seen = std::collections::HashSet::new();
    let all = ranked(Metric::L2, rows, query, |_| true).into_iter().map(|each| each.1);
    all.filter(|&id| seen.insert(group(id))).take(k).collect()
}

#[test]
fn groups_are_found_at_the_recall_asked_even_behind_one_of_ten_thousand_rows() {
    let (centres, crowded) = (clustered(500, FOUR_BIT, 1), clustered(1, FOUR_BIT, 3));
    let rows = [around(&centres, 8, 0.3, 4), around(&crowded, 10_000, 0.1, 5)].concat();
    let nearest = |id: u64| ranked(Metric::L2, &centres, &rows[id as usize], |_| true)[0].1;
    let groups: Vec<u64> =
        (0..14_000).map(|id| if id < 4000 { nearest(id) } else { 500 }).collect();
    let attributes = groups
        .iter()
        .map(|&group| row([("doc", (group as i64).into()), ("half", (group % 2 == 0).into())]));
    let built = build_walked(Builder::new(Metric::L2).attributes(attributes), &rows);

    for queries in [clustered(100, FOUR_BIT, 2), around(&crowded, 20, 0.1, 6)] {
        let results =
            built.reader.batch(&queries).group_by("doc").attributes_named(["doc"]).run().unwrap();
        let mut found = 0;
        for (hits, query) in results.iter().zip(&queries) {
            let docs: std::collections::BTreeSet<_> =
                ids(hits).into_iter().map(|id| groups[id as usize]).collect();
            assert_eq!((hits.len(), docs.len()), (10, 10));
            assert_eq!(
                hits[3].attributes,
                Some(row([("doc", (groups[ids(hits)[3] as usize] as i64).into())]))
            );
            let truth = true_groups(&rows, query, 10, |id| groups[id as usize]);
            found += ids(hits).iter().filter(|id| truth.contains(id)).count();
        }
        assert!(found as f64 >= 0.93 * 10.0 * queries.len() as f64, "{found}");
        let one = built.reader.query(&queries[0]).group_by("doc").attributes_named(["doc"]);
        assert_eq!(one.run().unwrap(), results[0]);
        let few = built.reader.query(&queries[0]).group_by("half").exact().run().unwrap();
        assert_eq!(ids(&few), true_groups(&rows, &queries[0], 10, |id| groups[id as usize] % 2));
    }
}

#[test]
fn equal_values_are_a_group_and_so_are_missing_ones() {
    let values = [
        1.into(),
        1.0.into(),
        Value::Null,
        "1".into(),
        vec![1].into(),
        vec![1].into(),
        vec![2].into(),
        f64::NAN.into(),
        true.into(),
    ];
    let rows: Rows = (0..90).map(|id| vec![id as f32]).collect();
    let attributes: Vec<_> = (0..90).map(|id| row([("g", values[id / 10].clone())])).collect();
    let (db, _folder) =
        built(Builder::new(Metric::L2).attributes(&attributes[..45]), &rows[..45].to_vec());
    db.add(NewRows::new(&rows[45..]).attributes(&attributes[45..])).unwrap();
    let (reader, some) = (db.reader(), sql("g IS NOT NULL"));
    let groups = || reader.query(&[0.0]).group_by("g");
    assert_eq!(ids(&groups().run().unwrap()), [0, 20, 30, 40, 60, 80]);
    assert_eq!(ids(&groups().k(3).matching(&some).run().unwrap()), [0, 30, 40]);
    assert_eq!(ids(&groups().radius(1000.0).run().unwrap()), [0, 20, 30]);
    assert_eq!(groups().k(0).run().unwrap(), Vec::<Hit>::new());
}
