//! `nearcut slice`

use std::io::Write;
use std::path::PathBuf;

use crate::Result;
use crate::common::IndexArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// The directory of the slice. An earlier index in it is replaced atomically
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open_router()?;
    reader.write_slice(&args.output)?;
    Ok(writeln!(out, "wrote the router and {} vectors", reader.len())?)
}
