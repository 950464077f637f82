//! `nearcut export`. `src/input/export.rs` reads what this writes.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::{Attributes, Entry, Metric, Reader, Timestamp, Value};
use serde_json::{Value as Json, json};
use zerocopy::IntoBytes;

use super::common::IndexArgs;
use super::output::{self, field, json_id, json_list, json_number, json_payload, write_file};
use super::{Result, npy};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// OUT.npy, with ids, payloads and attributes in files beside it; or all in OUT.jsonl
    #[arg(short, long, value_name = "OUT", value_parser = output::ending_in(&[".npy", ".jsonl"]))]
    output: PathBuf,
}

type Fill = fn(&mut dyn Write, &Reader) -> Result;

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open()?;
    let (info, path) = (reader.info(), &args.output);
    // Deleting or replacing a row parts the row numbers from the ids.
    let in_place =
        |(entry, row): (crate::Result<Entry>, u64)| entry.is_ok_and(|entry| entry.id == row);
    let numbered =
        info.numbered == Some(reader.len() as u64) && reader.iter().zip(0..).all(in_place);
    let is_one_file = path.extension().is_some_and(|suffix| suffix == "jsonl");
    let others: [(_, _, Fill); _] = [
        (!numbered, "ids.npy", write_ids),
        (info.has_payloads(), "payloads.jsonl", write_payloads),
        (!info.attributes.is_empty(), "attributes.jsonl", write_attributes),
    ];
    let others: Vec<_> = others.into_iter().filter(|other| other.0 && !is_one_file).collect();

    // Until the last file is whole, an earlier export's description must not vouch for a mixture.
    let description = PathBuf::from(format!("{}.nearcut.json", path.display()));
    let mut export = |path: &Path, fill: Fill| -> Result {
        write_file(path, |file| fill(file, &reader))?;
        let _ = std::fs::remove_file(&description);
        Ok(writeln!(out, "wrote {} rows to {}", reader.len(), field(&path.to_string_lossy()))?)
    };
    export(path, if is_one_file { write_rows } else { write_vectors })?;
    others.iter().try_for_each(|&(_, suffix, fill)| export(&path.with_extension(suffix), fill))?;
    let described = json!({
        "metric": info.metric.name(),
        "rows": reader.len(),
        "dimensions": info.dimensions,
        "numbered": numbered,
        "files": others.iter().map(|other| other.1).collect::<Vec<_>>(),
    });
    write_file(&description, |file| Ok(writeln!(file, "{described}")?))
}

/// Each row has all that it needs, so that any lines of the file make an index by themselves.
fn write_rows(file: &mut dyn Write, reader: &Reader) -> Result {
    let has_attributes = !reader.info().attributes.is_empty();
    for entry in reader.iter() {
        let Entry { id, vector, payload, attributes, .. } = entry?;
        let vector = json_list(vector.into_iter().map(json_number));
        write!(file, r#"{{"id": {}, "vector": {vector}"#, json_id(&id))?;
        if payload.is_some() {
            write!(file, r#", "payload": {}"#, json_payload(payload.as_ref()))?;
        }
        if has_attributes {
            write!(file, r#", "attributes": {}"#, marked_map(&attributes))?;
        }
        if reader.metric() != Metric::L2 {
            write!(file, r#", "metric": "{}""#, reader.metric())?;
        }
        writeln!(file, "}}")?;
    }
    Ok(())
}

fn write_vectors(file: &mut dyn Write, reader: &Reader) -> Result {
    npy::write_header(file, "<f4", &[reader.len(), reader.dimensions()])?;
    reader.iter().try_for_each(|entry| Ok(file.write_all(entry?.vector.as_bytes())?))
}

fn write_ids(file: &mut dyn Write, reader: &Reader) -> Result {
    let ids = reader.iter().map(|entry| Ok(entry?.id)).collect::<Result<Vec<_>>>()?;
    if let Some(id) = ids.iter().find(|id| id.as_str().is_some_and(|text| text.ends_with('\0'))) {
        return Err(format!("the id {id:?} ends in a zero, which .npy drops; write .jsonl").into());
    }
    Ok(npy::write_ids(file, ids.iter().map(Some), &[ids.len()])?)
}

fn write_payloads(file: &mut dyn Write, reader: &Reader) -> Result {
    reader
        .iter()
        .try_for_each(|entry| Ok(writeln!(file, "{}", json_payload(entry?.payload.as_ref()))?))
}

fn write_attributes(file: &mut dyn Write, reader: &Reader) -> Result {
    reader.iter().try_for_each(|entry| Ok(writeln!(file, "{}", marked_map(&entry?.attributes))?))
}

fn marked_map(map: &Attributes) -> Json {
    let fields = map.iter().map(|(name, value)| (name.clone(), marked(value))).collect();
    let looks_marked = map.len() == 1 && map.keys().all(|name| name.starts_with('$'));
    if looks_marked { json!({"$map": Json::Object(fields)}) } else { Json::Object(fields) }
}

/// As JSON, with a mark on what that has no type for.
fn marked(value: &Value) -> Json {
    match value {
        Value::Bool(value) => json!(value),
        Value::Integer(number) => json!(number),
        Value::Float(number) if number.is_finite() => json!(number),
        Value::Float(number) => {
            json!({"$numberDouble": number.to_string().replace("inf", "Infinity")})
        }
        Value::Text(text) => json!(text),
        Value::Timestamp(time) if time.to_string().parse::<Timestamp>().ok() == Some(*time) => {
            json!({"$date": time.to_string()})
        }
        Value::Timestamp(time) => json!({"$timestamp": [time.microseconds, time.has_zone]}),
        Value::List(members) => members.iter().map(marked).collect(),
        Value::Map(map) => marked_map(map),
        _ => Json::Null,
    }
}
