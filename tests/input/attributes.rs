//! Attributes from text.

use nearcut::{Attributes, Timestamp, Value};

use crate::*;

pub fn wanting(attributes: &str) -> Options {
    options(|options| options.attributes = attributes.parse().ok())
}

/// Each row's attributes as JSON.
pub fn printed(batch: Batch) -> Vec<String> {
    batch.attributes.unwrap().into_iter().map(|row| Value::Map(row).to_json()).collect()
}

#[test]
fn a_whole_column_decides_what_its_fields_are() {
    for (fields, expected) in [
        ("2020|-3||NA|NaN", "[2020,-3,null,null,null]"),
        ("9007199254740993|1.5|2", "[9007199254740993,1.5,2.0]"),
        ("10115|02139|NA", r#"["10115","02139",null]"#),
        ("1|99999999999999999999", r#"["1","99999999999999999999"]"#),
        ("1|+4930123|1e3x", r#"["1","+4930123","1e3x"]"#),
        ("\"1,234.5\"|2", "[1234.5,2.0]"),
        ("True|false|null", "[true,false,null]"),
        ("DE|NA|NULL", r#"["DE","NA",null]"#),
        ("\"DE\"|\"NA\"|NA", r#"["DE","NA",null]"#),
        ("\"['a', 'b']\"|[]", r#"[["a","b"],[]]"#),
    ] {
        let rows: String = fields.split('|').map(|field| format!("[0.5],{field}\n")).collect();
        let (batch, _) = try_read("a.csv", format!("vector,a\n{rows}"), &wanting("a")).unwrap();
        let column = batch.attributes.unwrap().into_iter().map(|mut row| row.remove("a"));
        assert_eq!(Value::from(column.collect::<Vec<_>>()).to_json(), expected);
    }
}

#[test]
fn the_last_field_of_the_last_part_decides_too() {
    let first = format!("zip,x,y\n{}", "10115,0.5,1.5\n".repeat(2000));
    let parts = folder(&[("1.csv", first.as_bytes()), ("2.csv", b"zip,x,y\n02139,0.5,1.5\n")]);
    let (batch, _) = read_path(parts.path(), &wanting("zip")).unwrap();
    assert_eq!((batch.dimensions, &printed(batch)[0][..]), (2, r#"{"zip":"10115"}"#));
}

#[test]
fn all_is_what_is_not_the_vector_the_id_or_the_payload() {
    let mut chosen = wanting("all");
    chosen.payload_column = Some("text".into());
    let (batch, notes) =
        try_read("a.csv", ",id,text,d0,d1,d2,year\n0,a,hi,1,2,3,2020\n", &chosen).unwrap();
    assert_eq!((printed(batch), &*notes), (vec![r#"{"year":2020}"#.into()], ""));
    let (_, notes) = try_read("a.csv", "vector,n\n[1],7\n[2],#DIV/0!\n", &wanting("n")).unwrap();
    assert!(notes.contains("\"n\" has both numbers and words"), "{notes}");
    let error = try_read("a.csv", "x,y\n1,2\n", &wanting("yeer")).unwrap_err();
    assert!(error.to_string().contains("--attributes \"yeer\" is not among"), "{error}");
}

#[test]
fn json_keeps_its_types_and_keys_that_come_late() {
    let first = r#"{"data": {"vec": [1], "page": 3}, "n": 9007199254740993, "a": NaN, "b": "NaN", "m": {"k": [true, "x"], "f": 1.0}}"#;
    let text = format!("{first}\n{}", r#"{"data": {"vec": [2]}}"#.repeat(200))
        + r#"{"data": {"vec": [3]}, "at": {"$date": "1970-01-01T00:00:01Z"}}"#;
    let at = Value::from(Timestamp { microseconds: 1_000_000, has_zone: true });
    let (all, _) = try_read("a.jsonl", &text, &wanting("all")).unwrap();
    assert_eq!(
        all.attributes.as_ref().unwrap()[201],
        Attributes::from([("at".into(), at.clone())])
    );
    assert_eq!(
        printed(all)[0],
        r#"{"b":"NaN","data.page":3,"m":{"f":1.0,"k":[true,"x"]},"n":9007199254740993}"#
    );
    let (named, notes) = try_read("a.jsonl", &text, &wanting("at,absent")).unwrap();
    assert_eq!(named.attributes.unwrap()[201]["at"], at);
    assert!(
        notes.contains("no row has the key \"absent\"") && !notes.contains("key \"at\""),
        "{notes}"
    );
}

#[test]
fn folders_of_partitions_are_columns() {
    let part = b"x,y,n\n0.5,1.5,1\n";
    let parts = folder(&[("year=2020/zip=02139/a.csv", part), ("year=2021/zip=10115/a.csv", part)]);
    let (batch, _) = read_path(parts.path(), &wanting("year,zip,n")).unwrap();
    assert_eq!(printed(batch)[1], r#"{"n":1,"year":2021,"zip":"10115"}"#);
}
