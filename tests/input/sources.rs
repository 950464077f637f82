//! Several files as one source.

use nearcut::input::{self, Format};

use crate::*;

fn refusal(files: &[(&str, &[u8])]) -> String {
    input::read(&[folder(files).path()], &Options::default()).unwrap_err().to_string()
}

#[test]
fn a_folder_is_read_in_natural_order_without_its_bookkeeping() {
    let folder = folder(&[
        ("part-10.fbin", &fbin(1, &[3.0])),
        ("part-2.fbin", &fbin(1, &[1.0, 2.0])),
        ("year=2024/part-1.fbin", &fbin(1, &[4.0])),
        ("_SUCCESS", b""),
        (".hidden.fbin", b""),
        ("part-2.fbin.crc", b""),
        ("README.md", b"Vectors"),
    ]);
    let mut source = Source::open(&[folder.path()], &Options::default()).unwrap();
    assert_eq!(source.rows_hint(), Some(4));
    assert_eq!(source.read_all().unwrap().values, [1.0, 2.0, 3.0, 4.0]);
    assert!(matches!(&source.take_notes()[..], [note] if note.contains("README.md")));
}

#[test]
fn parts_that_disagree_are_refused() {
    let (narrow, wide) = (fbin(1, &[1.0]), fbin(2, &[1.0, 2.0]));
    assert!(
        refusal(&[("a.fbin", &narrow), ("b.fbin", &wide)]).contains("b.fbin: has 2 dimensions")
    );
    assert!(
        refusal(&[("a.csv", b"id,v\na,[1]"), ("b.csv", b"v\n[2]")]).contains("b.csv: has no ids")
    );
    assert!(refusal(&[("a.csv", b"1"), ("b.fbin", &narrow)]).contains("holds both"));
    assert!(refusal(&[("_SUCCESS", b"")]).contains("no vector files"));
}

#[test]
fn named_dimensions_are_matched_by_name() {
    let folder = folder(&[("a.csv", b"x,y\n0.5,1.5"), ("b.csv", b"Y,X\n3.5,2.5")]);
    assert_eq!(
        read_path(folder.path(), &Options::default()).unwrap().0.values,
        [0.5, 1.5, 2.5, 3.5]
    );
    assert_eq!(read("a.csv", "d1,d10,d2\n1,10,2").0.values, [1.0, 2.0, 10.0]);
}

#[test]
fn one_string_in_the_last_part_makes_every_id_a_string() {
    let numbers = folder(&[("a.csv", b"id,v\n7,[0.5]"), ("b.csv", b"id,v\n8,[1.5]")]);
    assert_eq!(read_path(numbers.path(), &Options::default()).unwrap().0.ids, ids([7, 8]));
    let mixed = folder(&[("a.csv", b"id,v\n7,[0.5]"), ("b.csv", b"id,v\n007,[1.5]")]);
    let (batch, notes) = read_path(mixed.path(), &Options::default()).unwrap();
    assert_eq!(batch.ids, ids(["7", "007"]));
    assert!(notes.contains("kept as strings"), "{notes}");
}

#[test]
fn a_source_keeps_failing_after_an_error() {
    let folder = folder(&[("1.csv", b"1,2"), ("2.csv", b"1,nan"), ("3.csv", b"3,4")]);
    let mut source = Source::open(&[folder.path()], &Options::default()).unwrap();
    assert!(source.next_batch().is_ok());
    assert!(source.next_batch().is_err() && source.next_batch().is_err());
}

#[test]
fn a_file_without_rows_still_gives_its_dimensions() {
    let (batch, _) = read("a.fbin", bin(0, 5, []));
    assert_eq!((batch.rows(), batch.dimensions), (0, 5));
}

#[test]
fn a_stated_format_overrides_the_suffix() {
    let stated = options(|options| options.format = "fbin".parse().ok());
    assert_eq!(try_read("a.csv", fbin(3, &VECTORS), &stated).unwrap().0.values, VECTORS);
    assert!("xlsx".parse::<Format>().is_err());
}

#[test]
fn files_of_other_kinds_are_refused_with_a_way_forward() {
    assert_refused("a.bin", fbin(3, &VECTORS), "--format");
    assert_refused("a.dump", b"PGDMP\x01\x0F\0\0", "pg_restore");
    assert_refused("a.txt", "Dear reader,\nno vectors here.\n", "no rows of numbers");
}

fn delta_table(commits: &[&str]) -> tempfile::TempDir {
    let name = |version| format!("_delta_log/{version:020}.json");
    let names: Vec<_> = (0..commits.len()).map(name).collect();
    let log = names.iter().zip(commits).map(|(name, commit)| (name.as_str(), commit.as_bytes()));
    let parts = [("old.parquet", "1,1"), ("day=a b/new.parquet", "2,2"), ("stray.parquet", "3,3")];
    folder(&log.chain(parts.map(|(name, row)| (name, row.as_bytes()))).collect::<Vec<_>>())
}

#[test]
fn a_delta_table_gives_only_the_files_of_its_latest_version() {
    let as_text = options(|options| options.format = Some(Format::Csv));
    let first = r#"{"add": {"path": "old.parquet"}}"#;
    let second =
        "{\"add\":{\"path\":\"day=a%20b/new.parquet\"}}\n{\"remove\":{\"path\":\"old.parquet\"}}";
    let table = delta_table(&[first, second]);
    assert_eq!(read_path(table.path(), &as_text).unwrap().0.values, [2.0, 2.0]);
    let globbed = ["old.parquet", "day=a b"].map(|name| table.path().join(name));
    assert_eq!(input::read(&globbed, &as_text).unwrap().values, [2.0, 2.0]);

    let marked = r#"{"add": {"path": "old.parquet", "deletionVector": {"cardinality": 1}}}"#;
    let error = read_path(delta_table(&[first, marked]).path(), &as_text).unwrap_err();
    assert!(error.to_string().contains("marks deleted rows"), "{error}");
    std::fs::remove_file(table.path().join(format!("_delta_log/{:020}.json", 0))).unwrap();
    assert!(read_path(table.path(), &as_text).unwrap_err().to_string().contains("commit 0"));
}

#[test]
fn other_tables_that_keep_old_files_are_refused() {
    let part = ("data/a.fbin", &fbin(1, &[1.0])[..]);
    assert!(refusal(&[part, ("metadata/v1.metadata.json", b"{}")]).contains("Iceberg"));
    assert!(refusal(&[part, (".hoodie/hoodie.properties", b"")]).contains("Hudi"));
    assert!(refusal(&[part, ("dataset_dict.json", b"{}")]).contains("each split"));
}
