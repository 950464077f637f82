//! `nearcut verify`

use std::io::Write;

use super::Result;
use super::common::IndexArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open()?;
    reader.verify()?;
    Ok(writeln!(out, "ok: {} vectors; checksums and structure are sound", reader.len())?)
}
