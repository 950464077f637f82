//! JSON Lines: each row is an array of numbers, or an object whose keys act as columns.

mod values;

use std::borrow::Cow;
use std::collections::HashMap;
use std::{fmt, vec};

use serde_core::de::{Deserializer as _, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::input::base::{Fault, Options, Parsed, Remarks, refuse, shown};
use crate::input::columns::{Content, Layout, Vector, id_name};
use crate::input::spelling::{Look, finite, is_digits, list, survey};
use crate::input::text::lines::{Line, Lines, MAX_FIELDS, SAMPLE_BYTES};
use crate::input::text::rows::{RowReader, Rows};
use values::{Value, Values};

/// Keys of nested objects are columns too, as `outer.inner`, down to this depth.
const MAX_KEY_DEPTH: usize = 3;
/// Bounds the table of rows by keys, for a file whose rows all have different keys.
const SAMPLE_ROWS: usize = 100;

struct Json {
    sample: vec::IntoIter<Value>,
    values: Values,
    positions: HashMap<String, usize>,
    layout: Layout,
}

/// Whether text of no stated format is JSON. `[1 2]` and `[1],a` are rows of a table.
pub(super) fn recognises(sample: &[Line]) -> bool {
    let mut lines = sample.iter().map(|line| line.text.trim());
    let first =
        lines.find(|text| !text.is_empty() && !text.starts_with(['#', '/', '`'])).unwrap_or("");
    let opened = first.trim_start_matches(['[', ' ']);
    first == "["
        || opened.strip_prefix('{').is_some_and(|rest| rest.is_empty() || rest.contains(':'))
        || (first.starts_with("[[") && first.contains(','))
}

pub(super) fn open(
    lines: Lines,
    options: &Options,
    remarks: &mut Remarks,
) -> Parsed<Option<Box<dyn RowReader>>> {
    let mut values = Values::new(lines);
    let (mut sample, mut bytes) = (Vec::new(), 0);
    while sample.len() < SAMPLE_ROWS && bytes < SAMPLE_BYTES {
        let Some(value) = values.next()? else { break };
        bytes += value.text.len();
        sample.push(value);
    }
    if sample.is_empty() {
        return Ok(None);
    }

    let mut positions = HashMap::new();
    let mut table = Vec::<(String, Vec<&str>)>::new();
    for (row, value) in sample.iter().enumerate() {
        for (key, raw) in members(value)? {
            let at = *positions.entry(key.clone()).or_insert(table.len());
            if at == MAX_FIELDS {
                refuse!("line {}: the rows have more than {MAX_FIELDS} keys", value.line);
            } else if at == table.len() {
                table.push((key, vec!["null"; sample.len()]));
            }
            table[at].1[row] = raw;
        }
    }
    let columns = table.into_iter().map(|(key, raws)| {
        let mut column =
            survey(Some(key), raws.iter().map(|raw| (raw.trim_matches('"'), look(raw))));
        if column.content == Content::Text && raws.iter().any(|raw| raw.starts_with(['{', '['])) {
            column.content = Content::Other;
        }
        column
    });
    let layout = Layout::choose(columns.collect(), options, remarks)?;
    Ok(Some(Box::new(Json { sample: sample.into_iter(), values, positions, layout })))
}

fn look(raw: &str) -> Look {
    match raw.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(text) if is_digits(text) => Look::Text,
        Some(text) => Look::of(text),
        None if raw == "null" => Look::Empty,
        None if raw.starts_with('{') => Look::Text,
        None => Look::of(raw),
    }
}

impl RowReader for Json {
    fn read_row(&mut self, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<bool> {
        let Some(value) = self.sample.next().map_or_else(|| self.values.next(), |v| Ok(Some(v)))?
        else {
            return Ok(false);
        };
        let (line, layout) = (value.line, &self.layout);
        let mut fields = vec![None; layout.columns.len()];
        for (key, raw) in members(&value)? {
            match self.positions.get(&key) {
                Some(&at) if fields[at].replace(raw).is_some() => {
                    refuse!("line {line} has the key {} twice", shown(&key))
                }
                Some(_) => {}
                None if matches!(layout.vector, Vector::Spread(_))
                    || (layout.id.is_none() && id_name(&key).is_some()) =>
                {
                    remarks.note("left out keys that the first rows do not have");
                }
                None => {}
            }
        }
        let place = |at, fault: Fault| fault.within(format!("line {line}, {}", layout.label(at)));
        let field = |at: usize| text(fields[at].unwrap_or("null")).map_err(|f| place(at, f));
        match &layout.vector {
            &Vector::List(at) => {
                list::parse(field(at)?.trim(), &mut rows.values).map_err(|f| place(at, f))?;
            }
            Vector::Spread(spread) => {
                for &at in spread {
                    let text = field(at)?;
                    rows.values
                        .push(finite(text.trim().parse().ok(), &text).map_err(|f| place(at, f))?);
                }
            }
        }
        if let Some(at) = layout.id {
            match fields[at].and_then(|raw| raw.bytes().next()) {
                Some(b'"') => remarks.string_ids = true,
                Some(b'0'..=b'9' | b'-') => {}
                None | Some(b'n') => {
                    refuse!("line {line}, {}: the id is missing", layout.label(at))
                }
                _ => refuse!("line {line}, {}: an id is a string or a number", layout.label(at)),
            }
        }
        let (id, payload) =
            (layout.id.map(field).transpose()?, layout.payload.map(field).transpose()?);
        rows.end_row(line, id.as_deref(), payload.as_deref(), value.undecodable, remarks)?;
        Ok(true)
    }
}

/// A string's content, nothing for null, and any other value as it is written.
fn text(raw: &str) -> Parsed<Cow<'_, str>> {
    match raw {
        "null" => Ok("".into()),
        _ if raw.starts_with('"') => {
            Ok(serde_json::from_str::<String>(raw).map_err(invalid)?.into())
        }
        _ => Ok(raw.into()),
    }
}

/// The keys of a row with their unparsed values, so that numbers keep all their digits.
fn members(value: &Value) -> Parsed<Vec<(String, &str)>> {
    if value.text.starts_with('[') {
        return Ok(vec![("vector".into(), &value.text)]);
    }
    let mut members = Vec::new();
    flatten("", &value.text, 1, &mut members)
        .map_err(|error| invalid(error).within(format!("line {}", value.line)))?;
    Ok(members)
}

fn flatten<'a>(
    prefix: &str,
    object: &'a str,
    depth: usize,
    members: &mut Vec<(String, &'a str)>,
) -> serde_json::Result<()> {
    for (key, raw) in serde_json::Deserializer::from_str(object).deserialize_map(Members)? {
        let key = format!("{prefix}{}", key.trim());
        // Each inner key repeats the outer one, so a long one would multiply.
        if raw.starts_with('{') && depth < MAX_KEY_DEPTH && key.len() < 256 {
            flatten(&format!("{key}."), raw, depth + 1, members)?;
        }
        members.push((key, raw));
        if members.len() > MAX_FIELDS {
            return Err(serde_core::de::Error::custom(format!("more than {MAX_FIELDS} keys")));
        }
    }
    Ok(())
}

fn invalid(error: serde_json::Error) -> Fault {
    // Its position counts within the row, which would contradict the line that we name.
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    Fault::Problem(format!("not valid JSON: {cause}"))
}

/// Unlike a map, keeps the order of the keys and any that repeat.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de str)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        let mut members = Vec::new();
        while let Some((key, raw)) = map.next_entry::<String, &RawValue>()? {
            members.push((key, raw.get()));
        }
        Ok(members)
    }
}
