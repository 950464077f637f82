//! Data of many intrinsic dimensions gets cells, and its searches sweep them.

use std::fs;
use std::path::{Path, PathBuf};

use nearcut::{Builder, Metric, OpenOptions, Reader};

use crate::data::*;
use crate::fuzzing::forge::*;

const SWEEPS: usize = 0x106;
const CELLS: usize = 0x221;
const ROWS: usize = 12_000;

/// Faint clusters in 100 dimensions, away from the origin. Seeds share the clusters.
fn hard(count: usize, seed: u64) -> Rows {
    let (centres, mut rows) = (noise(300, 100, 1003), noise(count, 100, seed));
    for (row, centre) in rows.iter_mut().zip(centres.iter().cycle()) {
        row.iter_mut().zip(centre).for_each(|(value, centre)| *value += 0.45 * centre + 0.2);
    }
    rows
}

/// The index as a reader that knows nothing of sweeps sees it.
fn without_sweeps(folder: &Path) -> Built {
    let (folder, mut manifest) = (copy_of(folder), fs::read(folder.join("MANIFEST")).unwrap());
    let entry = entry_of(&manifest, SWEEPS).expect("no search of this index sweeps");
    manifest[entry + 3] = 0x7F;
    repair(&mut manifest);
    overwrite(&folder.path().join("MANIFEST"), &manifest);
    Built { reader: Reader::open(&folder).unwrap(), folder }
}

#[test]
fn sweeps_deliver_the_recall_under_each_metric_and_so_do_walks_of_the_same_files() {
    let (rows, queries) = (hard(ROWS, 1), hard(300, 2));
    for metric in [Metric::L2, Metric::Cosine, Metric::Ip] {
        let swept = build(Builder::new(metric), &rows);
        let walked = without_sweeps(swept.folder.path());
        for (k, recall, least) in
            [(1, 0.95, 0.91), (10, 0.95, 0.94), (10, 0.99, 0.983), (50, 0.9, 0.89)]
        {
            let truth = Truth::new(metric, &rows, &queries, k);
            let [sweeps, walks] = [&swept, &walked]
                .map(|built| built.reader.batch(&queries).k(k).recall(recall).run().unwrap());
            assert!(sweeps != walks, "{metric:?}, {k}, {recall}: both went the same way");
            let found = [truth.recall(&sweeps), truth.recall(&walks)];
            assert!(
                found.iter().all(|&found| found >= least),
                "{metric:?}, {k}, {recall}: {found:?}"
            );
            for (query, hits) in queries.iter().zip(&sweeps).take(20) {
                assert_true_distances(metric, &rows, query, hits);
                assert_eq!(&swept.reader.query(query).k(k).recall(recall).run().unwrap(), hits);
            }
        }
    }
}

#[test]
fn sweeps_serve_filters_beam_widths_shards_and_copies() {
    let (mut rows, queries) = (hard(ROWS, 3), hard(200, 4));
    (0..ROWS).step_by(200).for_each(|row| rows[row] = rows[0].clone());
    let Built { reader, folder } = build(Builder::new(Metric::L2).shards(4).overlap(1.2), &rows);
    without_sweeps(folder.path());
    assert_eq!(ids(&reader.search(&rows[0], 5).unwrap()), [0, 200, 400, 600, 800]);

    let passing = reader.batch(&queries).filter(|id| id % 5 > 0).run().unwrap();
    assert!(Truth::among(Metric::L2, &rows, &queries, 10, |id| id % 5 > 0).recall(&passing) > 0.94);

    let truth = Truth::new(Metric::L2, &rows, &queries, 10);
    for point in reader.info().calibration.iter().filter(|point| point.k == 10) {
        let found = truth.recall(&reader.batch(&queries).ef(point.ef).run().unwrap());
        assert!(found > f64::from(point.recall) - 0.04, "{found} at {point:?}");
    }

    assert!(truth.recall(&reader.batch(&queries).probes(9).run().unwrap()) > 0.95);
    let partial = OpenOptions::new().shards([1, 2]).open(&folder).unwrap();
    let in_one = |reader: &Reader| reader.batch(&queries).shards([2]).run().unwrap();
    assert_eq!(in_one(&partial), in_one(&reader));
    let (found, exact) = (partial.batch(&queries).run(), partial.batch(&queries).exact().run());
    let pairs = found.unwrap().into_iter().zip(exact.unwrap());
    let shared: usize =
        pairs.map(|(found, exact)| found.iter().filter(|hit| exact.contains(hit)).count()).sum();
    assert!(shared > 1880, "{shared} of 2,000");
}

#[test]
fn cells_do_not_depend_on_the_threads_or_the_memory_and_easy_data_has_none() {
    let rows = hard(5000, 5);
    let [one, bounded] =
        [Builder::new(Metric::Ip).threads(1), Builder::new(Metric::Ip).memory(64 << 20)]
            .map(|builder| files(build(builder, &rows).folder.path()));
    assert!(one == bounded && entry_of(&one["000001-router.seg"], CELLS).is_some());
    let easy = files(build(Builder::new(Metric::Ip), &clustered(5000, FOUR_BIT, 1)).folder.path());
    assert_eq!(entry_of(&easy["000001-router.seg"], CELLS), None);
}

/// Never written again: if a test of it fails, the reader has broken a promise.
fn golden() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/v1-swept/l2-i8-cells")
}

fn golden_answers() -> (Rows, Vec<Vec<u64>>) {
    fn numbers<T: std::str::FromStr>(text: &str) -> Vec<T> {
        text.split(' ').map(|number| number.parse().ok().unwrap()).collect()
    }
    let text = fs::read_to_string(golden().with_extension("tsv")).unwrap();
    let lines = text.lines().map(|line| line.split_once('\t').unwrap());
    lines.map(|(query, ids)| (numbers(query), numbers(ids))).unzip()
}

#[test]
fn the_golden_index_with_cells_gives_its_answers() {
    let ((queries, answers), reader) = (golden_answers(), Reader::open(golden()).unwrap());
    reader.verify().unwrap();
    let exact = reader.batch(&queries).exact().run().unwrap();
    assert_eq!(exact.iter().map(|hits| ids(hits)).collect::<Vec<_>>(), answers);
    let swept = reader.batch(&queries).recall(0.9).run().unwrap();
    assert!(swept != without_sweeps(&golden()).reader.batch(&queries).recall(0.9).run().unwrap());
    let pairs = swept.iter().zip(&answers);
    let found: usize =
        pairs.map(|(hits, answer)| ids(hits).iter().filter(|id| answer.contains(id)).count()).sum();
    assert!((170..200).contains(&found), "{found} of 200");
}

#[test]
fn extreme_values_in_cells_and_sweeps_are_refused_or_still_give_results() {
    let (folder, originals, (queries, _)) =
        (copy_of(&golden()), files(&golden()), golden_answers());
    let extremes = [0, 1, 0x7F7F_FFFF, 0x7F80_0000, 0xFF7F_FFFF, u32::MAX];
    for (name, tag, record) in [("000001-router.seg", CELLS, 32), ("MANIFEST", SWEEPS, 24)] {
        let original = &originals[name];
        let entry = entry_of(original, tag).unwrap();
        let (start, length) = (number::<8>(original, entry + 8), number::<8>(original, entry + 16));
        assert_eq!(number::<4>(original, entry + 4), 0, "not optional");
        for (field, value) in
            (0..record).step_by(4).flat_map(|at| extremes.map(|value| (at, value)))
        {
            let (mut file, mut manifest) = (original.clone(), originals["MANIFEST"].clone());
            for record in file[start..start + length].chunks_mut(record) {
                record[field..field + 4].copy_from_slice(&value.to_le_bytes());
            }
            repair(&mut file);
            relist(&mut manifest, original, &file);
            overwrite(&folder.path().join("MANIFEST"), &manifest);
            overwrite(&folder.path().join(name), &file);
            match Reader::open(&folder) {
                Ok(reader) => {
                    assert_eq!(reader.query(&queries[0]).recall(0.9).run().unwrap().len(), 10);
                    if tag == CELLS && (field < 12 || field < 28 && value == u32::MAX) {
                        assert_error(reader.verify(), &[name, "cell"]);
                    }
                }
                refused => assert_error(refused, &["MANIFEST", "sweeps"]),
            }
        }
        overwrite(&folder.path().join(name), original);
    }
}
