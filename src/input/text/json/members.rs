//! The keys of one row, with their values still unparsed, so that numbers keep all their digits.

use std::borrow::Cow;
use std::fmt;

use serde_core::de::{Deserializer as _, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::document::Row;
use super::plain::WORDS;
use crate::Value;
use crate::input::base::{Parsed, Remarks, refuse};
use crate::input::spelling::{invalid_json, json_value};
use crate::input::text::lines::MAX_FIELDS;

/// Keys of nested objects are columns too, as `outer.inner`, down to this depth.
const MAX_KEY_DEPTH: usize = 3;
/// The name of the column of the keys that objects stand under.
pub(super) const LABEL: &str = "(key)";

pub(super) struct Member<'a> {
    pub key: String,
    pub raw: &'a str,
    /// The position of the member that it is in, which comes before it.
    pub parent: Option<usize>,
}

pub(super) fn members(row: &Row) -> Parsed<Vec<Member<'_>>> {
    let is_bare = row.text.starts_with('[');
    let member = |key: &str, raw| Member { key: key.into(), raw, parent: None };
    let label = row.label.as_deref().map(|raw| member(if is_bare { "id" } else { LABEL }, raw));
    let mut members = Vec::from_iter(label);
    if is_bare {
        members.push(member("vector", &row.text));
    } else {
        flatten(None, &row.text, 1, &mut members)
            .map_err(|f| f.within(format!("line {}", row.line)))?;
    }
    Ok(members)
}

pub(super) fn top_level(object: &str) -> Parsed<Vec<(String, &str)>> {
    serde_json::Deserializer::from_str(object).deserialize_map(Members).map_err(invalid_json)
}

fn flatten<'a>(
    parent: Option<usize>,
    object: &'a str,
    depth: usize,
    members: &mut Vec<Member<'a>>,
) -> Parsed<()> {
    for (key, raw) in top_level(object)? {
        let key = parent
            .map_or_else(|| key.trim().into(), |at| format!("{}.{}", members[at].key, key.trim()));
        // Each inner key repeats the outer one, so a long one would multiply.
        let is_opened = raw.starts_with('{')
            && marked(raw).is_none()
            && depth < MAX_KEY_DEPTH
            && key.len() < 256;
        members.push(Member { key, raw, parent });
        if members.len() > MAX_FIELDS {
            refuse!("the row has more than {MAX_FIELDS} keys");
        } else if is_opened {
            flatten(Some(members.len() - 1), raw, depth + 1, members)?;
        }
    }
    Ok(())
}

/// The string within MongoDB's `{"$oid": "..."}`.
pub(super) fn marked(raw: &str) -> Option<&str> {
    let rest = raw.strip_prefix('{')?.trim_start().strip_prefix("\"$oid\"")?;
    let string = rest.trim_start().strip_prefix(':')?.strip_suffix('}')?.trim();
    (string.starts_with('"') && string.matches('"').count() == 2).then_some(string)
}

/// `raw` with each stand-in for a bare word replaced by what `spell` makes of the word.
fn respelt(raw: &str, spell: fn(&str) -> String) -> Cow<'_, str> {
    let replace =
        |raw: String, &(word, stand_in): &(&str, &str)| raw.replace(stand_in, &spell(word));
    match WORDS.iter().any(|word| raw.contains(word.1)) {
        true => WORDS.iter().fold(raw.to_owned(), replace).into(),
        false => raw.into(),
    }
}

/// A string's content, nothing for null, and any other value as it is written.
pub(super) fn text(raw: &str) -> Parsed<Cow<'_, str>> {
    Ok(match marked(raw).unwrap_or(raw) {
        "null" => "".into(),
        raw if raw.starts_with('"') => {
            serde_json::from_str::<String>(raw).map_err(invalid_json)?.into()
        }
        raw if raw.contains('\\') => respelt(raw, |word| format!("\"{word}\"")),
        raw => raw.into(),
    })
}

pub(super) fn id_of<'a>(raw: Option<&'a str>, remarks: &mut Remarks) -> Parsed<Cow<'a, str>> {
    let raw = raw.map_or("null", |raw| marked(raw).unwrap_or(raw));
    match raw.bytes().next() {
        _ if raw == "null" || raw == WORDS[0].1 => refuse!("the id is missing"),
        Some(b'"') => remarks.string_ids = true,
        Some(b'0'..=b'9' | b'-') => {}
        _ => refuse!("an id is a string or a number"),
    }
    text(raw)
}

pub(super) fn attribute(raw: &str) -> Parsed<Value> {
    let raw = marked(raw).unwrap_or(raw);
    json_value(&respelt(raw, |word| format!(r#"{{"$numberDouble":"{word}"}}"#)))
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
