//! Folders in which some tool's own records say which files hold the rows.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::delta;
use crate::input::base::{Fault, Parsed, refuse};
use crate::{Error, Result};

/// The files of a folder that a tool manages, or `None` for a plain folder.
pub(super) fn files_of(folder: &Path) -> Parsed<Option<Vec<PathBuf>>> {
    if folder.join(delta::LOG).is_dir() {
        return delta::live_files(folder).map(Some);
    } else if folder.join("dataset_dict.json").is_file() {
        refuse!("this Hugging Face data set has a folder for each split; name those to read");
    }
    refuse_other_tables(folder)?;
    // Hugging Face's `save_to_disk`. Using the data set leaves caches beside its files.
    let state = fs::read(folder.join("state.json")).unwrap_or_default();
    let state: Json = serde_json::from_slice(&state).unwrap_or_default();
    let file =
        |entry: &Json| Some(folder.join(Path::new(entry["filename"].as_str()?).file_name()?));
    Ok(state["_data_files"].as_array().and_then(|entries| entries.iter().map(file).collect()))
}

fn refuse_other_tables(folder: &Path) -> Parsed<()> {
    let mut metadata = folder.join("metadata").read_dir().into_iter().flatten().flatten();
    let kind = match () {
        () if metadata
            .any(|entry| entry.file_name().to_string_lossy().ends_with(".metadata.json")) =>
        {
            "an Iceberg"
        }
        () if folder.join(".hoodie").is_dir() => "a Hudi",
        () if folder.join("_versions").is_dir() && folder.join("data").is_dir() => "a Lance",
        () => return Ok(()),
    };
    refuse!(
        "this is {kind} table, whose files may hold deleted rows; write its rows to plain Parquet, \
         or build from it as a table in Python"
    )
}

/// Knows the tables that lie around what the user named, as a shell's `table/*.parquet` hides.
#[derive(Default)]
pub(super) struct Surroundings(HashMap<PathBuf, Vec<PathBuf>>);

impl Surroundings {
    /// Whether a file counts: false if it is in a Delta table that has dropped it.
    pub fn is_live(&mut self, file: &Path) -> Result<bool> {
        if file.extension().is_none_or(|suffix| suffix != "parquet") {
            return Ok(true);
        }
        let file = std::path::absolute(file).map_err(Error::io(file))?;
        for folder in file.ancestors().skip(1) {
            if folder.join(delta::LOG).is_dir() {
                if !self.0.contains_key(folder) {
                    let mut live = delta::live_files(folder).map_err(Fault::at(folder))?;
                    live.sort();
                    self.0.insert(folder.to_owned(), live);
                }
                return Ok(self.0[folder].binary_search(&file).is_ok());
            }
            refuse_other_tables(folder).map_err(Fault::at(folder))?;
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            if !name.contains('=') && name != "data" {
                break;
            }
        }
        Ok(true)
    }
}
