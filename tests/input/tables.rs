//! CSV and TSV as programs, spreadsheets and people write them.

use std::fs;

use crate::*;

const CLEAN: &str = "id,x,y\né,0.5,-1.25\nb,1234.5,2\n";

#[test]
fn every_dialect_gives_the_same_rows() {
    let clean = read("a.csv", CLEAN).0;
    assert_eq!((&clean.values[..], &clean.ids), (&[0.5, -1.25, 1234.5, 2.0][..], &ids(["é", "b"])));
    for text in [
        "\u{FEFF}id,x,y\r\né,0.5,-1.25\r\nb,1234.5,2",
        "id,x,y\ré,0.5,-1.25\rb,1234.5,2\r\x1A",
        "id;x;y\né;0,5;-1,25\n;;\nb;1.234,5;2\n",
        "sep=|\nID|x|y|\né|.5|\u{2212}1.25|\nb|1,234.5|+2|\n",
        "id\tx\ty\né\t5,0E-1\t-1,25e0\nb\t1 234,5\t2\n",
        "id  x  y\n é 0.5   -1.25\n b 1234.5 2 \n",
        "\"id\", \"x\", \"y\"\n\"é\", \"0.5\", -1.25\n=\"b\", 1234.5, 2\n",
        "Export,2024,\n\nid,x,y\né,0.5,-1.25\nid,x,y\n# checked\nb,1234.5,2\n",
        "é,0.5,-1.25\nb,1234.5,2\n",
        "```csv\nid,x,y\né,0.5,-1.25\nb,1234.5,2\n```\n",
        "x,y\né,0.5,-1.25\nb,1234.5,2\n",
        "id,vector\né,[0.5, -1.25]\nb,\"[1234.5\n 2]\"\n",
        "id,vector\né,\"{0.5,-1.25}\"\nb,\"[np.float32(1234.5), np.float32(2)]\"\n",
        "é\t0.5,-1.25\nb\t1234.5,2.0\n",
        "é,0.5 -1.25\nb,1234.5 2\n",
    ] {
        assert_eq!(read("a.csv", text).0, clean, "{text:?}");
    }
}

#[test]
fn marked_encodings_and_gzip_need_no_option() {
    let marked = format!("\u{FEFF}{CLEAN}");
    for bytes in [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.chars().flat_map(|letter| u32::from(letter).to_le_bytes()).collect(),
        [gzip(&CLEAN[..12]), gzip(&CLEAN[12..])].concat(),
    ] {
        assert_eq!(read("a", bytes), read("a.csv", CLEAN));
    }
}

#[test]
fn a_code_page_must_be_named_only_where_it_matters() {
    let latin = b"id,x,y\n\xE9,0.5,-1.25\nb,1234.5,2\n";
    assert_refused("a.csv", latin, "--encoding");
    let named = options(|options| options.encoding = Some("cp1252".into()));
    assert_eq!(try_read("a.csv", latin, &named).unwrap(), read("a.csv", CLEAN));
    assert_eq!(read("a.csv", b"id,caf\xE9,x,y\na,th\xE9,1,2\n").0.values, [1.0, 2.0]);
}

#[test]
fn files_from_numpy_and_pandas_need_no_option() {
    for (name, expected) in [
        ("savetxt.txt", None),
        ("pandas_index.csv", ids([0, 1, 2, 3])),
        ("pandas_german.csv", None),
        ("pandas_arrays.csv", ids(NAMES)),
    ] {
        let (batch, _) = read(name, fs::read(fixture(name)).unwrap());
        assert_eq!((&batch.values[..], batch.ids), (&VECTORS[..], expected), "{name}");
    }
}

#[test]
fn payloads_keep_their_quotes_and_line_breaks() {
    let text = options(|options| options.payload_column = Some("text".into()));
    let (batch, _) = read_path(&fixture("pandas_arrays.csv"), &text).unwrap();
    assert_eq!(
        batch.payloads.unwrap(),
        ["one", "say \"two\"", "line\nbreak", ""].map(str::as_bytes)
    );
    assert!(batch.text_payloads);
}

#[test]
fn a_numeric_id_column_is_never_a_dimension_without_a_word() {
    for (text, dimensions, note) in [
        ("id,x,y\n1,4,5\n2,6,7\n", 2, ""),
        ("1,0.5,1.5\n2,2.5,3.5\n3,4.5,5.5\n", 2, "took column 1 as the ids"),
        ("001,4,5\n002,6,7\n", 2, "took column 1 as the ids"),
        ("sku,d0,d1,d2\n17,4,5,1\n23,6,7,1\n", 3, "\"sku\""),
        ("sku,x,y\n17,0.5,1.5\n23,2.5,3.5\n", 3, "only whole numbers: column \"sku\""),
        ("1,4,5\n2,6,5\n3,8,5\n", 3, "only whole numbers: column 1"),
        ("0.5,1.5,1.0\n2.5,3.5,2.0\n", 3, "only whole numbers: column 3"),
    ] {
        let (batch, notes) = read("a.csv", text);
        assert_eq!((batch.dimensions, notes.is_empty()), (dimensions, note.is_empty()), "{text:?}");
        assert!(notes.contains(note), "{text:?}: {notes}");
    }
}

#[test]
fn numbers_inside_text_do_not_change_the_delimiter() {
    for text in [
        "item 1\t0.5\t2.5\nitem 2\t1.5\t3.5\n",
        "top 1000 of 2024 a,0.5,2.5\ntop 2000 of 2025 b,1.5,3.5\n",
    ] {
        assert_eq!(read("a.txt", text).0.values, [0.5, 2.5, 1.5, 3.5], "{text:?}");
    }
}

#[test]
fn an_id_that_an_export_may_have_changed_is_kept_and_reported() {
    for id in ["7.0", "1.23457E+15", ""] {
        let (batch, notes) = read("a.csv", format!("id,x,y\n{id},0.5,1\n"));
        assert_eq!((batch.ids, notes.contains("line 2 has the id")), (ids([id]), true));
    }
}

#[test]
fn an_empty_column_is_not_dropped_in_silence() {
    assert!(read("a.csv", "0.5,,1.5\n").1.contains("left out column 2"));
    let late = format!("{}0.5,1.5,2.5\n", "0.5,1.5,\n".repeat(1001));
    assert_refused("a.csv", late, "line 1002, column 3");
}

#[test]
fn options_choose_the_columns() {
    let text = "a,b,c,d\n1,2,3,4\n";
    for (column, values) in [("c,b", [3.0, 2.0]), ("B..c", [2.0, 3.0]), ("3..", [3.0, 4.0])] {
        let chosen = options(|options| {
            options.column = Some(column.into());
            options.id_column = Some("1".into());
        });
        let (batch, notes) = try_read("a.csv", text, &chosen).unwrap();
        assert_eq!((&batch.values[..], batch.ids, &*notes), (&values[..], ids([1]), ""));
    }
    let unknown = options(|options| options.column = Some("z".into()));
    assert!(try_read("a.csv", text, &unknown).unwrap_err().to_string().contains("column \"d\""));
}

#[test]
fn a_first_line_that_may_be_names_or_a_row_gets_a_note_and_an_option() {
    let text = "0,1,2\n0.5,1.5,2.5\n";
    let (batch, notes) = read("a.csv", text);
    assert_eq!((batch.rows(), notes.contains("--header no")), (1, true));
    let headless = options(|options| options.header = Some(false));
    assert_eq!(try_read("a.csv", text, &headless).unwrap().0.rows(), 2);
}

#[test]
fn an_ambiguous_comma_needs_the_decimal_option() {
    let text = "x\ty\n1,234\t5\n";
    assert_refused("a.tsv", text, "--decimal");
    for (mark, value) in [(',', 1.234), ('.', 1234.0)] {
        let stated = options(|options| options.decimal = Some(mark));
        assert_eq!(try_read("a.tsv", text, &stated).unwrap().0.values, [value, 5.0]);
    }
}

#[test]
fn a_broken_row_is_an_error_that_names_its_line() {
    for (text, expected) in [
        ("id,x,y\na,1,2\nb,3\n", "line 3 has 2 field(s), not 3"),
        ("id,x,y\na,1,2\nb,3,4,5\nc,6,7\n", "line 3 has 4 field(s)"),
        ("id,x,y\na,1,2\n\nb,,4\n", "line 4, column \"x\": the value is missing"),
        ("a,1.5,NaN\nb,3.5,4.5\n", "line 1, column 3: the value is NaN"),
        ("a,1.5,oops\nb,3.5,4.5\n", "line 1, column 3: \"oops\" is not a number"),
        ("id,x,y\na,,\nb,1,2\nc,3,4\n", "line 2, column \"x\": the value is missing"),
        ("name,x,y\na,foo,bar\nb,1,2\n", "line 2, column \"x\""),
        ("a,1,,,\nb,1,2,3,4\nc,3,4,5,6\n", "line 1, column 3"),
        ("id,v\na,\nb,[1,2]\n", "line 2, column \"v\": the vector is missing"),
        ("id,x,y\na,0.5,1\n#b,oops,1\n", "line 3"),
        ("x,y\n1,1e39\n", "too large"),
        ("x,y\n1.5,12%\n2.5,13%\n", "\"12%\" is not a number"),
        ("id,v\na,\"[1,2]\"\nb,\"[1,2,3]\"\n", "line 3 has 3 dimensions, but line 2 has 2"),
        ("id,v\na,[1 2 ... 8 9]\n", "shortened"),
        ("id;v\na;[0,5, 1,5]\n", "decimal commas"),
        ("id,x,y\na,1,1\n\"b,2,2\nc,3,3\n", "line 3 opens a quote"),
        ("id,x,y\na,1,1\n\"b,2,2\nc\",3,3\n", "joins lines 3 to 4"),
        ("x,y\n1,2\n3,\x1B[2J\n", "\\u{1b}[2J"),
    ] {
        assert_refused("a.csv", text, expected);
    }
}

#[test]
fn ids_that_numpy_saved_as_floats_beside_the_vectors_are_integers() {
    let row = |id: &str| format!("{id}000000000000000e+03 5.000000000000000000e-01 1.5e+00\n");
    let (batch, _) = read("a.csv", ["1.007", "2.000", "1.001"].map(row).concat());
    assert_eq!((batch.dimensions, batch.ids), (2, ids([1007, 2000, 1001])));
}

#[test]
fn a_line_of_counts_is_no_row_and_the_rows_are_held_to_it() {
    let points = |rows: usize| "0.5,1.5\n".repeat(rows);
    for (text, rows, dimensions) in [
        (format!("4,2\n{}", points(4)), 4, 2),
        (format!("2000,2\n{}", points(2000)), 2000, 2),
        (format!("Points,\n4.0,2.0\n{}", points(4)), 4, 2),
        (format!("12,2\n{}", "7,8\n".repeat(12)), 12, 2),
        ("2,3\n1,2,3\n4,5,6\n".into(), 2, 3),
        ("2;2\na;0,5;1\nb;1,5;2\n".into(), 2, 2),
        // These start with a point.
        ("1,2\n3,4\n".into(), 2, 2),
        (format!("1,2\n{}", points(4)), 5, 2),
    ] {
        let (batch, _) = read("a.csv", &text);
        assert_eq!((batch.rows(), batch.dimensions), (rows, dimensions), "{}", &text[..8]);
    }
    assert!(read("a.csv", format!("9,2\n{}", points(4))).1.contains("does not hold 9"));
    assert_refused("a.csv", format!("2000,2\n{}", points(1999)), "holds 1999");
    assert_refused("a.csv", "3,3\n1,2,3\n4,5,6\n", "says 3 rows");
    let as_row = options(|options| options.header = Some(false));
    assert_eq!(try_read("a.csv", format!("4,2\n{}", points(4)), &as_row).unwrap().0.rows(), 5);
}

#[test]
fn no_row_is_lost_between_the_sample_and_later_batches() {
    let padding = "p".repeat(1000);
    let text: String = (0..5000).map(|row| format!("{row},{padding},[{row}.5]\r\n")).collect();
    let with_text = options(|options| options.payload_column = Some("text".into()));
    let (batch, _) = try_read("a.csv", format!("id,text,x\r\n{text}"), &with_text).unwrap();
    assert!(batch.ids == ids(0..5000));
    assert!(batch.values.iter().copied().eq((0..5000_u16).map(|row| f32::from(row) + 0.5)));
}

#[test]
fn lines_past_the_limits_are_refused() {
    assert_refused("a.csv", "1,".repeat(70_000), "65536");
    assert_refused("a.csv", "1".repeat(65 << 20), "longer than the limit");
}
