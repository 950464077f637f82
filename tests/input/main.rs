//! Reading users' files. `tests/fixtures/input/generate.py` writes the fixtures.
#![cfg(feature = "input")]

mod attributes;
mod binary;
mod choosing;
#[cfg(feature = "formats")]
mod containers;
mod documents;
mod json_and_words;
mod postgres;
mod sources;
mod tables;
#[cfg(feature = "formats")]
mod typed;

use std::io::Write;
use std::path::{Path, PathBuf};

use nearcut::input::{Batch, Options, Source};
use nearcut::{Error, Id, Result};

/// What the fixtures hold, in rows of three.
const VECTORS: [f32; 12] = [0.5, -1.25, 2.0, 3.5, 0.125, -4.0, 1.5, 6.0, 0.75, -2.5, 8.0, 0.25];
const NAMES: [&str; 4] = ["007", "é", "a,b", "12"];

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/input").join(name)
}

fn bytes(fixture_name: &str) -> Vec<u8> {
    std::fs::read(fixture(fixture_name)).unwrap()
}

fn options(set: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    set(&mut options);
    options
}

fn ids<T: Into<Id>>(ids: impl IntoIterator<Item = T>) -> Option<Vec<Id>> {
    Some(ids.into_iter().map(Into::into).collect())
}

/// Calls `read` on a temporary file.
fn with_file<T>(name: &str, bytes: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read(&path)
}

/// The rows, and the notes a line each.
fn read_path(path: &Path, options: &Options) -> Result<(Batch, String)> {
    let mut source = Source::open(&[path], options)?;
    Ok((source.read_all()?, source.take_notes().join("\n")))
}

fn try_read(name: &str, bytes: impl AsRef<[u8]>, options: &Options) -> Result<(Batch, String)> {
    with_file(name, bytes, |path| read_path(path, options))
}

#[track_caller]
fn read(name: &str, bytes: impl AsRef<[u8]>) -> (Batch, String) {
    try_read(name, bytes, &Options::default()).unwrap()
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, expected: &str) {
    match try_read(name, bytes, &Options::default()) {
        Err(Error::Input { path, problem }) => {
            assert!(path.ends_with(name) && problem.contains(expected), "{path:?}: {problem}");
        }
        other => panic!("expected a refusal with {expected:?}, got {other:?}"),
    }
}

fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

fn bin(rows: u32, columns: u32, body: impl IntoIterator<Item = u8>) -> Vec<u8> {
    [rows, columns].into_iter().flat_map(u32::to_le_bytes).chain(body).collect()
}

fn fbin(columns: usize, values: &[f32]) -> Vec<u8> {
    let body = values.iter().flat_map(|value| value.to_le_bytes());
    bin((values.len() / columns) as u32, columns as u32, body)
}

fn folder(files: &[(&str, &[u8])]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}
