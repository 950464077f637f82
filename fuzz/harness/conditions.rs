//! Reads an input as a condition, in either form, and applies it to a golden index.

use nearcut::{Condition, Reader, Value};

pub fn run(data: &[u8]) {
    thread_local! {
        static READER: Reader =
            Reader::open(super::damage::golden_root().join("v1-changed/l2-text-overlap-torn-log")).unwrap();
    }
    let text = String::from_utf8_lossy(data);
    let is_json = text.starts_with('{');
    let parsed = match is_json {
        true => Value::parse_json(&text).and_then(Condition::from_value),
        false => Condition::parse(&text),
    };
    let Ok(condition) = parsed else { return };
    READER.with(|reader| {
        let (ids, query) = (reader.ids(&condition).unwrap(), vec![1.0; reader.dimensions()]);
        let hits = reader.query(&query).k(3).ef(3).matching(&condition).run().unwrap();
        assert_eq!((reader.count(&condition), hits.len()), (ids.len(), ids.len().min(3)));
        assert!(hits.iter().all(|hit| ids.contains(&hit.id)));
        // No row passes both a condition and its negation.
        if let Ok(opposite) = Condition::parse(&format!("NOT ({text})")) {
            assert!(reader.ids(&opposite).unwrap().iter().all(|id| ids.binary_search(id).is_err()));
        }
    });
}
