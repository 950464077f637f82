//! Ids, payloads, and building from a stream.

use nearcut::{Builder, Id, Metric, Payload, Reader};

use crate::data::*;

#[test]
fn ids_and_payloads_come_back_as_given() {
    let rows = noise(6, 5, 1);
    let numbers = [u64::MAX, 0, 7, 1 << 63, 3, 1 << 53].map(Id::from);
    let texts =
        ["", "007", "7", "索引 é", "123e4567-e89b-12d3-a456-426614174000", "a\n\0b"].map(Id::from);
    let bytes = [&[][..], &[0, 255], &[1], &[2], &[3], &[0xC3]].map(Payload::from);
    let notes = ["", "é", "c", "d", "e", "f"].map(Payload::from);
    for (ids, payloads) in [(numbers, bytes), (texts, notes)] {
        let built = build(
            Builder::new(Metric::Cosine)
                .shards(2)
                .overlap(1.5)
                .ids(ids.clone())
                .payloads(payloads.clone()),
            &rows,
        );
        let reader = &built.reader;
        assert_eq!(reader.iter().count(), 6);
        for (((entry, id), payload), row) in
            reader.iter().map(Result::unwrap).zip(&ids).zip(payloads).zip(&rows)
        {
            assert_eq!(
                (&entry.id, &entry.vector, entry.payload.as_ref()),
                (id, row, Some(&payload))
            );
            assert_eq!(
                (&reader.get(id).unwrap(), reader.payload(id).unwrap()),
                (row, entry.payload)
            );
            let hit = reader.query_by_id(id).unwrap().k(1).payloads().run().unwrap().remove(0);
            assert_eq!((&hit.id, hit.payload), (id, Some(payload)));
            assert_eq!(reader.search(row, 1).unwrap()[0].payload, None);
        }
        assert_error(reader.get(99), &["no vector has the id 99"]);
        assert_error(reader.get("zz"), &["no vector has the id \"zz\""]);
    }
}

#[test]
fn a_walk_gives_each_row_its_own_id_and_payload() {
    let rows = clustered(3000, FOUR_BIT, 1);
    let labels = |prefix| (0..rows.len()).map(move |row| format!("{prefix}{row}"));
    let builder = Builder::new(Metric::L2).shards(3).overlap(1.3);
    let built = build_walked(builder.ids(labels("id ")).payloads(labels("about id ")), &rows);
    let queries = clustered(50, FOUR_BIT, 2);
    for (query, hits) in queries.iter().zip(built.reader.batch(&queries).payloads().run().unwrap())
    {
        assert_eq!(hits.len(), 10);
        for hit in hits {
            let id = hit.id.as_str().unwrap();
            let row = &rows[id.strip_prefix("id ").unwrap().parse::<usize>().unwrap()];
            assert_eq!(hit.payload, Some(format!("about {id}").into()));
            assert!(
                (f64::from(hit.distance) / distance(Metric::L2, query, row) - 1.0).abs() < 1e-5
            );
        }
    }
}

#[test]
fn ties_go_to_the_smaller_id_and_not_the_earlier_row() {
    let built =
        build(Builder::new(Metric::L2).ids((0..2000u64).rev()), &vec![vec![1.0, 2.0]; 2000]);
    assert_eq!(ids(&built.reader.search(&[0.0, 0.0], 3).unwrap()), [0, 1, 2]);
}

#[test]
fn repeated_missing_or_mixed_labels_are_refused() {
    let (rows, folder, builder) =
        (noise(4, 2, 1), tempfile::tempdir().unwrap(), || Builder::new(Metric::L2));
    assert_error(
        builder().ids(["a", "b", "c", "b"]).build(&rows, &folder),
        &["rows 1 and 3", "\"b\""],
    );
    assert_error(builder().ids([1, 2, 3]).build(&rows, &folder), &["ids", "expected 4", "found 3"]);
    assert_error(
        builder().payloads(["a"]).build(&rows, &folder),
        &["payloads", "expected 4", "found 1"],
    );
    assert_error(
        builder().ids([Id::from(1), 2.into(), "3".into(), 4.into()]).build(&rows, &folder),
        &["rows 0 and 2"],
    );
    assert!(files(folder.path()).is_empty());
}

#[test]
fn a_stream_builds_the_same_index_as_a_slice() {
    let (rows, folder) = (clustered(500, FOUR_BIT, 1), tempfile::tempdir().unwrap());
    let names: Vec<_> = (0..500).map(|row| format!("row {row}")).collect();
    let mut writer = Builder::new(Metric::Ip).stream(FOUR_BIT, &folder).unwrap();
    for (row, name) in rows.iter().zip(&names) {
        writer.push_row(row, Some(name.as_str().into()), Some(name.as_str().into())).unwrap();
    }
    assert_error(writer.push(&[0.0; 8]), &["expected 96", "found 8"]);
    assert_error(writer.push(&[0.0; FOUR_BIT]), &["ids", "rows 0 and 500"]);
    assert_error(writer.push(&[f32::NAN; FOUR_BIT]), &["row 500, column 0"]);
    assert_eq!(writer.finish().unwrap(), Reader::open(&folder).unwrap().info());
    let whole = build(Builder::new(Metric::Ip).ids(names.clone()).payloads(names), &rows);
    assert_ne!(whole.reader.info().codes, "stored");
    assert!(files(folder.path()) == files(whole.folder.path()));
}
