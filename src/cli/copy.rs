//! `nearcut copy`

use std::io::Write;
use std::path::PathBuf;

use crate::Reader;

use super::Result;

#[derive(clap::Args)]
pub struct Args {
    /// The index directory
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// The directory of the copy. An earlier index in it is replaced atomically
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = Reader::open(&args.directory)?;
    reader.write_slice(&args.output)?;
    Ok(writeln!(out, "copied {} vectors", reader.len())?)
}
