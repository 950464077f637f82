//! `nearcut delete`

use std::io::Write;
use std::path::PathBuf;

use crate::Id;
use crate::input::read_ids;

use super::Result;
use super::changing::ChangeArgs;
use super::common::id_for;
use super::condition::{WhereArgs, warn_of_unknown};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("rows").args(["listed", "ids", "where"]).required(true).multiple(true))]
pub struct Args {
    #[command(flatten)]
    index: ChangeArgs,
    /// Those that the index does not have are ignored
    #[arg(value_name = "ID")]
    listed: Vec<String>,
    /// More ids: a line each, or .npy
    #[arg(long, value_name = "FILE")]
    ids: Option<PathBuf>,
    #[command(flatten)]
    filter: WhereArgs,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let mut ids: Vec<Id> = args.listed.iter().map(|text| text.as_str().into()).collect();
    ids.extend(args.ids.as_ref().map(read_ids).transpose()?.into_iter().flatten());
    let (condition, has_ids) =
        (args.filter.condition()?, !args.listed.is_empty() || args.ids.is_some());
    let (deleted, info) = args.index.change(args.index.info()?.metric, None, |collection| {
        let text_ids = collection.reader().info().has_text_ids();
        let ids = ids.into_iter().map(|id| id_for(text_ids, id));
        warn_of_unknown(&collection.reader(), &condition);
        match args.filter.is_given() {
            true => collection.delete_matching(&condition, has_ids.then(|| ids.collect())),
            false => collection.delete(ids),
        }
    })?;
    Ok(writeln!(out, "deleted {deleted} rows; the index has {}", info.vectors)?)
}
