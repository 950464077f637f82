//! `nearcut eval`

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use crate::{Query, Reader, Vectors};
use serde_json::{Value, json};

use super::Result;
use super::common::{IndexArgs, QueryArgs, parse_recall, with};
use super::judge::Judge;
use super::output::{tell, warn};
use super::queries::Queries;
use super::shard_report::ShardReport;

const DEFAULT_RECALLS: [f32; 5] = [0.8, 0.9, 0.95, 0.98, 0.99];

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// Each query's true neighbours, as row numbers [default: those of an ann-benchmarks file, else computed]
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Neighbours for each query
    #[arg(short, default_value = "10")]
    k: NonZeroUsize,
    /// Recalls to ask for [default: 0.8,0.9,0.95,0.98,0.99]
    #[arg(long, value_name = "R,...", value_delimiter = ',', value_parser = parse_recall)]
    recall: Vec<f32>,
    /// Beam widths to try
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    ef: Vec<NonZeroUsize>,
    /// Search only the first N routed shards, each alone
    #[arg(long, value_name = "N")]
    probes: Option<NonZeroUsize>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    query: QueryArgs,
}

/// The recall of a batch, and its queries a second at the best of a few runs.
pub fn measure(judge: &Judge, batch: &Query<Vectors>) -> Result<(f64, f64)> {
    const RUNS: usize = 3;
    const ENOUGH: Duration = Duration::from_secs(1);
    let (mut fastest, mut results) = (Duration::MAX, Vec::new());
    for _ in 0..RUNS {
        let start = Instant::now();
        results = batch.run()?;
        fastest = fastest.min(start.elapsed());
        if fastest > ENOUGH {
            break;
        }
    }
    Ok((judge.recall(&results), results.len() as f64 / fastest.as_secs_f64()))
}

fn judge(args: &Args, reader: &Reader, queries: &Queries) -> Result<Judge> {
    let (k, count) = (args.k.get(), queries.vectors().len());
    // Only an ann-benchmarks file declares a metric, and it has the neighbours too.
    let own = match queries.metric {
        Some(metric) if metric != reader.metric().name() => {
            warn(format!(
                "the file's neighbours are by {metric}, but the index uses {}",
                reader.metric()
            ));
            None
        }
        declared => declared.map(|_| &args.query.queries),
    };
    if let Some(path) = args.truth.as_ref().or(own) {
        return Judge::from_file(reader, queries.chunks(1), (count, k), path);
    }
    tell("note", "no truth was given; computing it from the stored vectors");
    Judge::exact(reader, queries.vectors(), k)
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open()?;
    let queries = args.query.read(&reader)?;
    let (vectors, k) = (queries.vectors(), args.k.get());
    if vectors.is_empty() {
        return Err(crate::Error::Input {
            path: args.query.queries.clone(),
            problem: "there are no queries".into(),
        }
        .into());
    }
    let judge = judge(args, &reader, &queries)?;
    let threads = args.query.threads.map_or(1, usize::from);
    let recalls = if args.recall.is_empty() && args.ef.is_empty() {
        &DEFAULT_RECALLS
    } else {
        &args.recall[..]
    };
    let settings = recalls
        .iter()
        .map(|&recall| (Some(recall), None))
        .chain(args.ef.iter().map(|ef| (None, Some(ef.get()))));

    if !args.json {
        writeln!(
            out,
            "{} queries, k = {k}, {threads} thread(s)\n\n{:>12} {:>8} {:>10}",
            vectors.len(),
            "asked",
            "recall",
            "queries/s"
        )?;
    }
    let mut curve = Vec::new();
    for (asked, ef) in settings {
        let batch = with(
            args.query.batch(&reader, vectors).k(k).threads(threads),
            args.probes.map(usize::from),
            Query::probes,
        );
        let (recall, speed) =
            measure(&judge, &with(with(batch, asked, Query::recall), ef, Query::ef))?;
        // Through text, so that 0.95 does not widen to 0.949999988.
        let asked = asked.and_then(|asked| asked.to_string().parse::<f64>().ok());
        curve
            .push(json!({"asked": asked, "ef": ef, "recall": recall, "queries_per_second": speed}));
        if !args.json {
            let label = ef.map_or_else(
                || format!("recall {:.3}", asked.unwrap_or_default()),
                |ef| format!("ef {ef}"),
            );
            writeln!(out, "{label:>12} {recall:>8.4} {speed:>10.0}")?;
            out.flush()?;
        }
    }
    let shards =
        ShardReport::new(&reader, &judge.truth, &args.query.unfiltered(&reader, vectors).route()?)?;
    if args.json {
        let report = json!({"queries": vectors.len(), "k": k, "threads": threads, "curve": Value::from(curve), "shards": shards.to_json()});
        return Ok(writeln!(out, "{report}")?);
    }
    Ok(shards.write(out)?)
}
