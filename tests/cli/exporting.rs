//! `export`, and `build` from what it wrote.

use nearcut::{Attributes, Builder, Metric, Payload, Reader, Timestamp, Value};

use crate::data::files;
use crate::shell::Shell;

const ROWS: [[f32; 2]; 3] = [[0.1, 2.5], [-3.25, 1e-30], [7.0, 8.0]];

fn awkward_attributes() -> [Attributes; 3] {
    let map = |name: &str, value: Value| Attributes::from([(name.to_owned(), value)]);
    let time = |microseconds, has_zone| Value::from(Timestamp { microseconds, has_zone });
    let values = vec![
        time(1_700_000_000_000_001, true),
        time(-1, false),
        time(i64::MAX, false),
        "2024-01-01T00:00:00Z".into(),
        1.0.into(),
        (0.1 + 0.2).into(),
        f64::NEG_INFINITY.into(),
        i64::MIN.into(),
        Value::Null,
        map("$date", "2024-01-01".into()).into(),
        map("$oid", "a".into()).into(),
    ];
    [Attributes::new(), map("vector", values.into()), map("$date", "2024-01-01".into())]
}

#[test]
fn a_build_from_an_export_has_the_same_bytes() {
    let bytes = [&b"\xFF\0"[..], b"", b"x"].map(Payload::from);
    for builder in [
        Builder::new(Metric::L2),
        Builder::new(Metric::Cosine).ids([0, 1, 2]).payloads(bytes),
        Builder::new("ip".parse().unwrap())
            .ids(["7", "[1, 2]", "é"])
            .payloads(["", "a\n\"b\"", "NaN"]),
        Builder::new(Metric::L2).ids([u64::MAX, 0, 5]).attributes(awkward_attributes()),
    ] {
        let shell = Shell::new();
        builder.build(&ROWS, shell.path("ix")).unwrap();
        std::fs::create_dir(shell.path("out")).unwrap();
        for (written, read) in [("a.jsonl", "a.jsonl"), ("a.npy", "a.npy"), ("out/a.npy", "out")] {
            shell.ok(&format!("export ix -o {written}"));
            assert_eq!(shell.run(&format!("build {read} -o again"), 0).1, "");
            assert!(files(&shell.path("again")) == files(&shell.path("ix")), "{read} {builder:?}");
            std::fs::remove_dir_all(shell.path("again")).unwrap();
        }
        // The lines alone are enough.
        shell.write("moved.jsonl", shell.read("a.jsonl"));
        shell.ok("build moved.jsonl -o again");
        let [before, after] = ["ix", "again"].map(|name| Reader::open(shell.path(name)).unwrap());
        assert_eq!(before.metric(), after.metric());
        assert!(before.iter().map(Result::unwrap).eq(after.iter().map(Result::unwrap)));
    }
}

#[test]
fn a_changed_or_emptied_index_comes_back_with_its_ids_and_its_shape() {
    let shell = Shell::new();
    Builder::new(Metric::Cosine).build(&ROWS, shell.path("ix")).unwrap();
    for (deleted, left) in [("0", 2), ("1 2", 0)] {
        shell.ok(&format!("delete ix {deleted}"));
        for name in ["a.npy", "a.jsonl"] {
            shell.ok(&format!("export ix -o {name}"));
            shell.ok(&format!("build {name} -o again"));
            let again = Reader::open(shell.path("again")).unwrap();
            assert_eq!(
                (again.len(), again.dimensions(), again.metric()),
                (left, 2, Metric::Cosine)
            );
            assert_eq!(again.get(2).ok(), (left > 0).then(|| ROWS[2].to_vec()));
        }
    }
}

#[test]
fn a_description_vouches_only_for_its_own_files() {
    let shell = Shell::new();
    Builder::new(Metric::Cosine).ids(["a", "b", "c"]).build(&ROWS, shell.path("ix")).unwrap();
    Builder::new(Metric::L2).build(&ROWS[..2], shell.path("other")).unwrap();
    shell.ok("export ix -o a.npy");
    shell.ok("export other -o b.npy");
    std::fs::remove_file(shell.path("a.ids.npy")).unwrap();
    shell.fails("build a.npy -o again", &["a.ids.npy", "missing"]);
    shell.write("a.npy", shell.read("b.npy"));
    let (summary, warning) = shell.run("build a.npy -o again", 0);
    assert!(summary.contains("metric l2") && warning.contains("describes other vectors"));
}

#[test]
fn build_and_add_take_attributes_from_columns() {
    let shell = Shell::new();
    shell.write("a.csv", "id,zip,year,x,y\na,10115,2020,1,2\nb,02139,2021,3,4\n");
    shell.write("b.jsonl", r#"{"id": "c", "v": [5, 6], "year": 2022, "zip": "02139"}"#);
    shell.ok("build a.csv -o ix --attributes zip,year");
    shell.ok("add ix b.jsonl --attributes all");
    assert_eq!(shell.ok("count ix --where zip='02139'").trim(), "2");
    assert_eq!(shell.ok("count ix --where year<2022").trim(), "2");
}
