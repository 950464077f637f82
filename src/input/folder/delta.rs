//! Delta Lake keeps the files of overwritten and deleted rows, so only its log says which count.
//!
//! The log is a JSON file for each commit, with an action on each line. Its own crates bring a
//! query engine, and only `add` and `remove` are needed here. What else could change the rows is
//! refused.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, ErrorKind};
use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::partitions::unescaped;
use crate::input::base::{Fault, Parsed, refuse, shown};

pub(super) const LOG: &str = "_delta_log";
/// The reader features that change nothing about which rows a file gives, or that are looked for.
const HARMLESS: &str =
    "timestampNtz deletionVectors columnMapping v2Checkpoint vacuumProtocolCheck";
const ADVICE: &str = "write its rows to plain Parquet, or build from it as a table in Python";

/// The files of the latest version, in the order in which they were added.
pub(super) fn live_files(table: &Path) -> Parsed<Vec<PathBuf>> {
    let (log, mut live, mut added) = (table.join(LOG), BTreeMap::new(), 0_u64);
    let mut commits = 0_u64;
    for entry in log.read_dir()? {
        let name = entry?.file_name();
        let version =
            name.to_str().and_then(|name| name.strip_suffix(".json")?.parse::<u64>().ok());
        commits = commits.max(version.map_or(0, |version| version.saturating_add(1)));
    }
    for version in 0..commits.max(1) {
        let commit = match File::open(log.join(format!("{version:020}.json"))) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                refuse!("this Delta table's log no longer has commit {version}; {ADVICE}")
            }
            file => BufReader::new(file?),
        };
        let mut adds = Vec::new();
        for line in commit.lines() {
            let line = line?;
            let action: Json = match line.trim() {
                "" => continue,
                line => serde_json::from_str(line).map_err(|error| {
                    Fault::Problem(format!("commit {version} of the Delta log is damaged: {error}"))
                })?,
            };
            refuse_unknown(&action)?;
            if let Some(path) = action["remove"]["path"].as_str() {
                live.remove(&unescaped(path));
            } else if let Some(path) = action["add"]["path"].as_str() {
                adds.push((unescaped(path), !action["add"]["deletionVector"].is_null()));
            }
        }
        // A commit may remove a file and add it again, in either order.
        for (path, has_deletions) in adds {
            added += 1;
            live.insert(path, (added, has_deletions));
        }
    }
    let mut live: Vec<_> = live.into_iter().collect();
    live.sort_by_key(|file| file.1);
    let located = |(path, (_, has_deletions)): (String, (u64, bool))| {
        if has_deletions {
            refuse!("this Delta table marks deleted rows within its files; {ADVICE}");
        } else if path.starts_with('/') || path.contains(":/") || path.split('/').any(|p| p == "..")
        {
            refuse!("this Delta table has a file elsewhere, {}; {ADVICE}", shown(&path));
        }
        Ok(table.join(path))
    };
    live.into_iter().map(located).collect()
}

fn refuse_unknown(action: &Json) -> Parsed<()> {
    let features = action["protocol"]["readerFeatures"].as_array().into_iter().flatten();
    let mut features = features.filter_map(Json::as_str);
    if let Some(feature) = features.find(|name| !HARMLESS.split(' ').any(|known| known == *name)) {
        refuse!("this Delta table needs the feature {}; {ADVICE}", shown(feature));
    }
    let mapping = action["metaData"]["configuration"]["delta.columnMapping.mode"].as_str();
    if mapping.is_some_and(|mode| mode != "none") {
        refuse!("this Delta table keeps its columns under other names; {ADVICE}");
    }
    Ok(())
}
