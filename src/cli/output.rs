//! Messages, JSON and output files. Users' text stays text: it is never printed with its control characters.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::{Attributes, Id, Payload, Value};

use super::Result;
use crate::storage::sync;

fn escape_controls(text: &str, also: impl Fn(char) -> bool) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        // The bidirectional overrides would reorder the rest of the line.
        let reorders = matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || reorders || also(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

/// A field of a tab-separated line, from which the text can be recovered.
pub fn field(text: &str) -> String {
    escape_controls(text, |character| character == '\\')
}

/// Writes one line to standard error, if anyone is listening.
pub fn tell(kind: &str, message: impl Display) {
    let _ = writeln!(io::stderr(), "{kind}: {}", escape_controls(&message.to_string(), |_| false));
}

pub fn warn(message: impl Display) {
    tell("warning", message);
}

pub fn json_id(id: &Id) -> String {
    match id {
        Id::Number(number) => number.to_string(),
        Id::Text(text) => serde_json::Value::from(text.as_str()).to_string(),
    }
}

/// The shortest decimal that reads back as the same f32.
pub fn json_number(value: f32) -> String {
    serde_json::to_string(&value).unwrap_or_default()
}

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}

/// Text as a string, and bytes as `{"hex": ...}`.
pub fn json_payload(payload: Option<&Payload>) -> String {
    match payload {
        Some(Payload::Text(text)) => serde_json::Value::from(text.as_str()).to_string(),
        Some(Payload::Bytes(bytes)) => format!(r#"{{"hex": "{}"}}"#, hex(bytes)),
        None => "null".into(),
    }
}

pub fn payload_field(payload: &Payload) -> String {
    payload.as_str().map_or_else(|| hex(payload.as_bytes()), field)
}

pub fn json_attributes(attributes: &Attributes) -> String {
    Value::Map(attributes.clone()).to_json()
}

pub fn json_list(items: impl IntoIterator<Item = impl ToString>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

pub fn write_entry(
    out: &mut dyn Write,
    id: &Id,
    vector: &[f32],
    payload: Option<&Payload>,
    attributes: &Attributes,
) -> io::Result<()> {
    write!(
        out,
        r#"{{"id": {}, "vector": {}"#,
        json_id(id),
        json_list(vector.iter().copied().map(json_number))
    )?;
    if payload.is_some() {
        write!(out, r#", "payload": {}"#, json_payload(payload))?;
    }
    if !attributes.is_empty() {
        write!(out, r#", "attributes": {}"#, json_attributes(attributes))?;
    }
    writeln!(out, "}}")
}

pub fn byte_size(bytes: u64) -> String {
    indicatif::DecimalBytes(bytes).to_string()
}

/// Writes `path` whole or not at all, so that a failure leaves any earlier file as it was.
pub fn write_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result) -> Result {
    let named = |source| crate::Error::Io { path: path.to_owned(), source };
    let folder =
        path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Made by `create_new`, so that it gets the usual permissions and not a temporary file's.
    let staged =
        tempfile::Builder::new().make_in(folder, |path| File::create_new(path)).map_err(named)?;
    let mut out = BufWriter::with_capacity(1 << 20, staged);
    fill(&mut out).map_err(|error| {
        error.downcast().map_or_else(|other| other, |source| named(*source).into())
    })?;
    let staged = out.into_inner().map_err(|error| named(error.into_error()))?;
    sync(staged.as_file(), File::sync_all).map_err(named)?;
    staged.persist(path).map_err(|error| named(error.error))?;
    Ok(())
}

/// A parser for the name of an output file, whose suffix gives its format.
pub fn ending_in(
    suffixes: &'static [&'static str],
) -> impl Fn(&str) -> Result<std::path::PathBuf, String> + Clone {
    move |name| match suffixes.iter().any(|suffix| name.ends_with(suffix)) {
        true => Ok(name.into()),
        false => Err(format!("expected a name that ends in {}", suffixes.join(" or "))),
    }
}
