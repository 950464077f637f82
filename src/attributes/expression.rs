//! What a condition means, whichever form it was written in.
//!
//! Negation is pushed down to the comparisons. What is left only gains rows as its parts do, so
//! SQL's unknown can count as false from there on.

use std::cmp::Ordering;

use super::Value;
use super::item::{Item, Row};
use super::like::Pattern;

#[derive(Clone, Debug)]
pub(crate) enum Expression {
    /// `None` is SQL's unknown.
    Constant(Option<bool>),
    All(Vec<Expression>),
    Any(Vec<Expression>),
    Comparison(Comparison),
}

#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    pub name: String,
    pub test: Test,
    pub target: Target,
    /// Whether a row that has the attribute must fail the test.
    pub negated: bool,
    /// The result for a row that lacks it.
    pub if_missing: Option<bool>,
}

/// What is tested.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Target {
    Value,
    /// Of a list. One that passes is enough.
    Members,
    ValueOrMembers,
}

#[derive(Clone, Debug)]
pub(crate) enum Test {
    /// Equal to one of these scalars, which are distinct and ascending.
    Among(Vec<Value>),
    /// On `side` of whichever of `bounds` is of its kind.
    Beyond {
        bounds: Vec<Value>,
        side: Ordering,
        inclusive: bool,
    },
    Like(Pattern),
}

/// Adds the timestamp that each text spells, so that the text compares with timestamps too.
#[cfg(feature = "where")]
fn with_timestamps(mut values: Vec<Value>) -> Vec<Value> {
    for at in 0..values.len() {
        if let Value::Text(text) = &values[at] {
            values.extend(super::Timestamp::from_iso(text).map(Value::Timestamp));
        }
    }
    values
}

impl Test {
    /// No value passes.
    pub const NOTHING: Self = Self::Among(Vec::new());

    fn exactly(mut values: Vec<Value>) -> Self {
        values.retain(|value| value.item().is_scalar());
        values.sort_unstable_by(|a, b| a.item().compare(b.item()));
        values.dedup_by(|a, b| a.item().compare(b.item()).is_eq());
        Self::Among(values)
    }

    #[cfg(feature = "where")]
    pub fn among(values: Vec<Value>) -> Self {
        Self::exactly(with_timestamps(values))
    }

    #[cfg(feature = "where")]
    pub fn beyond(bound: Value, side: Ordering, inclusive: bool) -> Self {
        Self::Beyond { bounds: with_timestamps(vec![bound]), side, inclusive }
    }

    fn passes(&self, item: Item) -> bool {
        match self {
            Self::Among(values) => {
                values.binary_search_by(|each| each.item().compare(item)).is_ok()
            }
            Self::Beyond { bounds, side, inclusive } => {
                let bound =
                    bounds.iter().map(Value::item).find(|bound| bound.kind() == item.kind());
                let order = bound.map(|bound| item.compare(bound));
                order.is_some_and(|order| order == *side || *inclusive && order.is_eq())
            }
            Self::Like(pattern) => item.text().is_some_and(|text| pattern.matches(text)),
        }
    }
}

impl Expression {
    pub const TRUE: Self = Self::Constant(Some(true));

    pub fn comparison(name: &str, test: Test, target: Target, if_missing: Option<bool>) -> Self {
        Self::Comparison(Comparison { name: name.into(), test, target, negated: false, if_missing })
    }

    pub fn is_missing(name: &str) -> Self {
        Self::comparison(name, Test::NOTHING, Target::Value, Some(true))
    }

    /// Passes the rows whose value is none of the scalars in `values`. A null among those stands
    /// for the rows that have no value.
    pub fn outside(name: &str, values: Vec<Value>) -> Self {
        let has_null = values.iter().any(Value::is_missing);
        Self::comparison(name, Test::exactly(values), Target::Value, Some(has_null)).negated()
    }

    pub fn negated(self) -> Self {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::negated).collect();
        match self {
            Self::Constant(value) => Self::Constant(value.map(|value| !value)),
            Self::All(parts) => Self::Any(each(parts)),
            Self::Any(parts) => Self::All(each(parts)),
            Self::Comparison(comparison) => Self::Comparison(Comparison {
                negated: !comparison.negated,
                if_missing: comparison.if_missing.map(|value| !value),
                ..comparison
            }),
        }
    }

    pub fn matches(&self, row: Row) -> bool {
        match self {
            Self::Constant(value) => *value == Some(true),
            Self::All(parts) => parts.iter().all(|part| part.matches(row)),
            Self::Any(parts) => parts.iter().any(|part| part.matches(row)),
            Self::Comparison(Comparison { name, test, target, negated, if_missing }) => {
                let Some(value) = row.get(name) else { return *if_missing == Some(true) };
                let passes = *target != Target::Members && test.passes(value)
                    || *target != Target::Value && value.members().any(|each| test.passes(each.0));
                passes != *negated
            }
        }
    }

    pub fn add_names<'a>(&'a self, names: &mut Vec<&'a str>) {
        match self {
            Self::Constant(_) => {}
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.add_names(names))
            }
            Self::Comparison(comparison) => names.push(&comparison.name),
        }
    }
}
