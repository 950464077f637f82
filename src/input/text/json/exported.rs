//! The rows that `nearcut export` writes, which bring their payloads, attributes and metric.

use super::document::Row;
use super::members::{attribute, id_of, text, top_level};
use crate::input::base::{AttributeColumns, Datum, Fault, Options, Parsed, Remarks, Role, refuse};
use crate::input::spelling::list;
use crate::input::text::rows::{Labels, Rows};
use crate::{Metric, Value};

/// After `id` and `vector`, in this order.
const EXTRAS: [&str; 3] = ["payload", "attributes", "metric"];

pub(super) struct Exported {
    options: Options,
    has_payloads: bool,
    has_attributes: bool,
}

impl Exported {
    /// `None` unless `first` is such a row, and the options ask for nothing else of it.
    pub fn of(first: &Row, options: &Options, remarks: &mut Remarks) -> Option<Self> {
        let members = top_level(&first.text).ok().filter(|_| first.label.is_none())?;
        let [(id, _), (vector, list), extras @ ..] = &members[..] else { return None };
        let raw = |name| extras.iter().find(|extra| extra.0 == name).map(|extra| extra.1);
        let metric = raw("metric").map(|raw| raw.trim_matches('"').parse::<Metric>());
        let is_or_none = |given: &Option<String>, name| {
            given.as_ref().is_none_or(|given| given == name || given == "none")
        };
        let is_export = (id.as_str(), vector.as_str()) == ("id", "vector")
            && list.starts_with('[')
            && extras
                .iter()
                .map(|extra| &extra.0)
                .eq(EXTRAS.iter().filter(|name| raw(**name).is_some()))
            && raw("payload").is_none_or(|raw| payload_of(raw).is_ok())
            && raw("attributes").is_none_or(|raw| raw.starts_with('{'));
        let is_asked = options.role == Role::Base
            && options.column.as_ref().is_none_or(|column| column == "vector")
            && is_or_none(&options.id_column, "id")
            && is_or_none(&options.payload_column, raw("payload").map_or("none", |_| "payload"))
            && (raw("attributes").is_some() || options.attribute_names().is_empty())
            // Later rows may have keys for it.
            && !(extras.is_empty() && options.wants_attributes());
        let metric = metric.transpose().ok().filter(|_| is_export && is_asked)?;
        remarks.metric = metric.map(Metric::name).or(remarks.metric);
        let has_payloads =
            raw("payload").is_some() && options.payload_column.as_deref() != Some("none");
        Some(Self { options: options.clone(), has_payloads, has_attributes: !extras.is_empty() })
    }

    pub fn read(&self, row: &Row, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<()> {
        let (line, options) = (row.line, &self.options);
        let members = top_level(&row.text).map_err(|fault| fault.within(format!("line {line}")))?;
        let raw =
            |name: &str| members.iter().find(|member| member.0 == name).map(|member| member.1);
        let place =
            |key| move |fault: Fault| fault.within(format!("line {line}, column \"{key}\""));
        let count = |key: &str| members.iter().filter(|member| member.0 == key).count();
        if let Some(key) = ["id", "vector"].into_iter().chain(EXTRAS).find(|key| count(key) > 1) {
            refuse!("line {line} has the key {key:?} twice");
        }

        let vector = text(raw("vector").unwrap_or("null"));
        vector
            .and_then(|text| list::parse(text.trim(), &mut rows.values))
            .map_err(place("vector"))?;
        let id = (options.id_column.as_deref() != Some("none")).then(|| id_of(raw("id"), remarks));
        let id = id.transpose().map_err(place("id"))?;
        let payload = raw("payload").filter(|_| self.has_payloads);
        // A row that was added by hand may lack what the others have.
        let payload = payload
            .filter(|&raw| raw != "null")
            .map(|raw| payload_of(raw).or_else(|_| text(raw).map(Datum::text)))
            .transpose()
            .map_err(place("payload"))?;
        let (payload, bytes) = match (payload, rows.text_payloads) {
            (Some(Datum::Other(Value::Text(text))), None | Some(true)) => (Some(text), None),
            (Some(Datum::Bytes(bytes)), None | Some(false)) => (None, Some(bytes)),
            (None, Some(true)) => (Some(String::new()), None),
            (None, Some(false)) => (None, Some(Vec::new())),
            (None, None) => (None, None),
            _ => refuse!("line {line}: the payloads are partly text and partly bytes"),
        };
        let mut attributes = match raw("attributes")
            .filter(|_| self.has_attributes)
            .map(attribute)
            .transpose()
            .map_err(place("attributes"))?
        {
            Some(Value::Map(attributes)) => attributes,
            None | Some(Value::Null) => Default::default(),
            Some(_) => refuse!("line {line}: the attributes are no object"),
        };
        if let Some(AttributeColumns::Named(names)) = &options.attributes {
            attributes.retain(|name, _| names.contains(name));
        }
        let (id, payload, undecodable) = (id.as_deref(), payload.as_deref(), row.undecodable);
        let attributes = self.has_attributes.then_some(attributes);
        rows.end_row(line, Labels { id, payload, bytes, attributes, undecodable }, remarks)
    }
}

/// A payload as it is exported: a string, or bytes as `{"hex": "..."}`.
pub(crate) fn payload_of(raw: &str) -> Parsed<Datum> {
    let byte = |pair: &[u8]| {
        let digit = |at: usize| char::from(*pair.get(at)?).to_digit(16);
        Some((digit(0)? << 4 | digit(1)?) as u8)
    };
    let bytes = match attribute(raw)? {
        Value::Text(text) => return Ok(Datum::text(text)),
        Value::Map(map) if map.len() == 1 => match map.get("hex") {
            Some(Value::Text(hex)) => hex.as_bytes().chunks(2).map(byte).collect(),
            _ => None,
        },
        _ => None,
    };
    match bytes {
        Some(bytes) => Ok(Datum::Bytes(bytes)),
        None => refuse!("expected a string, or bytes as {{\"hex\": ...}}"),
    }
}
