//! The `nearcut` program. Each subcommand has a file of its own.

mod add;
mod build;
mod build_options;
mod compact;
mod copy;
mod count;
mod delete;
mod demo;
mod eval;
mod export;
mod get;
mod info;
mod route;
mod search;
mod slice;
mod verify;

mod changing;
mod common;
mod condition;
mod judge;
mod npy;
mod output;
mod progress;
mod queries;
mod rows;
mod shard_report;
mod signals;

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};

use clap::Parser;

type Result<T = (), E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

/// An embedded vector index: a directory that is mapped and searched in place.
#[derive(Parser)]
#[command(name = "nearcut", version, max_term_width = 100)]
enum Command {
    /// Build an index of synthetic vectors, search it, and measure the recall
    Demo(demo::Args),
    /// Build an index from vector files
    Build(Box<build::Args>),
    /// Add rows to an index, as one commit
    Add(Box<add::Args>),
    /// Delete rows by id or by a condition, as one commit
    Delete(delete::Args),
    /// Rebuild a changed index as one part, without its deleted rows
    Compact(compact::Args),
    /// Find each query's nearest vectors
    Search(search::Args),
    /// Count the rows, or those that meet a condition
    Count(count::Args),
    /// Rank the shards for each query
    Route(route::Args),
    /// Measure recall against speed, and against shards probed
    Eval(eval::Args),
    /// Describe an index
    Info(info::Args),
    /// Read a whole index and check its checksums and structure
    Verify(verify::Args),
    /// Print vectors with their payloads and attributes, by id
    Get(get::Args),
    /// Write out every row, in files from which build makes the same index
    Export(export::Args),
    /// Copy a whole index into a directory, which readers may have open
    Copy(copy::Args),
    /// Copy the router and the shards that --shards names, for a host that serves only those
    Slice(slice::Args),
}

fn run(command: Command, out: &mut impl Write) -> Result {
    match command {
        Command::Demo(args) => demo::run(&args, out),
        Command::Build(args) => build::run(&args, out),
        Command::Add(args) => add::run(&args, out),
        Command::Delete(args) => delete::run(&args, out),
        Command::Compact(args) => compact::run(&args, out),
        Command::Search(args) => search::run(&args, out),
        Command::Count(args) => count::run(&args, out),
        Command::Route(args) => route::run(&args, out),
        Command::Eval(args) => eval::run(&args, out),
        Command::Info(args) => info::run(&args, out),
        Command::Verify(args) => verify::run(&args, out),
        Command::Get(args) => get::run(&args, out),
        Command::Export(args) => export::run(&args, out),
        Command::Copy(args) => copy::run(&args, out),
        Command::Slice(args) => slice::run(&args, out),
    }?;
    Ok(out.flush()?)
}

/// Runs the program, whose name is the first of `arguments`, and returns its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Command::parse_from(arguments);
    let Err(error) = run(command, &mut BufWriter::new(io::stdout().lock())) else { return 0 };
    if error
        .downcast_ref()
        .is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe)
    {
        return 0;
    }
    output::tell("error", &error);
    1
}
