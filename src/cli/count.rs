//! `nearcut count`

use std::io::Write;

use super::Result;
use super::common::IndexArgs;
use super::condition::{WhereArgs, warn_of_unknown};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    filter: WhereArgs,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let (condition, reader) = (args.filter.condition()?, args.index.open()?);
    warn_of_unknown(&reader, &condition);
    Ok(writeln!(out, "{}", reader.count(&condition))?)
}
