//! `nearcut export`

use std::io::Write;
use std::path::PathBuf;

use nearcut::{Entry, Reader};
use zerocopy::IntoBytes;

use crate::common::IndexArgs;
use crate::output::{self, field, json_payload, write_entries, write_file};
use crate::{Result, npy};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// OUT.npy, with OUT.ids.npy and OUT.payloads.jsonl if there are any; or all in OUT.jsonl
    #[arg(short, long, value_name = "OUT", value_parser = output::ending_in(&[".npy", ".jsonl"]))]
    output: PathBuf,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open()?;
    let (info, path) = (reader.info(), &args.output);
    let mut export = |path: PathBuf, fill: fn(&mut dyn Write, &Reader) -> Result| -> Result {
        write_file(&path, |file| fill(file, &reader))?;
        Ok(writeln!(out, "wrote {} rows to {}", reader.len(), field(&path.to_string_lossy()))?)
    };
    if path.extension().is_some_and(|suffix| suffix == "jsonl") {
        return export(path.clone(), |file, reader| write_entries(file, reader.iter()));
    }
    export(path.clone(), write_vectors)?;
    // Deleting or replacing a row parts the row numbers from the ids.
    let in_place =
        |(entry, row): (nearcut::Result<Entry>, u64)| entry.is_ok_and(|entry| entry.id == row);
    if info.numbered != Some(reader.len() as u64) || !reader.iter().zip(0..).all(in_place) {
        export(path.with_extension("ids.npy"), write_ids)?;
    }
    if info.has_payloads() {
        export(path.with_extension("payloads.jsonl"), write_payloads)?;
    }
    Ok(())
}

fn write_vectors(file: &mut dyn Write, reader: &Reader) -> Result {
    npy::write_header(file, "<f4", &[reader.len(), reader.dimensions()])?;
    reader.iter().try_for_each(|entry| Ok(file.write_all(entry?.vector.as_bytes())?))
}

fn write_ids(file: &mut dyn Write, reader: &Reader) -> Result {
    let ids = reader.iter().map(|entry| Ok(entry?.id)).collect::<Result<Vec<_>>>()?;
    Ok(npy::write_ids(file, ids.iter().map(Some), &[ids.len()])?)
}

fn write_payloads(file: &mut dyn Write, reader: &Reader) -> Result {
    reader
        .iter()
        .try_for_each(|entry| Ok(writeln!(file, "{}", json_payload(entry?.payload.as_ref()))?))
}
