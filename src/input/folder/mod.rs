//! From the user's paths to the files to read, in order.

mod delta;
mod managed;
mod partitions;

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

pub(super) use partitions::partition_attributes;

use super::base::{Fault, Format, Options, is_stdin, natural_key};
use super::export::Description;
use crate::{Error, Result};
use managed::Surroundings;

/// Deeper than any partitioned data set; it also ends a loop of symbolic links.
const MAX_DEPTH: usize = 16;

/// Replaces each folder by its parts. Files that are passed over get a note.
pub(super) fn expand(
    paths: &[&Path],
    options: &Options,
    notes: &mut Vec<String>,
) -> Result<Vec<PathBuf>> {
    if paths.is_empty() {
        return Err(Error::argument("input", "no file was given"));
    }
    if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
        return Err(Error::argument("input", "standard input can be read only once"));
    }
    let mut files = Vec::new();
    for &path in paths {
        if is_stdin(path) || !fs::metadata(path).map_err(Error::io(path))?.is_dir() {
            files.push(path.to_owned());
        } else {
            files.extend(parts(path, options.format, notes)?);
        }
    }
    let (mut surroundings, mut live) = (Surroundings::default(), Vec::new());
    for file in &files {
        if surroundings.is_live(file)? {
            live.push(file.clone());
        }
    }
    if live.is_empty() {
        let problem = "its Delta table has dropped it; copy it elsewhere to read it anyway".into();
        return Err(Error::Input { path: files.swap_remove(0), problem });
    } else if let dropped @ 1.. = files.len() - live.len() {
        notes.push(format!("left out {dropped} file(s) that their Delta table has dropped"));
    }
    Ok(live)
}

fn parts(folder: &Path, format: Option<Format>, notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let refusal = |problem| Error::Input { path: folder.to_owned(), problem };
    let mut files = Vec::new();
    walk(folder, 0, &mut files)?;
    let mut companions = HashSet::new();
    for file in &files {
        let export = Description::of(file, &Options::default()).map_err(Fault::at(file))?;
        companions.extend(export.iter().flat_map(Description::companions));
    }
    files.retain(|file| !companions.contains(file));

    // Beside parts with a known suffix, other files are descriptions, licences and the like.
    let rank = |file: &PathBuf| match Format::of_path(file) {
        None => 0,
        Some(found) if Some(found) == format => 3,
        Some(_) if file.extension().is_some_and(|suffix| suffix == "json" || suffix == "sql") => 1,
        Some(_) => 2,
    };
    let best = files.iter().map(rank).max();
    let (files, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|f| Some(rank(f)) == best);
    let Some(first) = files.first() else {
        return Err(refusal("the folder holds no vector files".into()));
    };
    if let Some(odd) = files.iter().find(|file| Format::of_path(file) != Format::of_path(first)) {
        let fix = "name the files to read, or choose a format with --format";
        return Err(refusal(format!("holds both {first:?} and {odd:?}; {fix}")));
    }
    if let Some(other) = others.first() {
        let (folder, count) = (folder.display(), others.len());
        notes.push(format!("{folder}: left out {count} file(s) of other kinds, such as {other:?}"));
    }
    Ok(files)
}

fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    if depth > MAX_DEPTH {
        let problem = format!("folders are nested more than {MAX_DEPTH} deep");
        return Err(Error::Input { path: folder.to_owned(), problem });
    }
    if let Some(listed) = managed::files_of(folder).map_err(Fault::at(folder))? {
        files.extend(listed);
        return Ok(());
    }
    let mut entries = Vec::new();
    for entry in fs::read_dir(folder).map_err(Error::io(folder))? {
        let entry = entry.map_err(Error::io(folder))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if !is_bookkeeping(&name) {
            entries.push((natural_key(&name), entry.path()));
        }
    }
    entries.sort();
    for (_, path) in entries {
        if fs::metadata(&path).map_err(Error::io(&path))?.is_dir() {
            walk(&path, depth + 1, files)?;
        } else {
            files.push(path);
        }
    }
    Ok(())
}

/// What Spark, Hadoop, Dask and file managers leave beside the data.
fn is_bookkeeping(name: &str) -> bool {
    name.starts_with(['.', '_'])
        || name.ends_with(".crc")
        || ["Thumbs.db", "desktop.ini"].contains(&name)
}
