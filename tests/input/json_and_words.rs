//! JSON Lines and word-vector text.

use proptest::prelude::*;

use crate::*;

#[test]
fn json_rows_read_the_same_however_they_are_laid_out() {
    for text in [
        "{\"id\":1,\"v\":[0.5,2]}\n{\"v\":[3,-4e0],\"id\":2,\"more\":NaN}\n",
        "\u{FEFF}// rows\r\n{\"id\": 1, \"v\": [0.5, 2,],},\r\n\r\n{\"id\":2,\"v\":\"[3, -4]\"}",
        "[\n {\n  \"id\": 1,\n  \"v\": [\n 0.5,\n 2\n ]\n },\n {\"id\":2,\"v\":[3,-4]}\n]\n",
        "{\"id\":1,\"x\":0.5,\"y\":2}{\"y\":-4,\"x\":3,\"id\":2}",
        "{\"id\":1,\"data\":{\"v\":[0.5,2]}}\n{\"id\":2,\"data\":{\"v\":[3,-4]}}",
    ] {
        for name in ["a.jsonl", "no_suffix"] {
            let (batch, _) = read(name, text);
            assert_eq!(
                (batch.values, batch.ids),
                (vec![0.5, 2.0, 3.0, -4.0], ids([1, 2])),
                "{text}"
            );
        }
    }
    for text in ["[1, 2]\n[3, 4]\n", "[[1,2],[3,4]]"] {
        assert_eq!(read("a.json", text).0.values, [1.0, 2.0, 3.0, 4.0]);
    }
}

#[test]
fn json_ids_keep_their_kind_and_all_their_digits() {
    let id = |id: &str| read("a.jsonl", format!("{{\"id\":{id},\"v\":[1]}}")).0.ids;
    assert_eq!(id("18446744073709551615"), ids([u64::MAX]));
    assert_eq!(id("18446744073709551616"), ids(["18446744073709551616"]));
    assert_eq!(id("\"12\""), ids(["12"]));
    assert_eq!(id("\"\\ud83d\\ude00\""), ids(["😀"]));
}

#[test]
fn json_from_pandas_gives_ids_and_payloads() {
    let text = options(|options| options.payload_column = Some("text".into()));
    let (batch, notes) = read_path(&fixture("pandas.jsonl"), &text).unwrap();
    assert_eq!((&batch.values[..], batch.ids, &*notes), (&VECTORS[..], ids(NAMES), ""));
    assert_eq!(
        batch.payloads.unwrap(),
        ["one", "say \"two\"", "line\nbreak", ""].map(str::as_bytes)
    );
}

#[test]
fn broken_json_is_an_error_that_names_its_line() {
    for (second, expected) in [
        ("{\"id\":2,\"v\":[1,NaN]}", "line 2, column \"v\": value 2: the value is NaN"),
        ("{\"id\":2,\"v\":[1,-Infinity]}", "infinite"),
        ("{\"id\":2,\"v\":[1,null]}", "line 2"),
        ("{\"id\":2}", "line 2, column \"v\": the vector is missing"),
        ("{\"v\":[1,2]}", "line 2, column \"id\": the id is missing"),
        ("{\"id\":2,\"v\":[1,2],\"v\":[3,4]}", "line 2 has the key \"v\" twice"),
        ("{\"id\":2,\"v\":[1,", "line 2: the row is not closed"),
        ("{'id':2}", "line 2: not valid JSON"),
        ("done", "line 2: expected a JSON object"),
        (&"[".repeat(1000), "nested more than 128"),
    ] {
        assert_refused("a.jsonl", format!("{{\"id\":1,\"v\":[1,2]}}\n{second}"), expected);
    }
    assert_refused("a.jsonl", "{\"a\":[1,2],\"b\":[3,4]}\n".repeat(2), "choose one with --column");
}

#[test]
fn word_vectors_are_the_last_fields_of_each_line() {
    let rows = ", 0.5 1 \nnew york 2 3.5\n2019 4.5 5\n\" 6 7.5\n\u{A0} 8.5 9\n# 1 2.5\n";
    for (name, text) in
        [("a.txt", rows.into()), ("a.vec", rows.into()), ("a", format!("6 2\n{rows}"))]
    {
        let (batch, _) = read(name, text);
        assert_eq!(batch.ids, ids([",", "new york", "2019", "\"", "\u{A0}", "#"]), "{name}");
        assert_eq!(batch.values[..6], [0.5, 1.0, 2.0, 3.5, 4.5, 5.0]);
    }
}

#[test]
fn word_vectors_with_a_wrong_count_are_refused() {
    assert_refused("a.vec", "3 2\na 1 2\nb 3 4\n", "says 3 rows, but the file holds 2");
    assert_refused("a.vec", "a 1 2\nb 3\nc 5 6\n", "line 2 has 1 values");
    assert_refused("a.vec", "a 1 2\nb 0.5 3 4\nc 5 6\n", "line 2 has 3 values");
}

#[test]
fn lines_of_bare_values_have_no_tokens() {
    for (name, text) in [
        ("a.vec", "0.5 1.5\n-2 3.5\n4.5 5\n"),
        ("a.vec", "3 2\n0.5 1.5\n-2 3.5\n4.5 5\n"),
        ("a.txt", "3 2\n0.5 1.5\n-2 3.5\n4.5 5\n"),
        ("a.txt", "2 3\n0.5 1.5 -2\n3.5 4.5 5\n"),
    ] {
        let (batch, _) = read(name, text);
        assert_eq!(
            (batch.values, batch.ids),
            (vec![0.5, 1.5, -2.0, 3.5, 4.5, 5.0], None),
            "{text}"
        );
    }
    assert_eq!(read("a.vec", "7 0.5 1.5\n3 2.5 3.5\n").0.ids, ids(["7", "3"]));
    assert_refused("a.vec", "7 0 1\n3 2 3\n", "a token or a value");
}

#[test]
fn binary_word2vec_is_known_by_its_contents() {
    for ending in ["\n", ""] {
        let mut file = b"4 3\n".to_vec();
        for (name, vector) in NAMES.iter().zip(VECTORS.chunks(3)) {
            let values = vector.iter().flat_map(|value| value.to_le_bytes());
            file.extend(name.bytes().chain(*b" ").chain(values).chain(ending.bytes()));
        }
        for (batch, _) in [read("a.bin", &file), read("a.bin.gz", gzip(&file))] {
            assert_eq!((&batch.values[..], batch.ids), (&VECTORS[..], ids(NAMES)));
        }
        assert_refused("a.bin", &file[..file.len() - 2], "cut short");
        assert_refused("a.bin", [b"3", &file[1..]].concat(), "more follow");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_text_gives_an_error_or_whole_finite_rows(
        name in prop::sample::select(&["a.csv", "a.jsonl", "a.vec", "a"][..]),
        pieces in prop::collection::vec(prop::sample::select(&[
            "0", "1", "2.5", "-", ",", ",", ";", " ", "\t", "\n", "\n", "\r", "\"", "=", "[", "]",
            "{", "}", "(", ")", ":", "#", "/", "\\", "é", "id", "\"id\":", "NaN", "array(", "np.",
            "'", "\\N", "\"data\":", "\"a\":[1]", "-Infinity",
        ][..]), 0..24),
    ) {
        if let Ok((batch, _)) = try_read(name, pieces.concat(), &Options::default()) {
            prop_assert_eq!(batch.rows() * batch.dimensions, batch.values.len());
            prop_assert!(batch.values.iter().all(|value| value.is_finite()));
            prop_assert!(batch.ids.as_ref().is_none_or(|ids| ids.len() == batch.rows()));
        }
    }
}
