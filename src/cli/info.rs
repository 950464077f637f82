//! `nearcut info`

use std::io::Write;

use crate::Info;
use serde_json::{Value, json};

use super::Result;
use super::common::IndexArgs;
use super::output::{byte_size, field};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// Print JSON, with every shard and the whole calibration
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open()?;
    let info = reader.info();
    if args.json {
        return Ok(writeln!(out, "{}", to_json(&info))?);
    }
    let sizes = || info.shards.iter().map(|shard| shard.vectors);
    let (smallest, largest) = (sizes().min().unwrap_or(0), sizes().max().unwrap_or(0));
    let copies = sizes().sum::<usize>().saturating_sub(info.vectors);
    let best = [1, 10, 100].map(|k| format!("{:.3} at k = {k}", reader.best_recall(k)));
    let lines = [
        (
            "format",
            format!(
                "version {}, generation {}, build {:016x}",
                info.format_version, info.generation, info.build_id
            ),
        ),
        (
            "vectors",
            format!("{} of {} dimensions, stored as {}", info.vectors, info.dimensions, info.store),
        ),
        ("parts", info.parts.to_string()),
        ("deleted", info.deleted.to_string()),
        ("metric", info.metric.to_string()),
        ("size", byte_size(info.bytes)),
        ("ids", info.ids.to_owned()),
        ("payloads", info.payloads.to_owned()),
        (
            "shards",
            format!(
                "{}, of {smallest} to {largest} vectors; {copies} overlap copies",
                info.shards.len()
            ),
        ),
        ("graph", format!("{}, degree {}", info.graph, info.degree)),
        ("codes", format!("{}, {} bytes", info.codes, info.code_bytes)),
        ("router", info.router.to_string()),
        ("recall", format!("calibrated up to {}", best.join(", "))),
        (
            "beam",
            if info.adaptive { "chosen for each query" } else { "the same for all queries" }
                .to_owned(),
        ),
    ];
    let advice = info.rebuild.map(|reason| ("rebuild", reason.to_owned()));
    let names = Some(("attributes", field(&info.attributes.join(", "))));
    Ok(lines
        .iter()
        .chain(names.iter().filter(|_| !info.attributes.is_empty()))
        .chain(&advice)
        .try_for_each(|(name, value)| writeln!(out, "{name:<9} {value}"))?)
}

fn to_json(info: &Info) -> Value {
    let shards = info
        .shards
        .iter()
        .map(|shard| json!({"file": shard.file, "vectors": shard.vectors, "bytes": shard.bytes}));
    let calibration = info.calibration.iter().map(|point| json!({"k": point.k, "ef": point.ef, "probes": point.probes, "recall": point.recall}));
    json!({
        "format_version": info.format_version,
        "generation": info.generation,
        "build_id": format!("{:016x}", info.build_id),
        "vectors": info.vectors,
        "parts": info.parts,
        "deleted": info.deleted,
        "numbered": info.numbered,
        "dimensions": info.dimensions,
        "metric": info.metric.name(),
        "bytes": info.bytes,
        "store": info.store,
        "codes": info.codes,
        "code_bytes": info.code_bytes,
        "degree": info.degree,
        "graph": info.graph.name(),
        "router": info.router.name(),
        "ids": info.ids,
        "payloads": info.payloads,
        "attributes": info.attributes,
        "shards": shards.collect::<Value>(),
        "calibration": calibration.collect::<Value>(),
        "adaptive": info.adaptive,
        "rebuild": info.rebuild,
    })
}
