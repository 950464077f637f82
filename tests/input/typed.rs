//! What Parquet and Arrow say of their columns: types, and pandas' index.

use nearcut::Value;

use crate::attributes::{printed, wanting};
use crate::*;

#[test]
fn a_frames_index_gives_the_ids() {
    for (name, expected) in [
        ("index_named_range", ids([1, 2, 3, 4])),
        ("index_stepped", ids([10, 8, 6, 4])),
        ("index_filtered", ids([3, 5, 8, 9])),
        ("index_labels", ids(NAMES)),
        ("index_beside_id", ids(NAMES)),
        ("index_first_half", None),
        ("index_second_half", ids([2, 3])),
    ] {
        assert_eq!(read("a.parquet", bytes(&format!("{name}.parquet"))).0.ids, expected, "{name}");
    }
    let halves = ["index_first_half.parquet", "index_second_half.parquet"].map(fixture);
    let batch = nearcut::input::read(&halves, &Options::default()).unwrap();
    assert_eq!((&batch.values[..], batch.ids), (&VECTORS[..], None));
}

#[test]
fn the_first_rows_tell_an_id_from_that_of_a_parent() {
    assert_eq!(read("a.parquet", bytes("chunks.parquet")).0.ids, ids(NAMES));
    assert_refused("a.parquet", bytes("two_ids.parquet"), "--id-column");
    assert_refused("a.parquet", bytes("owners.parquet"), "only say whose");
}

#[test]
fn nothing_stands_in_for_a_column_that_is_named_as_the_vectors() {
    assert_eq!(read("a.parquet", bytes("spelt.parquet")).0.values, VECTORS);
    assert_refused("a.parquet", bytes("encoded.parquet"), "column \"embedding\" holds something");
    assert_refused("a.parquet", bytes("metadata.parquet"), "found no vectors");
}

#[test]
fn typed_columns_become_attributes_of_their_kind() {
    let first = r#"{"at":"2024-02-29T12:00:00Z","big":9007199254740993,"day":"2024-02-29T00:00:00","lang":"NA","meta":{"page":7},"new":true,"price":19.99,"score":0.5,"tags":["a",null]}"#;
    for name in ["typed.parquet", "typed.arrows"] {
        let (batch, notes) = read_path(&fixture(name), &wanting("all")).unwrap();
        let row = &batch.attributes.as_ref().unwrap()[3];
        assert!(matches!((&row["at"], &row["day"]), (Value::Timestamp(_), Value::Timestamp(_))));
        assert_eq!(printed(batch)[..2], [first, "{}"], "{name}");
        assert!(notes.contains("left out column \"blob\""), "{notes}");
        let (batch, _) = read_path(&fixture(name), &wanting("meta.page")).unwrap();
        assert_eq!(printed(batch)[..2], [r#"{"meta.page":7}"#, "{}"]);
        assert!(read_path(&fixture(name), &wanting("blob")).is_err());
    }
    let (batch, _) = read_path(&fixture("deflated.npz"), &wanting("all")).unwrap();
    assert_eq!(printed(batch)[3], r#"{"year":2}"#);
}

#[test]
fn a_saved_data_set_gives_its_own_files_and_not_its_caches() {
    let (state, part) =
        (br#"{"_data_files": [{"filename": "data-0.arrow"}]}"#, bytes("typed.arrows"));
    let saved = folder(&[("state.json", state), ("data-0.arrow", &part), ("cache-1.arrow", &part)]);
    let (batch, notes) = read_path(saved.path(), &Options::default()).unwrap();
    assert_eq!((batch.ids, &*notes), (ids(NAMES), ""));
}
