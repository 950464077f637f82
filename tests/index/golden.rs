//! Indexes written when version 1 was frozen, and their answers. They are never written again:
//! if one of these tests fails, the reader has broken a promise.

use std::path::Path;

use nearcut::{Hit, Reader};

const INDEXES: [&str; 7] = [
    "cosine-f16-krt-hnsw-numbers",
    "cosine-i8-hnsw-graph",
    "empty",
    "ip-scaled-i8-hrt-text-overlap",
    "l2-f32-7-bit",
    "l2-u8-projected",
    "l2-f32-stored-overlap",
];

fn numbers(text: &str) -> Vec<f32> {
    text.split(' ').map(|number| number.parse().unwrap()).collect()
}

fn names(hits: &[Hit]) -> Vec<String> {
    hits.iter().map(|hit| hit.id.to_string()).collect()
}

/// A checksum of every id, value and payload, in the order of the input.
fn content(reader: &Reader) -> String {
    let mut hasher = crc32fast::Hasher::new();
    for entry in reader.iter().map(Result::unwrap) {
        hasher.update(entry.id.to_string().as_bytes());
        entry.vector.iter().for_each(|value| hasher.update(&value.to_le_bytes()));
        hasher.update(entry.payload.as_ref().map_or(&[], |payload| payload.as_bytes()));
    }
    format!("{} {:08x}", reader.len(), hasher.finalize())
}

#[test]
fn version_1_indexes_open_whole_and_give_their_answers() {
    for name in INDEXES {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v1").join(name);
        let expected = std::fs::read_to_string(path.with_extension("tsv")).unwrap();
        let mut lines = expected.lines();
        let reader = Reader::open(&path).unwrap();
        reader.verify().unwrap();
        assert_eq!(reader.info().format_version, 1);
        assert_eq!(Some(content(&reader).as_str()), lines.next(), "{name}");

        let (mut queries, mut walked, mut routed) = (0, 0, 0);
        for line in lines {
            let [query, ids, distances, shard] = line.split('\t').collect::<Vec<_>>()[..] else {
                panic!("{name}: {line}");
            };
            let (query, ids) = (numbers(query), ids.split(' ').collect::<Vec<_>>());
            let exact = reader.query(&query).k(ids.len()).exact().run().unwrap();
            assert_eq!(names(&exact), ids, "{name}");
            for (hit, distance) in exact.iter().zip(numbers(distances)) {
                assert!(
                    (hit.distance - distance).abs() <= 1e-4 * distance.abs().max(1.0),
                    "{name}"
                );
            }
            // So narrow a beam reads the codes, the links and the trees, and is not a scan.
            let hits = reader.query(&query).k(1).ef(8).run().unwrap();
            walked += usize::from(names(&hits)[0] == ids[0]);
            routed += usize::from(reader.route(&query).unwrap()[0].to_string() == shard);
            queries += 1;
        }
        // A later search may differ a little from this one, but one that misread the files would differ a lot.
        assert_eq!(queries, if name == "empty" { 0 } else { 20 });
        assert!(walked.min(routed) * 10 >= queries * 8, "{name}: {walked}, {routed}");
    }
}
