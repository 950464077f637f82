//! What PostgreSQL's `COPY` and `pg_dump` write.

use crate::*;

const ROWS: &str = "7\t\"It began\t[0.5,2]\n3\t\\N\t[3,-4]\n5\ta\\tb\\\\ ends.\"\t[1,1]\n";

fn dump(tables: &[(&str, &str)]) -> String {
    let copy =
        |(table, rows): &(&str, &str)| format!("COPY public.{table} FROM stdin;\n{rows}\\.\n\n");
    format!(
        "--\n-- PostgreSQL database dump\n--\n\nSET x = 0;\n{}",
        String::from_iter(tables.iter().map(copy))
    )
}

#[test]
fn quotes_are_ordinary_and_backslashes_escape() {
    let items = ("items (id, \"Text, whole\", embedding)", ROWS);
    let dump = dump(&[("users (id, groups)", "1\t{1,2}\n"), items, ("empty (id, embedding)", "")]);
    for (name, text, column) in
        [("a.tsv", ROWS, "2"), ("a.sql", &dump, "Text, whole"), ("a", &dump, "2")]
    {
        let with_text = options(|options| options.payload_column = Some(column.into()));
        let (batch, _) = try_read(name, text, &with_text).unwrap();
        assert_eq!(
            (batch.values, batch.ids),
            (vec![0.5, 2.0, 3.0, -4.0, 1.0, 1.0], ids([7, 3, 5]))
        );
        assert_eq!(
            batch.payloads.unwrap(),
            ["\"It began", "", "a\tb\\ ends.\""].map(str::as_bytes)
        );
    }
    assert_refused("a.sql", &dump[..dump.find("5\ta").unwrap()], "cut short");
}

#[test]
fn of_two_tables_of_vectors_the_user_must_choose() {
    let text =
        dump(&[("items (id, text, embedding)", ROWS), ("users (id, embedding)", "1\t[9,9]\n")]);
    assert_refused("a.sql", &text, "--column TABLE.COLUMN");
    let chosen = options(|options| options.column = Some("users.embedding".into()));
    assert_eq!(try_read("a.sql", &text, &chosen).unwrap().0.values, [9.0, 9.0]);
}

#[test]
fn insert_statements_are_refused_with_the_way_out() {
    let insert = "INSERT INTO items VALUES (1, 0.5, 1.5, 2.5);\n";
    assert_refused("a.sql", dump(&[]) + insert, "without --inserts");
    assert_refused("a.txt", insert.repeat(3), "\\copy");
}

#[test]
fn a_list_within_other_quotes_is_never_cut_up() {
    let (batch, _) = read("a.csv", "7,'it''s, well','[0.5,2,1]'\n3,plain,'[3,-4,1]'\n");
    assert_eq!((batch.values, batch.ids), (vec![0.5, 2.0, 1.0, 3.0, -4.0, 1.0], ids([7, 3])));
    for text in [
        "a,|[0.5, 2]|\nb,|[3, -4]|\n",
        "|id|,|x|,|y|\n|a|,0.5,2\n|b|,3,-4\n",
        "a |[0.5, 2]|\nb |[3, -4]|\n",
        "~a~;0.5;2\n~b~;3;-4\n",
        "| id | x | y |\n|---|---|---|\n| a | 0.5 | 2 |\n| b | 3 | -4 |\n",
    ] {
        let (batch, _) = read("a.csv", text);
        assert_eq!(
            (batch.values, batch.ids),
            (vec![0.5, 2.0, 3.0, -4.0], ids(["a", "b"])),
            "{text}"
        );
    }
    assert_refused("a.csv", "a,@[0.5,2.5,1.5,1]@\nb,@[3,4.5,1.5,1]@\n", "put it in double quotes");
}
