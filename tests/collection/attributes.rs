//! Attributes, and conditions on them. The Python tests hold the conditions against SQLite.

use nearcut::{Attributes, Builder, Condition, Error, Metric, NewRows, OpenOptions, Reader, Value};

use crate::data::{
    FOUR_BIT, Rows, Truth, assert_error, build, build_walked, clustered, files, ids, noise, ranked,
};
use crate::{empty, numbers, reopened};

pub fn row<const N: usize>(fields: [(&str, Value); N]) -> Attributes {
    fields.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

pub fn sql(text: &str) -> Condition {
    Condition::parse(text).unwrap()
}

pub fn json(text: &str) -> nearcut::Result<Condition> {
    Condition::from_value(Value::parse_json(text)?)
}

/// `side` follows the vectors, and the others do not.
fn described(rows: &Rows) -> Vec<Attributes> {
    let describe = |(n, vector): (i64, &Vec<f32>)| {
        row([
            ("n", n.into()),
            ("tenant", format!("tenant number {}", n % 50).into()),
            ("side", vector[0].into()),
            ("tags", vec![n % 2, 2 + n % 3].into()),
            ("rare", (n % 40 == 0).then_some(n % 3).into()),
        ])
    };
    (0..).zip(rows).map(describe).collect()
}

#[test]
fn any_condition_gives_its_matches_at_the_recall_asked() {
    let (rows, queries) = (clustered(10_000, FOUR_BIT, 1), clustered(150, FOUR_BIT, 2));
    let builder = Builder::new(Metric::L2).shards(4).overlap(1.25).attributes(described(&rows));
    let built = build_walked(builder, &rows);
    let (reader, side) = (&built.reader, |id: u64| rows[id as usize][0]);
    let conditions: [(&str, &dyn Fn(u64) -> bool); 9] = [
        ("n = 77", &|id| id == 77),
        ("tenant = 'tenant number 7'", &|id| id % 50 == 7),
        ("n >= 100", &|id| id >= 100),
        ("n BETWEEN 2500 AND 7499", &|id| (2500..7500).contains(&id)),
        ("side > 0", &|id| side(id) > 0.0),
        ("side > 0.5 AND n < 7000", &|id| side(id) > 0.5 && id < 7000),
        ("array_has(tags, 1) AND NOT array_has(tags, 4)", &|id| id % 2 == 1 && id % 3 != 2),
        ("rare IS NULL", &|id| id % 40 != 0),
        ("rare != 0 OR tenant LIKE '%3'", &|id| id % 40 == 0 && id % 3 != 0 || id % 10 == 3),
    ];
    for (text, wanted) in conditions {
        let (condition, matches) = (sql(text), (0..10_000).filter(|&id| wanted(id)));
        assert_eq!(reader.ids(&condition).unwrap(), matches.clone().collect::<Vec<_>>(), "{text}");
        let (count, set) = (matches.count(), reader.allow_matching(&condition));
        assert_eq!([reader.count(&condition), set.len()], [count; 2], "{text}");

        let search = || reader.batch(&queries).matching(&condition);
        let (truth, found) = (
            Truth::among(Metric::L2, &rows, &queries, count.min(10), wanted),
            search().run().unwrap(),
        );
        assert!(found.iter().flat_map(|hits| ids(hits)).all(wanted), "{text}");
        assert!(truth.recall(&found) >= 0.93, "{text}: {}", truth.recall(&found));
        assert!(truth.recall(&search().exact().run().unwrap()) > 0.999, "{text}");
        assert!(truth.recall(&search().probes(5).run().unwrap()) >= 0.9, "{text}");
        assert_eq!(
            reader.query(&queries[9]).matching(&condition).run().unwrap(),
            found[9],
            "{text}"
        );

        let even = reader.allow_set((0..10_000u64).step_by(2)).unwrap();
        let all = ranked(Metric::L2, &rows, &queries[0], |id| wanted(id) && id % 2 == 0);
        let radius = all.get(5).map_or(f32::MAX, |sixth| (all[4].0 + sixth.0) as f32 / 2.0);
        let inside =
            reader.query(&queries[0]).matching(&condition).allow(&even).radius(radius).exact();
        assert!(
            ids(&inside.run().unwrap()).into_iter().eq(all.iter().take(5).map(|each| each.1)),
            "{text}"
        );
    }
}

#[test]
fn changes_see_and_keep_attributes_through_merges() {
    let (db, folder) = empty(1);
    let attributes = (0..6).map(|n| row([("n", n.into()), ("kept", "yes".into())]));
    db.add(
        NewRows::new(&noise(6, 1, 1))
            .payloads(["a", "b", "c", "d", "e", "f"])
            .attributes(attributes),
    )
    .unwrap();
    db.compact().unwrap();
    let before = db.reader().get(1).unwrap();
    let changes = vec![row([("n", Value::Null), ("new", true.into())]), row([("n", 50.into())])];
    db.update(numbers(1..3), None, Some(changes)).unwrap();
    db.update(numbers(1..2), Some(vec!["B".into()]), None).unwrap();
    db.upsert(NewRows::new(&[[1.0]]).ids([0u64])).unwrap();

    let mut transaction = db.transaction().unwrap();
    transaction.add(NewRows::new(&[[2.0]]).attributes([row([("n", 60.into())])])).unwrap();
    transaction.update(numbers(5..6), None, Some(vec![row([("n", 0.into())])])).unwrap();
    assert_eq!(transaction.delete_matching(&sql("n > 3"), Some(numbers(3..7))).unwrap(), 2);
    transaction.commit().unwrap();
    for empty in ["{}", r#"{"$and": [{}]}"#, r#"{"$or": [{}, {"n": 1}]}"#] {
        assert_error(db.delete_matching(&json(empty).unwrap(), None), &["where", "empty"]);
    }
    assert_eq!(db.delete_matching(&json(r#"{"$and": []}"#).unwrap(), None).unwrap(), 0);

    for _ in 0..2 {
        let reader = reopened(folder.path());
        assert_eq!(reader.ids(&Condition::default()).unwrap(), [0, 1, 2, 3, 5]);
        assert_eq!(reader.ids(&sql("n >= 3")).unwrap(), [2, 3]);
        assert_eq!(reader.attributes(0).unwrap(), row([]));
        assert_eq!(
            reader.attributes(1).unwrap(),
            row([("kept", "yes".into()), ("new", true.into())])
        );
        assert_eq!(reader.get(1).unwrap(), before);
        assert_eq!([1, 2].map(|id| reader.payload(id).unwrap().unwrap()), ["B".into(), "c".into()]);
        assert_eq!(reader.info().attributes, ["kept", "n", "new"]);
        assert_eq!(reader.attribute_warning("new"), None);
        assert!(reader.attribute_warning("Kpet").unwrap().ends_with("did you mean \"kept\"?"));
        db.compact().unwrap();
    }
}

#[test]
fn a_budget_gives_the_same_bytes_and_slices_keep_their_rows_attributes() {
    let rows = clustered(2000, 8, 1);
    let builder = Builder::new(Metric::L2).shards(3).attributes(described(&rows));
    let whole = build(builder.clone(), &rows);
    assert!(
        files(whole.folder.path()) == files(build(builder.memory(200 << 20), &rows).folder.path())
    );

    let (slice, open) = (tempfile::tempdir().unwrap(), OpenOptions::new().shards([1]));
    open.open(whole.folder.path()).unwrap().write_slice(slice.path()).unwrap();
    let reader = open.open(slice.path()).unwrap();
    reader.verify().unwrap();
    let mut expected = reader.shard_ids(1).unwrap();
    expected.retain(|id| id.as_u64().unwrap() < 900);
    expected.sort();
    assert_eq!(reader.ids(&sql("n < 900")).unwrap(), expected);
    assert_eq!(
        reader.attributes(&expected[0]).unwrap(),
        whole.reader.attributes(&expected[0]).unwrap()
    );
}

#[test]
fn a_budget_that_cannot_sort_a_column_is_refused() {
    let long = row([("list", (0..100_000).collect::<Vec<i32>>().into())]);
    let builder = Builder::new(Metric::L2).memory(64 << 20).attributes([&long; 30]);
    assert_error(
        builder.build(&noise(30, 2, 1), tempfile::tempdir().unwrap()),
        &["memory", "at least"],
    );
}

#[test]
fn no_damage_to_the_segment_panics_and_verify_finds_it() {
    let rows = noise(41, 2, 1);
    let folder =
        build(Builder::new(Metric::L2).shards(2).attributes(described(&rows)), &rows).folder;
    let (name, whole) =
        files(folder.path()).into_iter().find(|file| file.0.contains("attributes")).unwrap();
    let conditions = ["n > 3 AND tenant LIKE 't%1'", "array_has(tags, 1) OR rare IS NULL"].map(sql);
    for at in 0..whole.len() {
        let mut damaged = whole.clone();
        damaged[at] ^= [0x01, 0x80, 0xFF][at % 3];
        crate::forge::overwrite(&folder.path().join(&name), &damaged);
        let checked = Reader::open(folder.path()).and_then(|reader| {
            for condition in &conditions {
                let _ = reader
                    .query(&rows[0])
                    .matching(condition)
                    .group_by("tenant")
                    .attributes()
                    .run();
                assert!(reader.count(condition) <= rows.len());
            }
            reader.verify()
        });
        assert!(matches!(checked, Err(Error::Corrupt { .. } | Error::Unsupported { .. })), "{at}");
    }
}
