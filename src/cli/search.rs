//! `nearcut search`

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::bindings::SearchOptions;
use crate::{AllowSet, Error, Hit, Id, Reader, Value, Vectors};

use super::common::{IndexArgs, QueryArgs, id_for, parse_recall};
use super::condition::WhereArgs;
use super::output::{
    self, field, json_attributes, json_id, json_list, json_number, json_payload, payload_field,
    warn,
};
use super::{Result, npy};

/// Results held at a time, when they are printed as they come.
const HITS_AT_A_TIME: usize = 1 << 20;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("effort").args(["recall", "ef", "exact"]))]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// Results for each query [default: 10; with --radius, at most 10000]
    #[arg(short)]
    k: Option<usize>,
    /// The share of the true neighbours to find [default: 0.95]
    #[arg(long, value_name = "R", value_parser = parse_recall)]
    recall: Option<f32>,
    /// The beam width, in place of a recall
    #[arg(long, value_name = "N")]
    ef: Option<NonZeroUsize>,
    /// Score every vector; with --probes, every vector of the probed shards
    #[arg(long)]
    exact: bool,
    /// Search only the first N routed shards, each alone
    #[arg(long, value_name = "N")]
    probes: Option<NonZeroUsize>,
    /// Return only these ids: a line each, or .npy
    #[arg(long, value_name = "FILE")]
    allow: Option<PathBuf>,
    #[command(flatten)]
    filter: WhereArgs,
    /// Return the best row of each of the k closest groups: rows with one value of this attribute
    #[arg(long, value_name = "NAME")]
    group_by: Option<String>,
    /// Print these attributes of each result too, or `all`
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    attributes: Option<Vec<String>>,
    /// Return only vectors at this distance or less (squared, for l2)
    #[arg(long, value_name = "R", allow_negative_numbers = true)]
    radius: Option<f32>,
    /// Print each result's payload too
    #[arg(long)]
    payloads: bool,
    /// Print the id that each query has in its file, as the table's last column
    #[arg(long)]
    query_ids: bool,
    /// Print a line of JSON for each query
    #[arg(long)]
    json: bool,
    /// Write the ids to a .npy or .ivecs file
    #[arg(short, long, value_name = "FILE", value_parser = output::ending_in(&[".npy", ".ivecs"]))]
    output: Option<PathBuf>,
    #[command(flatten)]
    query: QueryArgs,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let (condition, reader) = (args.filter.condition()?, args.index.open()?);
    let is_all = |names: &Vec<String>| *names == ["all"];
    let named = args.attributes.clone().filter(|names| !is_all(names));
    let mut options = SearchOptions {
        k: args.k,
        recall: args.recall,
        ef: args.ef.map(usize::from),
        exact: args.exact,
        probes: args.probes.map(usize::from),
        radius: args.radius,
        matching: condition,
        group_by: args.group_by.clone(),
        payloads: args.payloads,
        attributes_named: named.clone(),
        ..SearchOptions::default()
    };
    options.warnings(&reader).into_iter().for_each(warn);
    let names = named.or_else(|| args.attributes.as_ref().map(|_| reader.info().attributes));
    let mut arrivals = args.query.arrivals(&reader)?;
    let allow = args.allow.as_ref().map(|path| read_allowed(&reader, path)).transpose()?;
    (options.allow, options.attributes_named) = (allow.map(Arc::new), names.clone());
    if args.payloads && !reader.info().has_payloads() {
        return Err("--payloads: this index has none".into());
    } else if args.query_ids && arrivals.lack_ids() {
        return Err("--query-ids: the queries have none; name their column with --id-column".into());
    }
    let as_table = !args.json && args.output.is_none();
    if as_table {
        write!(out, "query\tid\tdistance{}", if args.payloads { "\tpayload" } else { "" })?;
        names.iter().flatten().try_for_each(|name| write!(out, "\t{}", field(name)))?;
        writeln!(out, "{}", if args.query_ids { "\tquery_id" } else { "" })?;
    }

    let (mut kept, mut numbers) = (Vec::new(), 0..);
    let most_hits =
        args.k.unwrap_or(if args.radius.is_some() { 1000 } else { 10 }).min(reader.len()).max(1);
    let search = |vectors: Vectors| options.apply(args.query.batch(&reader, vectors)).run();
    while let Some(queries) = arrivals.next()? {
        let mut ids = queries.ids().into_iter().flatten();
        for vectors in queries.chunks(HITS_AT_A_TIME.div_ceil(most_hits)) {
            for (hits, number) in search(vectors)?.into_iter().zip(&mut numbers) {
                let asked =
                    Asked { number, id: ids.next().filter(|_| args.json || args.query_ids) };
                if args.json {
                    write_json(out, &asked, &hits, args)?;
                } else if as_table {
                    write_rows(out, &asked, &hits, names.as_deref().unwrap_or_default())?;
                }
                kept.extend(args.output.is_some().then_some(hits));
            }
        }
        // Whoever wrote these queries may wait for the answers before writing more.
        out.flush()?;
    }
    match &args.output {
        Some(path) if path.extension().is_some_and(|suffix| suffix == "ivecs") => {
            output::write_file(path, |file| write_ivecs(file, &kept))
        }
        Some(path) => output::write_file(path, |file| write_npy(file, &kept)),
        None => Ok(()),
    }
}

fn read_allowed(reader: &Reader, path: &Path) -> Result<AllowSet> {
    let text_ids = reader.info().has_text_ids();
    let ids: Vec<_> =
        crate::input::read_ids(path)?.into_iter().map(|id| id_for(text_ids, id)).collect();
    if let Some(id) = ids.iter().find(|id| !text_ids && id.as_u64().is_none()) {
        let problem = format!("{id:?} is not a number, as the ids of this index are");
        return Err(Error::Input { path: path.to_owned(), problem }.into());
    }
    let mut unknown = ids.iter().filter(|&id| !reader.contains(id));
    if let Some(first) = unknown.next() {
        warn(format!(
            "{}: {} id(s) are not in the index, such as {first:?}",
            path.display(),
            1 + unknown.count()
        ));
    }
    Ok(reader.allow_set(ids)?)
}

/// A query's place in its file, and the id that it has there.
struct Asked<'a> {
    number: usize,
    id: Option<&'a Id>,
}

fn write_json(out: &mut impl Write, query: &Asked, hits: &[Hit], args: &Args) -> io::Result<()> {
    let ids = json_list(hits.iter().map(|hit| json_id(&hit.id)));
    let distances = json_list(hits.iter().map(|hit| json_number(hit.distance)));
    write!(out, r#"{{"query": {}"#, query.number)?;
    query.id.map_or(Ok(()), |id| write!(out, r#", "query_id": {}"#, json_id(id)))?;
    write!(out, r#", "ids": {ids}, "distances": {distances}"#)?;
    if args.payloads {
        write!(
            out,
            r#", "payloads": {}"#,
            json_list(hits.iter().map(|hit| json_payload(hit.payload.as_ref())))
        )?;
    }
    if args.attributes.is_some() {
        let rows = hits.iter().filter_map(|hit| hit.attributes.as_ref()).map(json_attributes);
        write!(out, r#", "attributes": {}"#, json_list(rows))?;
    }
    writeln!(out, "}}")
}

fn write_rows(
    out: &mut impl Write,
    query: &Asked,
    hits: &[Hit],
    names: &[String],
) -> io::Result<()> {
    for hit in hits {
        let payload = hit.payload.as_ref().map(|payload| format!("\t{}", payload_field(payload)));
        write!(
            out,
            "{}\t{}\t{}{}",
            query.number,
            field(&hit.id.to_string()),
            json_number(hit.distance),
            payload.unwrap_or_default()
        )?;
        for name in names {
            let text = match hit.attributes.as_ref().and_then(|attributes| attributes.get(name)) {
                None => String::new(),
                Some(Value::Text(text)) => text.clone(),
                Some(Value::Timestamp(time)) => time.to_string(),
                Some(Value::Float(number)) => format!("{number:?}"),
                Some(value) => value.to_json(),
            };
            write!(out, "\t{}", field(&text))?;
        }
        query.id.map_or(Ok(()), |id| write!(out, "\t{}", field(&id.to_string())))?;
        writeln!(out)?;
    }
    Ok(())
}

fn width(results: &[Vec<Hit>]) -> usize {
    results.iter().map(Vec::len).max().unwrap_or(0)
}

fn write_npy(out: &mut dyn Write, results: &[Vec<Hit>]) -> Result {
    let width = width(results);
    let ids =
        results.iter().flat_map(|hits| (0..width).map(|rank| hits.get(rank).map(|hit| &hit.id)));
    Ok(npy::write_ids(out, ids, &[results.len(), width])?)
}

/// Short rows are padded with -1, since readers of this format expect rows of one length.
fn write_ivecs(out: &mut dyn Write, results: &[Vec<Hit>]) -> Result {
    let width = width(results);
    for hits in results {
        out.write_all(&i32::try_from(width)?.to_le_bytes())?;
        for hit in hits {
            let number = hit.id.as_u64().and_then(|number| i32::try_from(number).ok());
            out.write_all(
                &number
                    .ok_or_else(|| format!("the id {:?} does not fit .ivecs; write .npy", hit.id))?
                    .to_le_bytes(),
            )?;
        }
        out.write_all(&vec![0xFF; (width - hits.len()) * size_of::<i32>()])?;
    }
    Ok(())
}
