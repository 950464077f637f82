//! `nearcut compact`

use std::io::Write;

use crate::Collection;

use super::Result;
use super::changing::ChangeArgs;
use super::output::byte_size;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: ChangeArgs,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let before = args.index.info()?;
    let ((), after) = args.index.change(before.metric, None, Collection::compact)?;
    let [from, to] = [before.bytes, after.bytes].map(byte_size);
    Ok(writeln!(out, "compacted {} vectors from {from} to {to}", after.vectors)?)
}
