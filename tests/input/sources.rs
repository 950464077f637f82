//! Several files as one source.

use std::fs;

use nearcut::input::{self, Format};

use crate::*;

fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    folder
}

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
    assert!(refusal(&[("a.csv", b"id,x\na,1"), ("b.csv", b"x\n2")]).contains("b.csv: has no ids"));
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
    let numbers = folder(&[("a.csv", b"id,x\n7,0.5"), ("b.csv", b"id,x\n8,1.5")]);
    assert_eq!(read_path(numbers.path(), &Options::default()).unwrap().0.ids, ids([7, 8]));
    let mixed = folder(&[("a.csv", b"id,x\n7,0.5"), ("b.csv", b"id,x\n007,1.5")]);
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
    assert_refused("a.npz", b"PK\x03\x04\0\0", "unpack");
    assert_refused("a.txt", "Dear reader,\nno vectors here.\n", "no rows of numbers");
}
