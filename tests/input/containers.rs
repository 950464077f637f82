//! Parquet, Arrow, and files of named arrays.

use nearcut::input::read_truth;

use crate::*;

#[test]
fn every_list_type_and_compression_gives_the_same_rows() {
    let uuids = (0..4).map(|row| format!("00000000-0000-0000-0000-00000000000{row}"));
    for (name, expected) in [
        ("pandas.parquet", ids(NAMES)),
        ("f16_fixed.parquet", None),
        ("f64_zstd.parquet", ids([7, 0, u64::MAX, 3])),
        ("zstd_pages_v2.parquet", ids(uuids)),
        ("spread.parquet", ids(["-1", "2", "3", "4"])),
        ("brotli.parquet", ids(NAMES)),
        ("lz4.feather", ids(NAMES)),
        ("zstd.feather", ids(NAMES)),
        ("polars.arrow", ids(NAMES)),
        ("typed.arrows", ids(NAMES)),
        ("chunked.h5", ids(NAMES)),
        ("lzf.h5", ids(NAMES)),
        ("lz4.h5", ids(NAMES)),
        ("zstd.h5", ids(NAMES)),
        ("bf16.h5", None),
        ("bf16.npy", None),
        ("bf16.safetensors", ids([7, 0, u64::MAX, 3])),
        ("stored.npz", None),
        ("deflated.npz", ids(NAMES)),
    ] {
        for (batch, _) in [read(name, bytes(name)), read("no_suffix", gzip(bytes(name)))] {
            assert_eq!((&batch.values[..], &batch.ids), (&VECTORS[..], &expected), "{name}");
        }
    }
}

#[test]
fn parquet_payloads_are_text_or_bytes_as_their_type_says() {
    let payloads = |name, column: &str| {
        let chosen = options(|options| options.payload_column = Some(column.into()));
        let (batch, _) = read_path(&fixture(name), &chosen).unwrap();
        (batch.payloads.unwrap().join(&b'|'), batch.text_payloads)
    };
    assert_eq!(payloads("pandas.parquet", "text"), (b"one|say \"two\"|line\nbreak|".into(), true));
    assert_eq!(payloads("zstd_pages_v2.parquet", "blob"), (b"\xFF\0|||x".into(), false));
}

#[test]
fn a_null_or_short_list_is_named_by_its_row() {
    assert_refused("a.parquet", bytes("null_list.parquet"), "column \"emb\": row 2 ");
    assert_refused("a.parquet", bytes("null_value.parquet"), "column \"emb\": row 3 ");
    assert_refused("a.parquet", bytes("ragged.parquet"), "row 1 has 1 dimensions");
}

#[test]
fn an_ann_benchmarks_file_gives_rows_queries_metric_and_truth() {
    let path = fixture("ann.hdf5");
    let mut base = Source::open(&[&path], &Options::default()).unwrap();
    assert_eq!((base.metric_hint(), base.rows_hint()), (Some("cosine"), Some(4)));
    assert_eq!(base.read_all().unwrap().values, VECTORS);
    assert_eq!(read_path(&path, &Options::queries()).unwrap().0.values, VECTORS[..6]);
    let truth = read_truth(&path).unwrap();
    assert_eq!((truth.k, truth.ids), (3, vec![3, 1, 0, 2, 0, 1]));
}

#[test]
fn a_dataset_larger_than_its_file_could_hold_is_refused() {
    assert_refused("a.h5", bytes("unwritten.h5"), "declares");
}

#[test]
fn a_parquet_schema_too_deep_for_the_stack_is_refused() {
    // In Thrift's compact encoding: a version, and a list of 100,000 groups of one child each.
    let mut footer = b"\x15\x02\x19\xFC\xA0\x8D\x06".to_vec();
    footer.extend(b"\x35\x00\x18\x01a\x15\x02\x00".repeat(100_000));
    let length = (footer.len() as u32).to_le_bytes();
    let file = [b"PAR1", &footer[..], &length, b"PAR1"].concat();
    assert_refused("a.parquet", file, "nested more than 128 deep");
}

#[test]
fn a_cut_off_container_is_refused() {
    for name in ["f64_zstd.parquet", "ann.hdf5", "lz4.feather", "deflated.npz", "bf16.safetensors"]
    {
        let bytes = bytes(name);
        assert_refused(name, &bytes[..bytes.len() - 1], "cut short");
        for length in (0..bytes.len()).step_by(37) {
            assert_refused(name, &bytes[..length], "");
        }
    }
}

#[test]
fn a_damaged_byte_gives_an_error_or_whole_rows() {
    let others = ["polars.arrow", "zstd.feather", "deflated.npz", "bf16.safetensors"];
    for name in ["f64_zstd.parquet", "f16_fixed.parquet", "ann.hdf5", "chunked.h5"]
        .into_iter()
        .chain(others)
    {
        let whole = bytes(name);
        for at in 0..whole.len().min(2048) {
            let mut damaged = whole.clone();
            damaged[at] ^= 0xFF;
            if let Ok((batch, _)) = try_read(name, damaged, &Options::default()) {
                assert_eq!(batch.rows() * batch.dimensions, batch.values.len(), "{name} at {at}");
                assert!(batch.ids.as_ref().is_none_or(|ids| ids.len() == batch.rows()));
            }
        }
    }
}

#[test]
fn a_changed_value_in_an_archive_fails_its_checksum() {
    let mut archive = bytes("stored.npz");
    let at = archive.windows(4).position(|bytes| bytes == 0.125_f32.to_le_bytes()).unwrap();
    archive[at] ^= 1;
    assert_refused("a.npz", archive, "checksum");
}

#[test]
fn of_two_arrays_the_user_must_choose() {
    assert_refused("a.npz", bytes("two.npz"), "[\"image\", \"text\"] could each be the vectors");
    let chosen = options(|options| options.column = Some("text".into()));
    assert_eq!(read_path(&fixture("two.npz"), &chosen).unwrap().0.values, VECTORS);
}

#[test]
fn only_a_dataset_named_ids_is_taken_for_them_unasked() {
    let (batch, notes) = read("a.h5", bytes("doc_ids.h5"));
    assert!(batch.ids.is_none() && notes.contains("\"doc_ids\"; see --id-column"), "{notes}");
    let named = options(|options| options.id_column = Some("doc_ids".into()));
    assert_eq!(read_path(&fixture("doc_ids.h5"), &named).unwrap().0.ids, ids([7, 0, 9, 3]));
}

#[test]
fn what_is_not_read_is_refused_with_the_way_out() {
    assert_refused("a.h5", bytes("blosc.h5"), "save it with compression=\"gzip\"");
    assert_refused("a.feather", b"FEA1\0\0\0\0", "write_feather");
}
