//! Damaged files give errors, and never a crash or a hang.

use std::fs;
use std::path::Path;

use nearcut::{Builder, Metric, Reader, Router, Store};

use crate::data::*;
use crate::fuzzing::forge::*;

/// Writes a changed file with good checksums, and tells the manifest of them.
fn forge(
    folder: &Path,
    (name, original): (&str, &[u8]),
    manifest: &[u8],
    change: impl FnOnce(&mut [u8]),
) {
    let (mut file, mut manifest) = (original.to_vec(), manifest.to_vec());
    change(&mut file);
    repair(&mut file);
    relist(&mut manifest, original, &file);
    overwrite(&folder.join("MANIFEST"), &manifest);
    overwrite(&folder.join(name), &file);
}

/// Opens, runs every kind of query, and verifies.
fn exercise(folder: &Path) -> nearcut::Result<()> {
    let reader = Reader::open(folder)?;
    let queries = noise(8, reader.dimensions().min(100), 1);
    let query = || reader.query(&queries[0]).k(1);
    let _ = (
        query().ef(1).payloads().run(),
        query().run(),
        query().ef(1).probes(2).run(),
        query().radius(9.0).run(),
    );
    let _ = (
        query().ef(1).filter_text(|id| id < "5").run(),
        reader.batch(&queries).exact().threads(1).run(),
    );
    let _ = reader.allow_set(["1", "22"]).map(|set| query().allow(&set).run());
    let _ = (reader.iter().take(3).count(), reader.shard_ids(0), reader.get("7"), reader.info());
    reader.verify()
}

/// Small, since each of its bytes is damaged in turn, but large enough for a beam of 1 to walk.
fn small_index(builder: Builder, dimensions: usize, codes: &str) -> tempfile::TempDir {
    let names = || (0..70).map(|row| row.to_string());
    let Built { reader, folder } = build(
        builder.shards(1).overlap(1.1).degree(8).ids(names()).payloads(names()),
        &noise(70, dimensions, 1),
    );
    assert_eq!(reader.info().codes, codes);
    let queries = noise(5000, dimensions, 2);
    let nearest = || reader.batch(&queries).k(1);
    assert!(nearest().ef(1).run().unwrap() != nearest().exact().run().unwrap(), "it was scanned");
    folder
}

#[test]
fn every_truncation_and_every_changed_byte_is_reported_by_file() {
    for (dimensions, codes) in [(3, "stored"), (17, "7-bit")] {
        let folder = small_index(Builder::new(Metric::L2), dimensions, codes);
        exercise(folder.path()).unwrap();
        for (name, original) in files(folder.path()) {
            assert_all_damage_is_reported(folder.path(), &name, &original);
        }
    }
}

fn assert_all_damage_is_reported(folder: &Path, name: &str, original: &[u8]) {
    let path = folder.join(name);
    for at in 0..original.len() {
        let mut changed = original.to_vec();
        changed[at] ^= 1 << (at % 8);
        for damaged in [&changed[..], &original[..at]] {
            overwrite(&path, damaged);
            assert_error(exercise(folder), &[name]);
        }
    }
    overwrite(&path, &[original, &[0]].concat());
    assert_error(exercise(folder), &[name, "length"]);
    fs::remove_file(&path).unwrap();
    assert_error(exercise(folder), &[name]);
    fs::write(&path, original).unwrap();
}

#[test]
fn extreme_values_under_good_checksums_never_crash() {
    let hashed = |metric| Builder::new(metric).router(Router::Hrt).hash_orders(1).store(Store::I8);
    for (builder, dimensions, codes) in [
        (Builder::new(Metric::L2).router(Router::KrtHnsw), 3, "stored"),
        (hashed(Metric::Cosine), 6, "stored"),
        (hashed(Metric::Ip), 65, "4-bit"),
    ] {
        let folder = small_index(builder, dimensions, codes);
        let originals = files(folder.path());
        for (name, original) in &originals {
            for (at, value) in (0..original.len() - 3)
                .step_by(4)
                .flat_map(|at| [0, 1, 0x7FFF_FFFF, u32::MAX].map(|value| (at, value)))
            {
                forge(folder.path(), (name, original), &originals["MANIFEST"], |file| {
                    file[at..at + 4].copy_from_slice(&value.to_le_bytes())
                });
                let result = exercise(folder.path());
                // Any finite vector and any link in range is sound, but no such count or offset is.
                let in_table = (TABLE..TABLE + ENTRY * number::<4>(original, 44)).contains(&at);
                let is_extent = (32..40).contains(&at)
                    || at == 44
                    || in_table && (8..24).contains(&(at % ENTRY));
                if is_extent && value > 1 {
                    assert_error(result, &[name]);
                }
            }
            forge(folder.path(), (name, original), &originals["MANIFEST"], |_| {});
            exercise(folder.path()).unwrap();
        }
    }
}

#[test]
fn stopping_rules_of_extreme_values_are_refused_or_still_end() {
    const TAG: usize = 0x104;
    let rows = clustered(2000, SEVEN_BIT, 1);
    let Built { folder, .. } = build_walked(Builder::new(Metric::Ip), &rows);
    let original = fs::read(folder.path().join("MANIFEST")).unwrap();
    let entry = entry_of(&original, TAG).unwrap();
    let (start, length) = (number::<8>(&original, entry + 8), number::<8>(&original, entry + 16));
    assert!(length > 0 && number::<4>(&original, entry + 4) == 0, "empty, or not optional");
    let extremes = [0.0, 1e-45, -1.0, f32::MAX, f32::MIN, f32::NAN];
    for (at, value) in
        (start..start + length).step_by(4).flat_map(|at| extremes.map(|value| (at, value)))
    {
        let mut manifest = original.clone();
        manifest[at..at + 4].copy_from_slice(&value.to_le_bytes());
        repair(&mut manifest);
        overwrite(&folder.path().join("MANIFEST"), &manifest);
        let is_limit = (at - start) % 44 >= 8;
        match Reader::open(&folder) {
            Ok(reader) => {
                assert!(!is_limit || value > 0.0, "a limit of {value} was taken");
                for k in [1, 7] {
                    assert_eq!(reader.search(&rows[at % 2000], k).unwrap().len(), k);
                }
            }
            refused => assert_error(refused, &["MANIFEST", "stopping rules"]),
        }
    }
}

#[test]
fn what_a_later_release_may_write_is_refused_or_skipped() {
    let folder = small_index(Builder::new(Metric::L2), 17, "7-bit");
    let originals = files(folder.path());
    for (name, original) in &originals {
        let forged = |change: &dyn Fn(&mut [u8])| {
            forge(folder.path(), (name, original), &originals["MANIFEST"], change);
            exercise(folder.path())
        };
        assert_error(forged(&|file| file[8] = 2), &[name, "newer", "version 2"]);
        assert_error(forged(&|file| file[16] = 4), &[name, "newer", "features 0x4"]);
        assert_error(forged(&|file| file[TABLE + 3] = 0x7F), &[name, "newer", "required section"]);
        // An empty optional section at the first one's offset, in the spare room of the table.
        let with_optional = |file: &mut [u8]| {
            let count = number::<4>(file, 44);
            file.copy_within(TABLE..TABLE + count * ENTRY, TABLE + ENTRY);
            (file[44], file[TABLE + 3], file[TABLE + 4]) = (count as u8 + 1, 0x7F, 0);
            file[TABLE + 16..TABLE + 24].fill(0);
        };
        forged(&with_optional).unwrap();
        forged(&|_| {}).unwrap();
    }
}

#[test]
fn a_segment_of_another_build_or_shard_is_refused_at_open() {
    let index = |seed| {
        build(Builder::new(Metric::L2).partition((0..40).map(|row| row % 2)), &noise(40, 3, seed))
            .folder
    };
    let (ours, theirs) = (index(1), index(2));
    let originals = files(ours.path());
    for (name, foreign) in files(theirs.path()).into_iter().filter(|file| file.0 != "MANIFEST") {
        overwrite(&ours.path().join(&name), &foreign);
        assert_error(Reader::open(&ours), &[&name, "build id"]);
        overwrite(&ours.path().join(&name), &originals[&name]);
    }
    overwrite(&ours.path().join("000001-shard-0.seg"), &originals["000001-shard-1.seg"]);
    assert_error(Reader::open(&ours), &["shard-0", "number"]);
}
