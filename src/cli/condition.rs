//! The `--where` flag.

use crate::bindings::{condition_from_text, condition_warnings};
use crate::{Condition, Error, Reader};

use super::Result;
use super::output::warn;

#[derive(clap::Args)]
pub struct WhereArgs {
    /// Only rows whose attributes meet this: SQL such as "year >= 2020", JSON such as
    /// '{"year": {"$gte": 2020}}', or @FILE for a file that holds either
    #[arg(long = "where", id = "where", value_name = "EXPR", allow_hyphen_values = true)]
    expression: Option<String>,
}

/// A little over the library's limit, so that it is the library that names it.
const MAX_FILE_BYTES: u64 = 65 << 20;

fn read(path: &str) -> Result<String> {
    let file = std::fs::File::open(path).map(|file| std::io::Read::take(file, MAX_FILE_BYTES));
    let text = file.and_then(std::io::read_to_string);
    Ok(text.map_err(|source| Error::Io { path: path.into(), source })?)
}

impl WhereArgs {
    pub fn is_given(&self) -> bool {
        self.expression.is_some()
    }

    pub fn condition(&self) -> Result<Condition> {
        let Some(given) = &self.expression else { return Ok(Condition::default()) };
        let text = given.strip_prefix('@').map_or_else(|| Ok(given.clone()), read)?;
        Ok(condition_from_text(text.trim_start_matches('\u{FEFF}'))?)
    }
}

pub fn warn_of_unknown(reader: &Reader, condition: &Condition) {
    condition_warnings(reader, condition).into_iter().for_each(warn);
}
