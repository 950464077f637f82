//! The flags that say where new rows come from.

use std::path::PathBuf;

use crate::input::{AttributeColumns, Options, Source, read_ids};
use crate::{Error, Id};

use super::Result;
use super::common::InputArgs;
use super::output::warn;

#[derive(clap::Args)]
pub struct RowArgs {
    /// Vector files, folders of parts, or - for standard input
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,
    /// An id for each row: a line each, .csv, .json or .npy
    #[arg(long, value_name = "FILE", conflicts_with = "id_column", help_heading = "Input")]
    ids: Option<PathBuf>,
    #[command(flatten)]
    input: InputArgs,
    /// The column of payloads
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    payload_column: Option<String>,
    /// The columns of attributes, or `all`
    #[arg(long, value_name = "NAME,...", help_heading = "Input")]
    attributes: Option<AttributeColumns>,
}

impl RowArgs {
    pub fn open(&self, memory: Option<u64>) -> Result<Source> {
        let mut options = self.input.apply(Options::default());
        options.payload_column.clone_from(&self.payload_column);
        options.attributes.clone_from(&self.attributes);
        (options.optional_ids, options.memory) = (self.ids.is_some(), memory);
        let mut source = Source::open(&self.inputs, &options)?;
        source.take_notes().iter().for_each(warn);
        Ok(source)
    }

    pub fn unknown_dimensions(&self) -> Error {
        let problem = "there are no rows, so the number of dimensions is unknown".into();
        Error::Input { path: self.inputs[0].clone(), problem }
    }

    /// Those of `--ids`, if it was given.
    pub fn ids(&self, source: &Source) -> Result<Option<Vec<Id>>> {
        if self.ids.is_some() && source.first_batch().is_some_and(|batch| batch.ids.is_some()) {
            warn("--ids replaces the ids that the input has");
        }
        Ok(self.ids.as_ref().map(read_ids).transpose()?)
    }

    /// Names the file of `--ids` in an error about them.
    pub fn blame(&self, error: Error) -> Error {
        match (error, self.ids.clone()) {
            (Error::Argument { name: "ids", problem }, Some(path)) => {
                let is_table =
                    path.extension().is_some_and(|suffix| suffix == "csv" || suffix == "tsv");
                let hint =
                    if is_table { "; a header is known only by a name such as `id`" } else { "" };
                Error::Input { path, problem: problem + hint }
            }
            (error, _) => error,
        }
    }
}
