//! `nearcut build`

use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::Ordering;
use std::time::Instant;

use crate::input::Options;
use crate::{Builder, Info, Metric};

use super::build_options::BuildOptions;
use super::common::{one_of, with};
use super::output::{byte_size, tell, warn};
use super::progress::Bars;
use super::queries::Queries;
use super::rows::RowArgs;
use super::{Result, signals};

#[derive(clap::Args)]
pub struct Args {
    /// The index directory. An earlier index in it is replaced atomically
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// [default: l2, or what an export or an ann-benchmarks file declares]
    #[arg(long, value_parser = one_of!(Metric))]
    metric: Option<Metric>,
    /// Calibrate recall on these queries, if they differ from the data
    #[arg(long, value_name = "FILE")]
    sample_queries: Option<PathBuf>,
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    rows: RowArgs,
}

/// Adds progress bars, and a clean stop on Ctrl-C.
pub fn attend(builder: Builder, bars: &Bars) -> Builder {
    let interrupted = signals::interruption();
    let bars = bars.clone();
    let builder = builder
        .progress(move |progress| bars.show(progress.stage.name(), progress.done, progress.total));
    builder.cancel_when(move || interrupted.load(Ordering::Relaxed))
}

pub fn summary(info: &Info, start: Instant) -> String {
    format!(
        "built {} vectors of {} dimensions, metric {}, {} shard(s), {}, in {:.1} s",
        info.vectors,
        info.dimensions,
        info.metric,
        info.shards.len(),
        byte_size(info.bytes),
        start.elapsed().as_secs_f64()
    )
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let (start, bars) = (Instant::now(), Bars::default());
    let built = build(args, &bars);
    bars.end();
    Ok(writeln!(out, "{}", summary(&built?, start))?)
}

fn build(args: &Args, bars: &Bars) -> Result<Info> {
    let mut source = args.rows.open(args.options.memory)?;
    let dimensions = source.dimensions().ok_or_else(|| args.rows.unknown_dimensions())?;
    let declared = source.metric_hint().map(str::parse).transpose()?;
    let metric = args.metric.or(declared).unwrap_or_default();

    let mut builder = attend(args.options.builder(metric, source.rows_hint())?, bars);
    if let Some(path) = &args.sample_queries {
        builder =
            builder.sample_queries(Queries::read(path, &Options::queries(), dimensions)?.vectors());
    }
    builder = with(builder, args.rows.ids(&source)?, Builder::ids);
    let first = source.first_batch();
    let unit_length =
        first.is_some_and(|batch| batch.values.chunks(dimensions).all(has_unit_length));
    if unit_length && args.metric.or(declared).is_none() {
        tell(
            "hint",
            "the metric is l2, but the vectors have unit length; did you mean --metric cosine?",
        );
    }
    let mut writer = builder.stream(dimensions, &args.output)?;
    writer.push_all(&mut source)?;
    bars.end();
    source.take_notes().iter().for_each(warn);
    Ok(writer.finish().map_err(|error| args.rows.blame(error))?)
}

fn has_unit_length(vector: &[f32]) -> bool {
    // Loose enough for vectors that were rounded to f16.
    (vector.iter().map(|value| value * value).sum::<f32>() - 1.0).abs() < 0.01
}
