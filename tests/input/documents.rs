//! JSON that is one document, as APIs, pandas and `json.dump` write it.

use crate::*;

#[test]
fn the_rows_are_found_within_a_document() {
    for text in [
        r#"{"a": [0.5, 2], "b": [3, -4]}"#,
        r#"{"a": [0.5, 2]} {"b": [3, -4]}"#,
        r#"[["a", [0.5, 2]], ["b", [3, -4]]]"#,
        r#"{"model": "small", "vectors": {"a": [0.5, 2], "b": [3, -4]}}"#,
        r#"{"a": {"v": [0.5, 2], "user_id": 1}, "b": {"v": [3, -4], "user_id": 2}}"#,
        r#"{"ids": ["a", "b"], "embeddings": [[0.5, 2], [3, -4]], "included": ["embeddings"]}"#,
        r#"{"vectors": [{"id": "a", "values": [0.5, 2]}, {"id": "b", "values": [3, -4]}], "n": 2}"#,
        r#"{"result": {"points": [{"id": "a", "vector": [0.5, 2]}, {"id": "b", "vector": [3, -4]}]}}"#,
        r#"[{"_id": {"$oid": "a"}, "v": [0.5, 2]}, {"_id": {"$oid": "b"}, "v": [3, -4]}]"#,
    ] {
        let (batch, _) = read("a.json", text);
        assert_eq!(
            (batch.values, batch.ids),
            (vec![0.5, 2.0, 3.0, -4.0], ids(["a", "b"])),
            "{text}"
        );
    }
    assert_eq!(read("a.json", r#"{"17": [1, 2], "4": [3, 4]}"#).0.ids, ids([17, 4]));
}

#[test]
fn one_row_alone_is_not_taken_for_a_document() {
    for text in [
        r#"{"embedding": [[0.5, 2]]}"#,
        r#"{"embedding": {"values": [0.5, 2]}}"#,
        r#"{"bbox": [1, 2], "embedding": [0.5, 2]}"#,
    ] {
        let (batch, _) = read("a.json", text);
        assert_eq!((batch.values, batch.ids), (vec![0.5, 2.0], None), "{text}");
    }
    let named = r#"{"id": 1, "vector": {"text": [1, 2], "image": [3, 4]}}"#;
    assert_refused("a.json", named, "choose one with --column");
}

#[test]
fn every_orientation_of_a_frame_gives_its_rows() {
    for orient in ["columns", "index", "split", "table", "records"] {
        let (batch, _) = read("a.json", bytes(&format!("orient_{orient}.json")));
        assert_eq!((&batch.values[..], batch.ids), (&VECTORS[..], ids(NAMES)), "{orient}");
    }
    let wide = r#"{"0": {"0": 0.5, "1": 1.5}, "1": {"0": 2.5, "1": 3.5}}"#;
    assert_refused("a.json", wide, "orient");
}

#[test]
fn lists_under_the_names_of_dimensions_are_never_taken_for_rows_unasked() {
    let object = |[a, b]: [&str; 2]| format!(r#"{{"{a}": [0.5, 3], "{b}": [2, -4]}}"#);
    let (as_columns, as_rows) = ([0.5, 2.0, 3.0, -4.0], [0.5, 3.0, 2.0, -4.0]);
    for names in [["0", "1"], ["d0", "d1"], ["emb_1", "emb_2"], ["x", "y"]] {
        assert_refused("a.json", object(names), "--id-column id, and for the second --column");
        let columns = options(|options| options.column = Some(names.join("..")));
        assert_eq!(try_read("a.json", object(names), &columns).unwrap().0.values, as_columns);
        let rows = options(|options| options.id_column = Some("id".into()));
        assert_eq!(try_read("a.json", object(names), &rows).unwrap().0.values, as_rows);
    }
    for names in [["doc0", "doc1"], ["1", "2"], ["d7", "d3"]] {
        assert_eq!(read("a.json", object(names)).0.values, as_rows, "{names:?}");
    }
    for label in [r#""id": [7, 3]"#, r#""doc_id": [7, 3]"#, r#""key": ["7", "3"]"#] {
        let (batch, _) = read("a.json", format!(r#"{{"d1": [2, -4], "d0": [0.5, 3], {label}}}"#));
        let found: Vec<_> = batch.ids.unwrap().iter().map(Id::to_string).collect();
        assert_eq!((&batch.values[..], found.join(" ")), (&as_columns[..], "7 3".into()));
    }
    assert_refused(
        "a.json",
        r#"{"id": [7, 3], "d0": [1, 2], "d1": [1], "d2": [3, 4]}"#,
        "same rows",
    );
    let (_, notes) = read("a.json", r#"{"height": [1, 2, 3], "weight": [4, 5, 6]}"#);
    assert!(notes.contains("took each key as an id"), "{notes}");
    assert_eq!(read("a.json", r#"{"embedding": {"0": [1, 2], "1": [3, 4]}}"#).0.rows(), 2);
}

#[test]
fn a_file_that_only_starts_like_an_export_is_read_whole() {
    let text =
        r#"{"id": 1, "vector": [1], "payload": "a"} {"id": 2, "vector": [2], "payload": {"k": 1}}"#;
    assert_eq!(read("a.jsonl", text).0.payloads.unwrap(), ["a", r#"{"k": 1}"#].map(str::as_bytes));
}

#[test]
fn a_broken_document_is_refused_whole() {
    for (text, expected) in [
        (r#"{"a": [1, 2], "b": null, "c": [3, 4]}"#, "the vector of \"b\" is missing"),
        (r#"{"a": [1, 2], "b": [NaN, 3], "c": [5, 6]}"#, "under \"b\""),
        (r#"{"ids": ["a"], "embeddings": [[1, 2], [3, 4]]}"#, "do not have the same rows"),
        (r#"{"train": [{"v": [1, 2]}], "test": [{"v": [3, 4]}]}"#, "both hold rows"),
        (r#"{"data": [{"v": [1, 2]}"#, "not closed"),
    ] {
        assert_refused("a.json", text, expected);
    }
}

#[test]
fn a_document_on_one_line_streams_through_a_small_budget() {
    let (rows, padding) = (3000_u16, " ".repeat(2000));
    let members: Vec<_> =
        (0..rows).map(|row| format!("\"a,{row}\":[{row},{padding}0.5]")).collect();
    let small = options(|options| options.memory = Some(40 << 20));
    for name in ["a.json", "no_suffix"] {
        let (batch, _) = try_read(name, format!("{{{}}}", members.join(",")), &small).unwrap();
        assert!(batch.ids == ids((0..rows).map(|row| format!("a,{row}"))));
        assert!(batch.values.into_iter().eq((0..rows).flat_map(|row| [row.into(), 0.5])));
    }
    let error = try_read("a.csv", format!("text,v\n{},[1]", "a".repeat(4 << 20)), &small);
    assert!(error.unwrap_err().to_string().contains("line 2 needs --memory"));
}

fn response(embeddings: &[(usize, &str)]) -> String {
    let item = |(at, values): &(_, _)| {
        format!(r#"{{"object": "embedding", "index": {at}, "embedding": {values}}}"#)
    };
    let items: Vec<_> = embeddings.iter().map(item).collect();
    format!(
        r#"{{"object": "list", "data": [{}], "usage": {{"total_tokens": 9}}}}"#,
        items.join(", ")
    )
}

#[test]
fn responses_give_their_embeddings_in_the_order_of_the_inputs() {
    let (first, second) =
        (response(&[(1, "[3, -4]"), (0, "[0.5, 2]")]), response(&[(0, "\"AAAAPwAAAEA=\"")]));
    assert_eq!(read("a.json", &first).0.values, [0.5, 2.0, 3.0, -4.0]);
    let (batch, notes) = read("a.jsonl", format!("{first}\n{second}"));
    assert_eq!((batch.values, batch.ids, &*notes), (vec![0.5, 2.0, 3.0, -4.0, 0.5, 2.0], None, ""));
}

#[test]
fn batch_output_has_its_custom_ids_and_no_failed_request_is_skipped() {
    let line = |id: &str, body: &str| {
        format!(
            r#"{{"id": "batch_req_{id}", "custom_id": "{id}", "response": {{"status_code": 200, "body": {body}}}, "error": null}}"#
        )
    };
    let first = line("a", &response(&[(0, "[0.5, 2]")]));
    let (batch, _) =
        read("a.jsonl", format!("{first}\n{}", line("b", &response(&[(0, "[3, -4]")]))));
    assert_eq!((batch.values, batch.ids), (vec![0.5, 2.0, 3.0, -4.0], ids(["a", "b"])));
    let failed = line("b", r#"{"error": {"message": "Too long"}}"#);
    assert_refused(
        "a.jsonl",
        format!("{first}\n{failed}"),
        "line 2: the request \"b\" has no vector: \"Too long\"",
    );
    assert_refused("a.jsonl", line("a", &response(&[(0, "[1]"), (1, "[2]")])), "--id-column none");
}
