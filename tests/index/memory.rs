//! Builds under a memory budget.

use nearcut::{Builder, Error, GraphKind, Metric};

use crate::data::*;

/// The least budget that `builder` accepts for `rows`, by its own refusal of a smaller one.
fn least_budget(builder: &Builder, rows: &Rows) -> u64 {
    let folder = tempfile::tempdir().unwrap();
    let flat = rows.concat();
    let vectors = nearcut::Vectors::new(&flat, rows[0].len());
    let message = builder.clone().memory(1 << 20).build(vectors, &folder).unwrap_err().to_string();
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    let amount = message.split_once("need at least ").and_then(|(_, rest)| rest.split_once('M'));
    amount.unwrap().0.parse::<u64>().unwrap() << 20
}

#[test]
fn the_least_budget_gives_the_same_bytes_as_none_under_every_metric() {
    let names = || (0..12_500).map(|row| format!("{row:0200}"));
    for (builder, dimensions) in [
        (Builder::new(Metric::L2).shards(3), STORED),
        (Builder::new(Metric::L2).shards(3), FOUR_BIT),
        (Builder::new(Metric::Cosine).carve_repetitions(2).carve_fanout(3, 2), PROJECTED),
        (Builder::new(Metric::Ip).shards(2).overlap(1.5).ids(names()).payloads(names()), SEVEN_BIT),
    ] {
        let mut rows = clustered(12_000, dimensions, 1);
        rows.extend_from_within(..500);
        let bounded = builder.clone().memory(least_budget(&builder, &rows));
        let (bounded, free) = (build_walked(bounded, &rows), build(builder, &rows));
        assert!(files(bounded.folder.path()) == files(free.folder.path()));
    }
}

#[test]
fn a_build_that_cannot_fit_is_refused_before_its_rows_are_pushed() {
    let folder = tempfile::tempdir().unwrap();
    let writer = |bytes| Builder::new(Metric::L2).memory(bytes).stream(4096, &folder);
    assert_error(writer(1 << 20).unwrap().expect_rows(1), &["memory", "need at least"]);
    assert_error(writer(1 << 30).unwrap().expect_rows(50_000_000), &["50000000 rows", "1024M"]);
    // Some 70 TB.
    assert_error(writer(1 << 60).unwrap().expect_rows(2_000_000_000), &["M of disk", "are free"]);
    let hnsw = Builder::new(Metric::L2).memory(1 << 30).graph(GraphKind::Hnsw);
    assert_error(hnsw.build(&[[1.0]], &folder), &["memory", "hnsw"]);
}

#[test]
fn a_stream_of_unknown_length_is_refused_once_it_outgrows_the_budget() {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = Builder::new(Metric::L2).memory(48 << 20).stream(1, &folder).unwrap();
    let pushed = (0..1_000_000).try_for_each(|row| writer.push(&[row as f32]));
    assert_error(pushed, &["memory", "need at least 49M"]);
}

#[test]
fn spill_files_never_show_and_one_that_a_kill_left_is_cleared() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("000001-spill-0.tmp"), "left").unwrap();
    let builder = Builder::new(Metric::L2).memory(1 << 30).cancel_when(|| true);
    let mut writer = builder.stream(1000, &folder).unwrap();
    (0..2000).for_each(|row| writer.push(&[row as f32; 1000]).unwrap());
    assert!(files(folder.path()).into_keys().eq(["nearcut.lock"]));
    assert!(matches!(writer.finish(), Err(Error::Cancelled)));
    assert!(files(folder.path()).is_empty());
}

#[test]
fn a_large_stream_that_spills_unasked_gives_the_same_bytes_as_an_array() {
    // It passes 32 MiB before the writer's first look at its size, and more rows follow.
    let (rows, dimensions) = (clustered(4200, 16, 1), 2064);
    let values: Vec<f32> = rows.iter().flat_map(|row| row.repeat(dimensions / 16)).collect();
    let (streamed, whole) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let builder = Builder::new(Metric::L2).carve_fanout(2, 1);
    builder.build(nearcut::Vectors::new(&values, dimensions), &whole).unwrap();
    let mut writer = builder.stream(dimensions, &streamed).unwrap();
    values.chunks(dimensions).for_each(|row| writer.push(row).unwrap());
    writer.finish().unwrap();
    assert!(files(streamed.path()) == files(whole.path()));
}
