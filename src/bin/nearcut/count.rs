//! `nearcut count`

use std::io::Write;

use crate::Result;
use crate::common::IndexArgs;
use crate::condition::{WhereArgs, warn_of_unknown};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    #[command(flatten)]
    filter: WhereArgs,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let (condition, reader) = (args.filter.condition()?, args.index.open()?);
    warn_of_unknown(&reader, condition.names());
    Ok(writeln!(out, "{}", reader.count(&condition))?)
}
