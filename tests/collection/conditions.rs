//! Conditions and attributes that are refused.

use nearcut::{Condition, NewRows};

use crate::attributes::{json, row, sql};
use crate::data::assert_error;
use crate::empty;

#[test]
fn an_error_points_at_its_place() {
    for (text, parts) in [
        ("é = 1 AND", ["character 10, the end", "expected a name"]),
        ("lang = \"en\"", ["character 8, \"\\\"en", "single quotes"]),
        ("a = 'it''s", ["character 5", "never closed"]),
        ("(a = 1 b = 2)", ["character 8, \"b = 2)\"", "AND, OR or )"]),
        ("a = 1; DROP", ["character 6", "the end"]),
        ("a IN (1 2)", ["character 9", "comma"]),
        ("a ~ 1", ["character 3", "BETWEEN"]),
        ("at > DATE '2023-02-29'", ["character 11", "a time like"]),
        ("", ["character 1", "expected a name"]),
    ] {
        assert_error(Condition::parse(text), &parts);
    }
    for (text, parts) in [
        (r#"{"$or": [{"a": {"$gte ": 1}}]}"#, [r#""$or" > "a" > "$gte ""#, "$gte,"]),
        (r#"{"a": [1]}"#, [r#"at "a""#, "$in takes a list"]),
        (r#"{"a": {"$in": 1}}"#, [r#""$in""#, "expected a list"]),
        (r#"{"a": {}}"#, [r#"at "a""#, "$eq"]),
    ] {
        assert_error(json(text), &parts);
    }
}

#[test]
fn limits_are_far_above_real_use_and_refused_past() {
    let list = |count: usize| (0..count).map(|n| n.to_string()).collect::<Vec<_>>().join(",");
    let (db, _folder) = empty(1);
    db.add(
        NewRows::new(&[[0.0], [1.0]]).attributes([99_999, 100_000].map(|n| row([("n", n.into())]))),
    )
    .unwrap();
    db.compact().unwrap();
    assert_eq!(db.reader().count(&sql(&format!("n IN ({})", list(100_000)))), 1);
    assert_eq!(db.reader().count(&sql(&format!("{}n > 0{}", "(".repeat(100), ")".repeat(100)))), 2);
    assert_error(Condition::parse(&"(".repeat(1 << 20)), &["nested more than 100"]);
    assert_error(Condition::parse(&"NOT ".repeat(1 << 20)), &["nested more than 100"]);
    assert_error(Condition::parse(&"a OR ".repeat(1 << 20)), &["10000 comparisons"]);
    assert_error(
        Condition::parse(&format!("a IN ({})", "1,".repeat(2_000_001))),
        &["2000000 values"],
    );
    assert_error(Condition::parse(&format!("a LIKE '{}'", "%a".repeat(3000))), &["4096 bytes"]);

    let nested = |key: &str, depth| {
        (0..depth).fold(row([("a", 1.into())]), |inner, _| row([(key, inner.into())]))
    };
    assert_error(Condition::from_value(nested("$not", 101).into()), &["nested more than 100"]);
    let add = |attributes| db.add(NewRows::new(&[[0.0], [0.0]]).attributes([row([]), attributes]));
    assert_error(add(nested("deep", 101)), &["row 1", "\"deep\"", "nested"]);
    assert_error(add(row([("big", "x".repeat(17 << 20).into())])), &["row 1", "\"big\"", "16 MiB"]);
    assert_error(
        db.add(NewRows::new(&[[0.0]]).attributes([row([]), row([])])),
        &["attributes: expected 1"],
    );
    assert_eq!(db.reader().len(), 2);
    let id = add(nested("deep", 100)).unwrap().remove(1);
    assert_eq!(db.reader().attributes(id).unwrap(), nested("deep", 100));
}
