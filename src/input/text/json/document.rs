//! Cuts JSON into its rows, whether they come a line each, indented, or within one document.

use std::collections::VecDeque;

use super::plain::Plain;
use super::scan::{Kind, items};
use super::shape::{self, Holds, Shape, View};
use super::{columns, openai};
use crate::input::base::{Options, Parsed, refuse, shown};
use crate::input::text::lines::Lines;

/// How much of a document is looked at first. It is a few of the longest vectors.
const LOOKAHEAD_BYTES: usize = 4 << 20;
/// What may follow the rows of a document: a few facts about it, but no second set of rows.
const MAX_TRAILER_BYTES: usize = 16 << 10;

/// An object or an array with balanced brackets.
pub(super) struct Row {
    /// The line that it starts on.
    pub line: u64,
    pub text: String,
    /// The key that it stands under, as JSON.
    pub label: Option<String>,
    pub undecodable: bool,
}

impl Row {
    /// The label and the vector of `{"doc-1": [...]}` or `["doc-1", [...]]`.
    pub fn as_pair(&self) -> Option<(&str, &str)> {
        let mut items = items(&self.text).take(3).filter(|_| self.label.is_none());
        let (label, vector) = match (items.next()?, items.next(), items.next()) {
            (only, None, _) if !only.key.is_empty() => (only.key, only),
            (label, Some(vector), None) if label.key.is_empty() && label.kind() == Kind::Scalar => {
                (label.value, vector)
            }
            _ => return None,
        };
        (vector.kind() == Kind::Numbers).then_some((label, vector.value))
    }

    /// As a vector under its label, if it is such a pair.
    pub fn relabelled(self) -> Self {
        match self.as_pair() {
            Some((label, text)) => Self { label: Some(label.into()), text: text.into(), ..self },
            None => self,
        }
    }
}

/// The array or object of rows that is being read.
struct Open {
    shape: Shape,
    line: u64,
    rows: u64,
}

pub(super) struct Document {
    plain: Plain,
    column: Option<String>,
    wants_ids: bool,
    open: Option<Open>,
    ready: VecDeque<Row>,
    /// Whether the outermost values are documents rather than rows, once the first has shown it.
    has_documents: Option<bool>,
}

impl Document {
    pub fn new(lines: Lines, options: &Options) -> Self {
        Self {
            plain: Plain::new(lines),
            column: options.column.clone(),
            wants_ids: options.id_column.is_none() && !options.optional_ids,
            open: None,
            ready: VecDeque::new(),
            has_documents: None,
        }
    }

    pub fn is_idle(&mut self) -> Parsed<bool> {
        Ok(self.ready.is_empty() && self.plain.is_idle_from(0)?)
    }

    pub fn next(&mut self) -> Parsed<Option<Row>> {
        while self.ready.is_empty() {
            let (byte, line) = (self.plain.peek()?, self.plain.line);
            match (byte, &self.open) {
                (None, None) => return Ok(None),
                (None, Some(open)) => {
                    refuse!("line {}: the array of rows is not closed", open.line)
                }
                (Some(b']' | b'}'), Some(_)) => self.close()?,
                (_, Some(open)) if open.shape.holds == Holds::Members => self.take_member()?,
                (Some(b'['), None) if matches!(self.plain.peek_from(1)?, Some(b'[' | b'{')) => {
                    self.enter(Shape { holds: Holds::Items, at: 0, depth: 0 })?;
                }
                (Some(b'{'), None) if self.has_documents != Some(false) => {
                    let shape = self.shape()?;
                    self.has_documents = Some(shape.is_some());
                    match shape {
                        Some(shape) => self.enter(shape)?,
                        None => self.take_row(None)?,
                    }
                }
                (Some(b'{' | b'['), _) => self.take_row(None)?,
                _ => {
                    let text = shown(self.plain.ahead().lines().next().unwrap_or_default());
                    refuse!("line {line}: expected a JSON object or array, found {text}")
                }
            }
        }
        Ok(self.ready.pop_front())
    }

    /// That of the object ahead, or `None` if it is a row.
    fn shape(&mut self) -> Parsed<Option<Shape>> {
        let longest = self.plain.longest().bytes();
        for limit in [LOOKAHEAD_BYTES.min(longest - 1), longest] {
            let end = self.plain.end_of_value(0, limit)?;
            if let Some(end) = end {
                let is_alone =
                    !self.plain.is_idle_from(end)? && self.plain.peek_from(end)?.is_none();
                let is_row = !is_alone && self.has_documents.is_none();
                if is_row || openai::is_response(&self.plain.ahead()[..end]) {
                    return Ok(None);
                }
            }
            let can_wait = end.is_none() && limit < longest;
            let (column, names_ids) = (self.column.as_deref(), !self.wants_ids);
            let view = View { column, names_ids, can_wait, depth: 0, has_id: false };
            let text = end.map_or(self.plain.ahead(), |end| &self.plain.ahead()[..end]);
            match shape::of(text, view)? {
                None if can_wait => {}
                shape => return Ok(shape),
            }
        }
        Ok(None)
    }

    fn enter(&mut self, shape: Shape) -> Parsed<()> {
        let line = self.plain.line;
        if shape.holds != Holds::Columns {
            self.plain.consume(shape.at + 1);
            self.open = Some(Open { shape, line, rows: 0 });
            return Ok(());
        }
        let advice = "a document of columns is read whole, so save it as JSON Lines";
        let text = self.plain.take_value().map_err(|fault| fault.within(advice))?;
        for (label, text) in columns::transposed(&text[shape.at..])? {
            self.ready.push_back(Row { line, text, label, undecodable: self.plain.undecodable });
        }
        Ok(())
    }

    fn close(&mut self) -> Parsed<()> {
        self.plain.consume(1);
        let (line, depth) = (self.plain.line, self.open.take().map_or(0, |open| open.shape.depth));
        if depth > 0 {
            let Some(end) = self.plain.end_of_value(depth, MAX_TRAILER_BYTES)? else {
                refuse!("line {line}: much more follows the rows; save them alone, as JSON Lines");
            };
            self.plain.consume(end);
        }
        Ok(())
    }

    fn take_member(&mut self) -> Parsed<()> {
        let (line, key) = (self.plain.line, self.plain.take_value()?);
        if !key.starts_with('"') || self.plain.peek()? != Some(b':') {
            refuse!("line {line}: not valid JSON: expected a key, found {}", shown(&key));
        }
        self.plain.consume(1);
        if !matches!(self.plain.peek()?, Some(b'[' | b'{')) {
            refuse!("line {line}: the vector of {} is missing", shown(key.trim_matches('"')));
        }
        self.take_row(Some(key))
    }

    fn take_row(&mut self, label: Option<String>) -> Parsed<()> {
        let (line, text) = (self.plain.line, self.plain.take_value()?);
        let texts = self.unpack(text).map_err(|fault| fault.within(format_args!("line {line}")))?;
        let undecodable = self.plain.undecodable;
        let rows =
            texts.into_iter().map(|text| Row { line, text, label: label.clone(), undecodable });
        self.ready.extend(rows);
        Ok(())
    }

    /// The rows that a value stands for, which is usually just itself.
    fn unpack(&mut self, text: String) -> Parsed<Vec<String>> {
        if let Some(open) = self.open.as_mut().filter(|open| open.shape.depth > 0)
            && let Some(index) = openai::index_of(&text)
        {
            // A response that is too large to sort.
            if index != open.rows {
                refuse!("the embedding with index {index} is in place {}; sort them", open.rows);
            }
            open.rows += 1;
            return Ok(vec![openai::row(&text, None)?]);
        }
        Ok(openai::rows(&text, self.wants_ids)?.unwrap_or_else(|| vec![text]))
    }
}
