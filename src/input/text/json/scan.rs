//! Finds where JSON values end, without parsing them. serde_json then parses each row.
//!
//! A document may be far larger than memory, so this also works on only the start of one.

use crate::input::base::{Parsed, refuse};

/// The nesting that serde_json allows.
const MAX_DEPTH: usize = 128;

/// How far into a value a scan is.
#[derive(Default)]
pub(super) struct Depth {
    brackets: usize,
    in_string: bool,
    escaped: bool,
    in_word: bool,
}

impl Depth {
    pub fn within(brackets: usize) -> Self {
        Self { brackets, ..Self::default() }
    }

    /// Takes the next bytes, and returns how many of them finish the value, if they do. That is
    /// at least one unless earlier bytes began it.
    pub fn feed(&mut self, bytes: &[u8]) -> Parsed<Option<usize>> {
        for (at, &byte) in bytes.iter().enumerate() {
            match byte {
                _ if self.in_string => {
                    self.in_string = self.escaped || byte != b'"';
                    self.escaped = !self.escaped && byte == b'\\';
                }
                b',' | b':' | b']' | b'}' | b' ' | b'\t' | b'\n' if self.in_word => {
                    return Ok(Some(at));
                }
                _ if self.in_word => {}
                b'"' => self.in_string = true,
                b'[' | b'{' if self.brackets == MAX_DEPTH => {
                    refuse!("nested more than {MAX_DEPTH} deep")
                }
                b'[' | b'{' => self.brackets += 1,
                b']' | b'}' if self.brackets > 0 => self.brackets -= 1,
                _ => self.in_word = self.brackets == 0,
            }
            if self.brackets == 0 && !self.in_string && !self.in_word {
                return Ok(Some(at + 1));
            }
        }
        Ok(None)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Null,
    Scalar,
    Object,
    /// This and the rest are arrays, by their first item.
    Numbers,
    Arrays,
    Objects,
    /// Of other scalars, or empty.
    Scalars,
}

/// A member of an object, or an item of an array.
pub(super) struct Item<'a> {
    /// With its quotes and escapes. Empty in an array.
    pub key: &'a str,
    pub value: &'a str,
    /// Where the value starts.
    pub at: usize,
    /// Whether the text ended before the value did.
    pub is_cut: bool,
}

impl<'a> Item<'a> {
    /// The key as far as names are compared, which have no escapes.
    pub fn name(&self) -> &'a str {
        self.key.trim_matches('"')
    }

    pub fn kind(&self) -> Kind {
        let inner = self.value.strip_prefix('[').map(|rest| rest.trim_start().bytes().next());
        match (inner, self.value.bytes().next()) {
            (Some(Some(b'0'..=b'9' | b'-')), _) => Kind::Numbers,
            (Some(Some(b'[')), _) => Kind::Arrays,
            (Some(Some(b'{')), _) => Kind::Objects,
            (Some(_), _) => Kind::Scalars,
            (None, Some(b'{')) => Kind::Object,
            (None, Some(b'n')) => Kind::Null,
            (None, _) => Kind::Scalar,
        }
    }

    pub fn items(&self) -> impl Iterator<Item = Item<'a>> + use<'a> {
        items(self.value)
    }
}

/// What the object or array holds that `text` starts with.
pub(super) fn items(text: &str) -> impl Iterator<Item = Item<'_>> {
    let (is_object, mut at) = (text.starts_with('{'), usize::from(text.starts_with(['{', '['])));
    let mut next_value = move || {
        let rest = text.get(at..).filter(|_| at > 0)?;
        let rest = rest.trim_start_matches(|c: char| c == ',' || c == ':' || c.is_whitespace());
        if rest.is_empty() || rest.starts_with([']', '}']) {
            return None;
        }
        let (start, length) =
            (text.len() - rest.len(), Depth::default().feed(rest.as_bytes()).ok()?);
        at = start + length.unwrap_or(rest.len());
        Some(Item { key: "", value: &text[start..at], at: start, is_cut: length.is_none() })
    };
    std::iter::from_fn(move || {
        let key = if is_object { next_value()?.value } else { "" };
        Some(Item { key, ..next_value()? })
    })
}

/// The member of an object that has this key.
pub(super) fn member<'a>(object: &'a str, name: &str) -> Option<Item<'a>> {
    items(object).find(|item| item.name() == name)
}
