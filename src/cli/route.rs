//! `nearcut route`

use std::io::Write;

use super::Result;
use super::common::{IndexArgs, QueryArgs};
use super::output::json_list;

const QUERIES_AT_A_TIME: usize = 4096;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// Print a line of JSON for each query
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    query: QueryArgs,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open_router()?;
    let mut numbers = 0usize..;
    for vectors in args.query.read(&reader)?.chunks(QUERIES_AT_A_TIME) {
        for (shards, number) in
            args.query.batch(&reader, vectors).route()?.into_iter().zip(&mut numbers)
        {
            if args.json {
                writeln!(out, r#"{{"query": {number}, "shards": {}}}"#, json_list(shards))?;
            } else {
                writeln!(
                    out,
                    "{number}\t{}",
                    shards.iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
                )?;
            }
        }
    }
    Ok(())
}
