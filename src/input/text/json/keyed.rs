//! Rows whose keys act as the columns of a table.

use std::collections::{BTreeSet, HashMap};

use super::document::Row;
use super::members::{LABEL, Member, attribute, id_of, marked, members, text};
use super::plain::WORDS;
use crate::Attributes;
use crate::input::base::{AttributeColumns, Fault, Options, Parsed, Remarks, refuse, shown};
use crate::input::columns::{Content, Index, Layout, Vector, id_name};
use crate::input::spelling::{Look, finite, is_digits, list, survey};
use crate::input::text::lines::MAX_FIELDS;
use crate::input::text::rows::{Labels, Rows};

pub(super) struct Keyed {
    positions: HashMap<String, usize>,
    layout: Layout,
    /// Whether keys that the first rows lack are attributes too.
    takes_all: bool,
    /// The attributes that were named, and that no row has had so far.
    unseen: BTreeSet<String>,
}

impl Keyed {
    pub fn new(sample: &[Row], options: &Options, remarks: &mut Remarks) -> Parsed<Self> {
        let mut positions = HashMap::new();
        let mut table = Vec::<(String, Option<usize>, Vec<&str>)>::new();
        for (number, row) in sample.iter().enumerate() {
            let mut places = Vec::new();
            for Member { key, raw, parent } in members(row)? {
                let at = *positions.entry(key.clone()).or_insert(table.len());
                if at == MAX_FIELDS {
                    refuse!("line {}: the rows have more than {MAX_FIELDS} keys", row.line);
                } else if at == table.len() {
                    table.push((key, parent.map(|up| places[up]), vec!["null"; sample.len()]));
                }
                table[at].2[number] = marked(raw).unwrap_or(raw);
                places.push(at);
            }
        }
        // Any row may lack any attribute, the first ones too.
        let mut unseen = BTreeSet::new();
        for name in options.attribute_names() {
            if !positions.keys().any(|key| key.eq_ignore_ascii_case(name)) {
                positions.insert(name.clone(), table.len());
                table.push((name.clone(), None, Vec::new()));
                unseen.insert(name.clone());
            }
        }
        let columns = table.into_iter().map(|(key, parent, raws)| {
            let is_label = key == LABEL;
            let mut column =
                survey(Some(key), raws.iter().map(|raw| (raw.trim_matches('"'), look(raw))));
            if column.content == Content::Text && raws.iter().any(|raw| raw.starts_with(['{', '[']))
            {
                column.content = Content::Other;
            }
            if is_label {
                let is_numbered = raws.iter().all(|raw| is_digits(raw.trim_matches('"')));
                column.index = if is_numbered { Index::Positions } else { Index::Labels };
            }
            column.parent = parent;
            column
        });
        let layout = Layout::choose(columns.collect(), options, remarks)?;
        let takes_all = options.attributes == Some(AttributeColumns::All);
        Ok(Self { positions, layout, takes_all, unseen })
    }

    pub fn read(&mut self, row: &Row, rows: &mut Rows, remarks: &mut Remarks) -> Parsed<()> {
        let (line, layout) = (row.line, &self.layout);
        let (mut fields, mut attributes) = (vec![None; layout.columns.len()], Attributes::new());
        for Member { key, raw, parent } in members(row)? {
            self.unseen.remove(&key);
            match self.positions.get(&key) {
                Some(&at) if fields[at].replace(raw).is_some() => {
                    refuse!("line {line} has the key {} twice", shown(&key))
                }
                Some(_) => {}
                None if self.takes_all && parent.is_none() => {
                    let place = |f: Fault| f.within(format!("line {line}, column {}", shown(&key)));
                    attributes.insert(key.clone(), attribute(raw).map_err(place)?);
                }
                None if self.takes_all => {}
                None if matches!(layout.vector, Vector::Spread(_))
                    || (layout.id.is_none() && id_name(&key).is_some()) =>
                {
                    remarks.note("left out keys that the first rows do not have");
                }
                None => {}
            }
        }
        let place = |at, fault: Fault| {
            let under =
                row.label.as_ref().map(|key| format!(", under {}", shown(key.trim_matches('"'))));
            fault.within(format!("line {line}{}, {}", under.unwrap_or_default(), layout.label(at)))
        };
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
        let id = layout.id.map(|at| match at {
            // A key is a string even if it was a number.
            0 if row.label.is_some() => field(at),
            _ => id_of(fields[at], remarks).map_err(|f| place(at, f)),
        });
        let (id, payload) = (id.transpose()?, layout.payload.map(field).transpose()?);
        for &at in layout.attributes.iter().flatten() {
            let value = attribute(fields[at].unwrap_or("null")).map_err(|f| place(at, f))?;
            attributes.insert(layout.attribute_name(at), value);
        }
        let labels = Labels {
            id: id.as_deref(),
            payload: payload.as_deref(),
            attributes: layout.attributes.is_some().then_some(attributes),
            undecodable: row.undecodable,
            bytes: None,
        };
        rows.end_row(line, labels, remarks)
    }

    pub fn finish(&self, remarks: &mut Remarks) {
        for name in &self.unseen {
            remarks.note(format!("--attributes: no row has the key {}", shown(name)));
        }
    }
}

fn look(raw: &str) -> Look {
    match raw.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        _ if WORDS.iter().any(|word| word.1 == raw) => Look::Unusable,
        Some(text) if is_digits(text) => Look::Text,
        Some(text) => Look::of(text),
        None if raw == "null" => Look::Empty,
        None if raw.starts_with('{') => Look::Text,
        None => Look::of(raw),
    }
}
