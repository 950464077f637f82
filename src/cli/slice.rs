//! `nearcut slice`

use std::io::Write;
use std::path::PathBuf;

use crate::Reader;

use super::Result;
use super::common::IndexArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// The directory of the slice. An earlier slice in it is replaced atomically
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Replace even a whole index with this part of one
    #[arg(long)]
    force: bool,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open_router()?;
    let write = if args.force { Reader::force_slice } else { Reader::write_slice };
    write(&reader, &args.output)?;
    Ok(writeln!(out, "wrote the router and {} vectors", reader.len())?)
}
