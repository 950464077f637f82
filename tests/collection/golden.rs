//! Indexes with changes or attributes, as they were first written, and their answers. They are never written again:
//! if one of these tests fails, the reader has broken a promise.

use std::path::{Path, PathBuf};

use nearcut::{Attributes, Collection, Condition, Reader, Timestamp, Value};

use crate::data::files;
use crate::{copy_of, reopened};

/// With each one's parts and deleted rows.
const INDEXES: [(&str, usize, usize); 5] = [
    ("cosine-scaled-i8-rows-closed", 2, 12),
    ("ip-compacted", 1, 0),
    ("l2-attributes-stopping-rules", 1, 0),
    ("l2-only-a-log", 1, 1),
    ("l2-text-overlap-torn-log", 3, 16),
];

fn golden(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v1-changed").join(name)
}

/// A checksum of every id, value and payload, in the order in which they were given.
fn content(reader: &Reader) -> String {
    let bytes = reader.iter().map(Result::unwrap).flat_map(|entry| {
        let values: Vec<u8> = entry.vector.iter().flat_map(|value| value.to_le_bytes()).collect();
        let payload = entry.payload.as_ref().map_or(&[][..], |payload| payload.as_bytes());
        [entry.id.to_string().as_bytes(), &values, payload].concat()
    });
    format!("{} {:08x}", reader.len(), crc32fast::hash(&bytes.collect::<Vec<_>>()))
}

#[test]
fn changed_indexes_open_whole_give_their_answers_and_can_be_compacted() {
    for (name, parts, deleted) in INDEXES {
        let path = golden(name);
        let expected = std::fs::read_to_string(path.with_extension("tsv")).unwrap();
        let (reader, copy) = (reopened(&path), copy_of(&path));
        assert_eq!((reader.info().parts, reader.info().deleted), (parts, deleted), "{name}");
        Collection::open(copy.path()).unwrap().compact().unwrap();
        let ((digest, answers), compacted) =
            (expected.split_once('\n').unwrap(), reopened(copy.path()));
        assert_eq!((content(&reader).as_str(), answers.lines().count()), (digest, 10), "{name}");
        // The `i8` store rounds the log's rows when they are merged.
        assert_eq!(content(&compacted) == digest, reader.info().store != "scaled-i8", "{name}");
        for reader in [reader, compacted] {
            for (query, ids) in answers.lines().map(|line| line.split_once('\t').unwrap()) {
                let query: Vec<f32> =
                    query.split(' ').map(|value| value.parse().unwrap()).collect();
                let hits = reader.query(&query).k(5).exact().run().unwrap();
                assert!(hits.iter().map(|hit| hit.id.to_string()).eq(ids.split(' ')), "{name}");
            }
        }
    }
}

/// Those of a row that has any.
fn golden_attributes(n: i64) -> Attributes {
    let mixed: [Value; 4] = [
        ((1 << 53) + n).into(),
        (n as f64 / 4.0).into(),
        format!("é{}", n % 5).into(),
        (n % 8 == 3).into(),
    ];
    let nested = Attributes::from([("deep".into(), vec![vec![n]].into())]);
    let fields = [
        ("n", n.into()),
        ("mixed", mixed[n as usize % 4].clone()),
        (
            "at",
            Timestamp { microseconds: (n - 20) * 1_000_000_000_000, has_zone: n % 2 == 0 }.into(),
        ),
        ("tags", Value::List(vec![format!("t{}", n % 3).into(), (n % 2).into(), Value::Null])),
    ];
    let rare = (n % 20 == 0).then(|| ("rare", nested.into()));
    fields.into_iter().chain(rare).map(|(name, value)| (name.into(), value)).collect()
}

#[test]
fn attributes_come_back_and_their_columns_answer() {
    let text = "array_has(tags, 't1') AND at >= '1970-01-01' OR rare IS NOT NULL OR mixed = 9007199254740996";
    let wanted = |n: i64| n % 3 == 1 && n >= 20 || n % 20 == 0 || n == 4;
    for name in ["l2-attributes-stopping-rules", "l2-text-overlap-torn-log"] {
        let (reader, mut expected) = (reopened(golden(name)), Vec::new());
        for entry in reader.iter().map(Result::unwrap) {
            let Some(&Value::Integer(n)) = entry.attributes.get("n") else { continue };
            assert_eq!(entry.attributes, golden_attributes(n));
            expected.extend(wanted(n).then_some(entry.id));
        }
        expected.sort();
        assert!(expected.len() > 30);
        assert_eq!(reader.ids(&Condition::parse(text).unwrap()).unwrap(), expected, "{name}");
    }
    let path = golden("l2-attributes-stopping-rules");
    assert!(reopened(&path).info().adaptive && !first_release_refuses(&path));
}

/// Whether the manifest has a required section that the first release did not know, which is what
/// makes that release refuse it as newer.
fn first_release_refuses(directory: &Path) -> bool {
    let manifest = &files(directory)["MANIFEST"];
    let word = |at: usize| u32::from_le_bytes(manifest[at..at + 4].try_into().unwrap());
    let mut entries = (0..word(44) as usize).map(|entry| 64 + 32 * entry);
    entries.any(|entry| word(entry + 4) & 1 == 1 && !(0x101..=0x103).contains(&word(entry)))
}

#[test]
fn the_first_release_refuses_an_index_from_its_first_commit_until_it_is_compacted() {
    let (db, folder) = crate::empty(1);
    assert!(!first_release_refuses(folder.path()));
    for value in [1.0, 2.0] {
        db.add(&[[value]]).unwrap();
        assert!(first_release_refuses(folder.path()));
        db.compact().unwrap();
        assert!(!first_release_refuses(folder.path()));
    }
}
