//! Flags and steps of the subcommands that change an index.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use crate::{Builder, Collection, CollectionOptions, Info, Metric, OpenOptions};

use super::Result;
use super::build::attend;
use super::build_options::parse_size;
use super::common::with;
use super::output::warn;
use super::progress::Bars;

#[derive(clap::Args)]
pub struct ChangeArgs {
    /// The index directory
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// How long to wait for another writer
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = parse_seconds)]
    timeout: Duration,
    /// For merges [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Keep a merge's private memory within this, as in 512M or 2G
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or("expected a number of seconds")
}

impl ChangeArgs {
    pub fn info(&self) -> crate::Result<Info> {
        Ok(OpenOptions::new().shards([]).open(&self.directory)?.info())
    }

    /// Makes a change, and closes the index. With `dimensions`, creates it if there is none.
    pub fn change<T>(
        &self,
        metric: Metric,
        dimensions: Option<usize>,
        change: impl FnOnce(&Collection) -> crate::Result<T>,
    ) -> crate::Result<(T, Info)> {
        let bars = Bars::default();
        let builder = with(Builder::new(metric), self.threads.map(usize::from), Builder::threads);
        let builder = attend(with(builder, self.memory, Builder::memory), &bars);
        let options = CollectionOptions::new().builder(builder).timeout(self.timeout);
        let collection =
            with(options, dimensions, CollectionOptions::dimensions).open(&self.directory)?;
        let (changed, closed) = (change(&collection), collection.close());
        bars.end();
        // The commit stands, and an exit status that denied it would have a script repeat it.
        if let (Ok(_), Err(error)) = (&changed, closed) {
            warn(format!("the change is committed, but tidying up after it failed: {error}"));
        }
        Ok((changed?, collection.reader().info()))
    }
}
