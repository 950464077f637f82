//! Changing an index, through the public API.

mod attributes;
mod changes;
mod conditions;
mod damage;
#[allow(dead_code, reason = "the tests of a built index use the rest")]
#[path = "../index/data.rs"]
mod data;
#[allow(dead_code, reason = "the fuzzers use the rest")]
#[path = "../../fuzz/harness/forge.rs"]
mod forge;
mod golden;
mod groups;
mod options;
mod refusals;
mod searching;

use std::ops::Range;
use std::path::Path;

use data::{Rows, copy_of};
use nearcut::{Builder, Collection, CollectionOptions, Id, Reader};
use tempfile::TempDir;

fn numbers(range: Range<u64>) -> Vec<Id> {
    range.map(Id::Number).collect()
}

fn empty(dimensions: usize) -> (Collection, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    (CollectionOptions::new().dimensions(dimensions).open(folder.path()).unwrap(), folder)
}

/// A collection over a built index.
fn built(builder: Builder, rows: &Rows) -> (Collection, TempDir) {
    let folder = data::build(builder, rows).folder;
    (Collection::open(folder.path()).unwrap(), folder)
}

/// What another process finds.
fn reopened(path: impl AsRef<Path>) -> Reader {
    let reader = Reader::open(path).unwrap();
    reader.verify().unwrap();
    reader
}
