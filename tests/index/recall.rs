//! The recall asked is delivered on queries unlike the rows, and on data that misleads calibration.

use std::sync::atomic::{AtomicUsize, Ordering};

use nearcut::{Builder, Metric, OpenOptions, Reader};

use crate::data::*;

/// The 0.95 that is asked for, less what a few hundred queries can be off by.
const HOLDS: f64 = 0.93;

#[track_caller]
fn assert_holds(reader: &Reader, rows: &Rows, queries: &Rows, ks: &[usize]) {
    for &k in ks {
        let results = reader.batch(queries).k(k).on_warning(|said| panic!("{said}")).run().unwrap();
        let recall = Truth::new(reader.metric(), rows, queries, k).recall(&results);
        assert!(recall >= HOLDS, "{}, k {k}: {recall}", reader.metric());
    }
}

/// Overlapping windows over texts of random words, and titles of three words from those texts.
fn chunks_and_titles() -> (Rows, Rows) {
    let (words, mut random) = (noise(3000, FOUR_BIT, 1), fastrand::Rng::with_seed(2));
    let mean = |text: &[usize]| {
        let sum = |at: usize| text.iter().map(|&word| words[word][at]).sum::<f32>();
        (0..FOUR_BIT).map(|at| sum(at) / text.len() as f32).collect::<Vec<f32>>()
    };
    let (mut chunks, mut titles) = (Vec::new(), Vec::new());
    for _ in 0..400 {
        let topic: Vec<usize> = (0..12).map(|_| random.usize(..words.len())).collect();
        let mut word = || match random.u8(..3) {
            0 => random.usize(..words.len()),
            _ => topic[random.usize(..topic.len())],
        };
        let text: Vec<usize> = (0..656).map(|_| word()).collect();
        chunks.extend(text.windows(32).step_by(16).map(mean));
        titles.push(mean(&[word(), word(), word()]));
    }
    (chunks, titles)
}

#[test]
fn titles_get_their_recall_from_chunks_under_every_metric() {
    let (chunks, titles) = chunks_and_titles();
    for &metric in Metric::ALL {
        let reader = build_walked(Builder::new(metric).shards(2), &chunks).reader;
        assert_holds(&reader, &chunks, &titles, &[1, 10, 100]);

        // The one beam that gives stored rows their recall is not enough for these queries.
        let info = reader.info();
        let enough = info.calibration.iter().find(|point| point.k == 10 && point.recall >= 0.95);
        let results = reader.batch(&titles).ef(enough.unwrap().ef).run().unwrap();
        let recall = Truth::new(metric, &chunks, &titles, 10).recall(&results);
        assert!(info.adaptive && info.rebuild.is_none() && recall < 0.9, "{metric}: {recall}");
    }
}

/// A predicate sees each candidate of the beam once, so it can count them.
fn mean_beam(reader: &Reader, queries: &Rows) -> usize {
    let calls = AtomicUsize::new(0);
    let counting = |_| calls.fetch_add(1, Ordering::Relaxed) < usize::MAX;
    reader.batch(queries).filter(counting).run().unwrap();
    calls.into_inner() / queries.len()
}

#[test]
fn only_the_queries_that_need_a_wide_beam_get_one() {
    let (chunks, titles) = chunks_and_titles();
    let reader = build_walked(Builder::new(Metric::Cosine), &chunks).reader;
    let near = around(&chunks[..4000].iter().step_by(10).cloned().collect::<Rows>(), 1, 0.02, 3);
    let (narrow, wide) = (mean_beam(&reader, &near), mean_beam(&reader, &titles));
    assert!(narrow < 30 && wide > 2 * narrow, "{narrow} and {wide}");
}

#[test]
fn far_queries_in_a_batch_get_what_they_get_singly_and_from_each_shard() {
    let (chunks, titles) = chunks_and_titles();
    let built = build_walked(Builder::new(Metric::Cosine).shards(2), &chunks);
    let singly: Vec<_> =
        titles.iter().map(|title| built.reader.search(title, 10).unwrap()).collect();
    assert_eq!(built.reader.batch(&titles).run().unwrap(), singly);

    let alone = OpenOptions::new().shards([1]).open(built.folder.path()).unwrap();
    let in_shard = |reader: &Reader| reader.batch(&titles).shards([1]).run().unwrap();
    assert_eq!(in_shard(&alone), in_shard(&built.reader));
    let probed = built.reader.batch(&titles).probes(2).run().unwrap();
    assert!(Truth::new(Metric::Cosine, &chunks, &titles, 10).recall(&probed) >= HOLDS);
}

#[test]
fn sample_queries_calibrate_for_queries_that_none_made_up_resemble() {
    let rows = clustered(12_000, 40, 1);
    let far = |seed| around(&[vec![1e4; 40]], 400, 1e4, seed);
    let (samples, queries) = (far(2), far(3));
    let warned = AtomicUsize::new(0);
    let plain = build_walked(Builder::new(Metric::L2), &rows).reader;
    let count = |_: &str| _ = warned.fetch_add(1, Ordering::Relaxed);
    plain.batch(&queries).on_warning(count).run().unwrap();
    assert_eq!(warned.into_inner(), 1);

    let informed = build(Builder::new(Metric::L2).sample_queries(&samples), &rows).reader;
    assert_holds(&informed, &rows, &queries, &[10]);
    assert_holds(&informed, &rows, &clustered(300, 40, 4), &[10]);
}

#[test]
fn new_documents_get_their_recall_among_versions_of_others() {
    let queries = smooth(400, 2);
    for (metric, versions) in [(Metric::L2, 3), (Metric::Ip, 4), (Metric::Cosine, 25)] {
        let rows = around(&smooth(15_000 / versions, 1), versions, 0.1, 3);
        assert_holds(&build_walked(Builder::new(metric), &rows).reader, &rows, &queries, &[1, 10]);
    }
}

#[test]
fn a_k_that_reaches_past_the_cluster_gets_its_recall() {
    let centres = noise(150, FOUR_BIT, 1);
    let (rows, queries) = (around(&centres, 160, 0.05, 2), around(&centres[..60], 1, 0.05, 3));
    let reader = build_walked(Builder::new(Metric::L2), &rows).reader;
    assert_holds(&reader, &rows, &queries, &[170, 300, 700]);
}

#[test]
fn a_narrow_beam_finds_the_answers_in_a_narrow_cone() {
    for spread in [0.1, 0.01] {
        let axis = noise(1, FOUR_BIT, 1);
        let (rows, queries) = (around(&axis, 10_000, spread, 2), around(&axis, 200, spread, 3));
        let reader = build(Builder::new(Metric::Ip), &rows).reader;
        assert_holds(&reader, &rows, &queries, &[2, 3, 5]);
        let results = reader.batch(&queries).ef(20).run().unwrap();
        assert!(Truth::new(Metric::Ip, &rows, &queries, 10).recall(&results) >= 0.95, "{spread}");
    }
}

#[test]
fn sparse_rows_are_found_by_their_own_vectors() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut row = |ones: &mut dyn FnMut(&mut fastrand::Rng) -> [usize; 2]| {
        let mut row = vec![0.0; 700];
        ones(&mut random).into_iter().for_each(|at| row[at] = 1.0);
        row
    };
    let one_hot: Rows = (0..700).map(|at| row(&mut |_| [at; 2])).collect();
    let two_hot: Rows =
        (0..3000).map(|_| row(&mut |random| [(); 2].map(|()| random.usize(..700)))).collect();
    for (metric, rows) in
        [(Metric::L2, &one_hot), (Metric::Ip, &one_hot), (Metric::Cosine, &two_hot)]
    {
        assert_holds(&build(Builder::new(metric), rows).reader, rows, &rows[..200].to_vec(), &[1]);
    }
}

#[test]
fn rows_amid_the_data_hide_no_other() {
    for amid in [1, 20] {
        let mut rows = noise(6000, FOUR_BIT, 1);
        rows[..amid].iter_mut().flatten().for_each(|value| *value *= 0.02);
        let reader = build(Builder::new(Metric::L2), &rows).reader;
        assert_holds(&reader, &rows, &rows[100..900].to_vec(), &[1]);
    }
}

#[test]
fn repeated_rows_do_not_widen_the_beam() {
    let mut rows = clustered(10_000, FOUR_BIT, 1);
    let beam = |rows: &Rows| {
        let info = build_walked(Builder::new(Metric::L2), rows).reader.info();
        info.calibration.iter().find(|point| point.k == 1 && point.recall >= 0.97).unwrap().ef
    };
    let plain = beam(&rows);
    rows.extend_from_within(..1500);
    let repeated = beam(&rows);
    assert!(repeated <= 2 * plain, "{plain} became {repeated}");
}

#[test]
fn angles_of_a_thousandth_of_a_radian_are_ranked() {
    let axis = noise(1, FOUR_BIT, 1);
    let (rows, queries) = (around(&axis, 3000, 7e-4, 2), around(&axis, 100, 7e-4, 3));
    let reader = build_walked(Builder::new(Metric::Cosine), &rows).reader;
    let exact = reader.batch(&queries).exact().run().unwrap();
    assert!(Truth::new(Metric::Cosine, &rows, &queries, 10).recall(&exact) >= 0.995);
    assert_holds(&reader, &rows, &queries, &[10]);
}

#[test]
fn rows_too_small_for_f32_are_refused_and_larger_ones_searched() {
    let scaled = |rows: Rows, by: f32| -> Rows {
        rows.iter().map(|row| row.iter().map(|value| value * by).collect()).collect()
    };
    let (folder, tiny) = (tempfile::tempdir().unwrap(), scaled(smooth(3000, 1), 1e-25));
    for metric in [Metric::L2, Metric::Ip] {
        assert_error(Builder::new(metric).build(&tiny, &folder), &["row ", "too small"]);
    }
    for (metric, by) in [(Metric::Cosine, 1e-25), (Metric::L2, 1e-17), (Metric::L2, 1e-20)] {
        let (rows, queries) = (scaled(smooth(3000, 1), by), scaled(smooth(100, 2), by));
        assert_holds(&build(Builder::new(metric), &rows).reader, &rows, &queries, &[10]);
    }
}
