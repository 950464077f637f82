//! The `--where` flag.

use nearcut::{Condition, Error, Reader, Value};

use crate::Result;
use crate::output::warn;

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
        let text = text.trim_start_matches('\u{FEFF}');
        if !text.trim_start().starts_with('{') {
            return Ok(Condition::parse(text)?);
        }
        let map = Value::parse_json(text).map_err(|error| format!("where: {error}"))?;
        Ok(Condition::from_value(map)?)
    }
}

pub fn warn_of_unknown<'a>(reader: &Reader, names: impl IntoIterator<Item = &'a str>) {
    names.into_iter().filter_map(|name| reader.attribute_warning(name)).for_each(warn);
}
