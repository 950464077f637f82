//! `.fbin`, `.fvecs`, `.npy` and their kin, as vectors, neighbours and ids.

use std::fs;

use nearcut::input::{read_ids, read_truth};

use crate::*;

fn vecs<T: Copy, const N: usize>(columns: usize, values: &[T], bytes: fn(T) -> [u8; N]) -> Vec<u8> {
    let row = |row: &[T]| {
        let values = row.iter().flat_map(|&value| bytes(value));
        (columns as i32).to_le_bytes().into_iter().chain(values).collect::<Vec<_>>()
    };
    values.chunks(columns).flat_map(row).collect()
}

fn npy(dictionary: &str, body: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let length = (dictionary.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], dictionary.as_bytes()]
        .concat()
        .into_iter()
        .chain(body)
        .collect()
}

#[test]
fn the_suffix_gives_the_element_type() {
    let halves = [1.0, -2.0].map(|value| half::f16::from_f32(value).to_le_bytes());
    for (name, bytes, expected) in [
        ("a.fbin", fbin(2, &[1.5, -2.0]), [1.5, -2.0]),
        ("a.FBIN.crop_nb_1", fbin(2, &[1.5, -2.0]), [1.5, -2.0]),
        ("a.fbin.gz", gzip(fbin(2, &[1.5, -2.0])), [1.5, -2.0]),
        ("a.f16bin", bin(1, 2, halves.concat()), [1.0, -2.0]),
        ("a.u8bin", bin(1, 2, [1, 254]), [1.0, 254.0]),
        ("a.i8bin", bin(1, 2, [1, 254]), [1.0, -2.0]),
        ("a.fvecs", vecs(2, &[1.5, -2.0], f32::to_le_bytes), [1.5, -2.0]),
        ("a.bvecs", vecs(2, &[1, 254], u8::to_le_bytes), [1.0, 254.0]),
        ("a.ivecs", vecs(2, &[1, -2], i32::to_le_bytes), [1.0, -2.0]),
    ] {
        let (batch, notes) = read(name, bytes);
        assert_eq!(
            (batch.dimensions, &batch.values[..], &*notes),
            (2, &expected[..], ""),
            "{name}"
        );
    }
}

#[test]
fn every_layout_that_numpy_writes_gives_the_same_rows() {
    for name in ["f32", "f16", "f64_big_endian", "fortran", "version2", "version3"] {
        let bytes = fs::read(fixture(&format!("{name}.npy"))).unwrap();
        for (batch, notes) in [read("no_suffix", &bytes), read("a.npy.gz", gzip(&bytes))] {
            assert_eq!((batch.dimensions, &batch.values[..], &*notes), (3, &VECTORS[..], ""));
        }
    }
}

#[test]
fn rows_keep_their_order_across_batches() {
    let (rows, columns) = (1100, 1000);
    let values: Vec<f32> = (0..rows * columns).map(|value| value as f32).collect();
    let by_column =
        (0..rows * columns).flat_map(|at| values[at % rows * columns + at / rows].to_le_bytes());
    let fortran = npy("{'shape': (1100, 1000), 'fortran_order': True, 'descr': '<f4'}", by_column);
    for (name, bytes) in [
        ("a.fbin", fbin(columns, &values)),
        ("a.fvecs", vecs(columns, &values, f32::to_le_bytes)),
        ("a.npy", fortran),
    ] {
        with_file(name, bytes, |path| {
            let mut source = Source::open(&[path], &Options::default()).unwrap();
            assert_eq!(source.rows_hint(), Some(rows));
            let first = source.next_batch().unwrap().unwrap();
            assert!(first.rows() < rows);
            assert!([first.values, source.read_all().unwrap().values].concat() == values, "{name}");
        });
    }
}

#[test]
fn a_count_that_spells_the_gzip_magic_is_a_count() {
    let rows = 0x0008_8B1F;
    assert_eq!(read("a.u8bin", bin(rows, 1, vec![0; rows as usize])).0.rows(), rows as usize);
}

#[test]
fn a_cut_off_file_gives_both_counts() {
    let cut = &fbin(3, &VECTORS)[..8 + 30];
    let message = "says 4 rows of 3 values (48 bytes), but the file holds 2 rows";
    assert_refused("a.fbin", cut, message);
    assert_refused("a.fbin.gz", gzip(cut), message);
    assert_refused("a.u8bin", fbin(3, &VECTORS), "another type");
    assert_refused("a.fvecs", &vecs(3, &VECTORS, f32::to_le_bytes)[..40], "after 2 rows");
}

#[test]
fn a_file_cut_at_any_length_is_refused() {
    let npy = fs::read(fixture("fortran.npy")).unwrap();
    let fbin = fbin(3, &VECTORS);
    for (name, bytes) in [("a.npy", npy), ("a.fbin.gz", gzip(&fbin)), ("a.fbin", fbin)] {
        for length in 0..bytes.len() {
            assert_refused(name, &bytes[..length], "");
        }
    }
}

#[test]
fn absurd_counts_are_refused_without_allocating() {
    assert_refused("a.fbin", bin(u32::MAX, u32::MAX, []), "1 to 65536");
    assert_refused("a.fbin.gz", gzip(bin(u32::MAX, 65_536, [])), "holds 0 rows");
    assert_refused("a.fvecs", [0xFF; 8], "1 to 65536");
    let huge = "{'descr': '<f8', 'fortran_order': True, 'shape': (18446744073709551615, 9)}";
    assert_refused("a.npy", npy(huge, []), "holds 0 rows");
    assert!(with_file("gt.bin", bin(u32::MAX, 65_536, []), |path| read_truth(path)).is_err());
}

#[test]
fn a_value_that_is_not_finite_is_named_by_row_and_column() {
    assert_refused("a.fbin", fbin(2, &[0.0, 1.0, 2.0, f32::NAN]), "row 1, column 1");
    let infinite = vecs(2, &[0.0, 1.0, f32::INFINITY, 2.0], f32::to_le_bytes);
    assert_refused("a.fvecs", infinite, "row 1, column 0");
}

#[test]
fn rounding_to_f32_is_reported() {
    let bytes =
        npy("{'descr': '<f8', 'fortran_order': False, 'shape': (1,)}", 0.1_f64.to_le_bytes());
    assert!(read("a.npy", bytes).1.contains("rounded"));
}

#[test]
fn object_arrays_are_refused() {
    assert_refused("a.npy", fs::read(fixture("objects.npy")).unwrap(), "numpy.stack");
}

#[test]
fn true_neighbours_read_the_same_from_every_format() {
    let ids = [3, 1, 0, 2, 0, 1];
    let body = ids.map(i32::to_le_bytes).concat();
    for (name, bytes) in [
        ("gt.ibin", bin(2, 3, body.clone())),
        ("gt.bin", bin(2, 3, body.into_iter().chain([0xFF; 24]))),
        ("gt.ivecs", vecs(3, &ids, i32::to_le_bytes)),
        ("gt.npy", fs::read(fixture("neighbors.npy")).unwrap()),
    ] {
        let truth = with_file(name, bytes, |path| read_truth(path)).unwrap();
        assert_eq!((truth.k, truth.ids), (3, vec![3, 1, 0, 2, 0, 1]), "{name}");
    }
    assert!(read_truth(fixture("f32.npy")).unwrap_err().to_string().contains("floating-point"));
}

#[test]
fn lists_of_ids_keep_their_spelling() {
    let text = |text: &str| with_file("ids.txt", text, |path| read_ids(path)).ok();
    assert_eq!(text("\u{FEFF}7\r\n0\r\n\r\n"), ids([7, 0]));
    assert_eq!(text("7\n007"), ids(["7", "007"]));
    assert_eq!(text("7\n+8\n"), ids(["7", "+8"]));
    assert_eq!(text("7\n\n8\n"), None);
    assert_eq!(read_ids(fixture("names.npy")).ok(), ids(NAMES));
    assert_eq!(read_ids(fixture("numbers.npy")).ok(), ids([7, 0, u64::MAX]));
}

#[test]
fn ids_are_found_in_what_tables_and_numpy_write() {
    let read = |name, text: &str| with_file(name, text, |path| read_ids(path));
    for (name, text) in [
        ("a.csv", "id\n\"a,b\"\nc\n"),
        ("a.csv", "0\n\"a,b\"\nc\n"),
        ("a.csv", "0,\"a,b\"\n1,c\n"),
        ("a.csv", ",sku\n0,\"a,b\"\n1,c\n"),
        ("a.csv", "title;doc_id\nx;a,b\ny;c\n"),
        ("a.txt", "\"a,b\"\n\"c\"\n"),
        ("a.txt", "a,b\nc\n"),
        ("a.json", "[\"a,b\",\n \"c\"]"),
    ] {
        assert_eq!(read(name, text).ok(), ids(["a,b", "c"]), "{text}");
    }
    assert_eq!(
        read("a.txt", "1.007000000000000000e+03\n0.000000000000000000e+00\n").ok(),
        ids([1007, 0])
    );
    assert_eq!(read("a.txt", "id\nword\n").ok(), ids(["id", "word"]));
    for (name, text, expected) in [
        ("a.csv", "x,a\ny,b\n", "2 columns"),
        ("a.txt", "x\t1\ny\t2\n", "2 columns"),
        ("a.txt", "1.234567890123456768e+18\n", "lost the last digits"),
    ] {
        assert!(read(name, text).unwrap_err().to_string().contains(expected), "{text}");
    }
}
