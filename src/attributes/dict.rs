//! The form of a condition that Chroma and Pinecone take. Its logic has no unknown.

use std::cmp::Ordering;

use super::condition::{MAX_COMPARISONS, MAX_VALUES};
use super::expression::{Expression, Target, Test};
use super::value::MAX_DEPTH;
use super::{Attributes, Value};
use crate::{Error, Result};

const OPERATORS: &str = "$eq, $ne, $gt, $gte, $lt, $lte, $in, $nin, $exists or $not";

/// What is wrong, and the keys that lead there, innermost first.
struct Problem(String, Vec<String>);

type Read<T> = Result<T, Problem>;

fn refuse<T>(problem: impl Into<String>) -> Read<T> {
    Err(Problem(problem.into(), Vec::new()))
}

fn under<T>(key: &str, read: Read<T>) -> Read<T> {
    read.map_err(|mut problem| {
        problem.1.push(format!("{key:?}"));
        problem
    })
}

fn map_of(value: Value) -> Read<Attributes> {
    if let Value::Map(map) = value { Ok(map) } else { refuse("expected a dict") }
}

fn list_of(value: Value) -> Read<Vec<Value>> {
    if let Value::List(list) = value { Ok(list) } else { refuse("expected a list") }
}

#[derive(Default)]
struct Reader {
    comparisons: usize,
    values: usize,
}

impl Reader {
    /// `None` if the map states no condition.
    fn condition(&mut self, map: Attributes, depth: usize) -> Read<Option<Expression>> {
        if depth > MAX_DEPTH {
            return refuse(format!("nested more than {MAX_DEPTH} deep"));
        }
        let mut parts = Vec::new();
        for (key, value) in map {
            parts.extend(under(&key, self.entry(&key, value, depth))?);
        }
        Ok((!parts.is_empty()).then_some(Expression::All(parts)))
    }

    fn entry(&mut self, key: &str, value: Value, depth: usize) -> Read<Option<Expression>> {
        self.count(0)?;
        let mut inner = |value| self.condition(map_of(value)?, depth + 1);
        Ok(match (key, value) {
            ("$not", value) => Some(inner(value)?.unwrap_or(Expression::TRUE).negated()),
            ("$and" | "$or", value) => {
                let parts = list_of(value)?.into_iter().map(inner).collect::<Read<Vec<_>>>()?;
                if key == "$or" || parts.is_empty() {
                    parts.into_iter().collect::<Option<_>>().map(Expression::Any)
                } else {
                    let parts: Vec<_> = parts.into_iter().flatten().collect();
                    (!parts.is_empty()).then_some(Expression::All(parts))
                }
            }
            (name, Value::Map(operators)) => Some(self.operators(name, operators, depth)?),
            (name, value) => Some(self.operator(name, "$eq", value, depth)?),
        })
    }

    fn operators(&mut self, name: &str, operators: Attributes, depth: usize) -> Read<Expression> {
        if operators.is_empty() {
            return refuse(format!("expected one of {OPERATORS}"));
        }
        if depth > MAX_DEPTH {
            return refuse(format!("nested more than {MAX_DEPTH} deep"));
        }
        let read = |(key, value): (String, _)| under(&key, self.operator(name, &key, value, depth));
        operators.into_iter().map(read).collect::<Read<_>>().map(Expression::All)
    }

    fn operator(&mut self, name: &str, key: &str, value: Value, depth: usize) -> Read<Expression> {
        let beyond = |side, inclusive| {
            if !value.item().is_scalar() {
                return refuse("expected a number, text, a timestamp or a boolean");
            }
            let test = Test::beyond(value.clone(), side, inclusive);
            Ok(Expression::comparison(name, test, Target::Value, Some(false)))
        };
        match key {
            "$eq" => self.among(name, vec![value]),
            "$ne" => self.among(name, vec![value]).map(Expression::negated),
            "$in" => self.among(name, list_of(value)?),
            "$nin" => self.among(name, list_of(value)?).map(Expression::negated),
            "$gt" | "$gte" => beyond(Ordering::Greater, key == "$gte"),
            "$lt" | "$lte" => beyond(Ordering::Less, key == "$lte"),
            "$exists" => match value {
                Value::Bool(true) => Ok(Expression::is_missing(name).negated()),
                Value::Bool(false) => Ok(Expression::is_missing(name)),
                _ => refuse("expected true or false"),
            },
            "$not" => self.operators(name, map_of(value)?, depth + 1).map(Expression::negated),
            _ => refuse(format!("expected one of {OPERATORS}")),
        }
    }

    /// A null among `values` asks for the rows that have none.
    fn among(&mut self, name: &str, values: Vec<Value>) -> Read<Expression> {
        self.count(values.len())?;
        if values.iter().any(|value| matches!(value, Value::List(_) | Value::Map(_))) {
            return refuse("a list or a dict cannot be compared; $in takes a list of values");
        }
        let if_missing = Some(values.iter().any(Value::is_missing));
        Ok(Expression::comparison(name, Test::among(values), Target::ValueOrMembers, if_missing))
    }

    /// Counts a key if there are no `values`.
    fn count(&mut self, values: usize) -> Read<()> {
        self.comparisons += usize::from(values == 0);
        self.values += values;
        if self.comparisons > MAX_COMPARISONS {
            return refuse(format!("more than {MAX_COMPARISONS} comparisons; $in takes a list"));
        }
        if self.values > MAX_VALUES {
            return refuse(format!("more than {MAX_VALUES} values"));
        }
        Ok(())
    }
}

pub(super) fn read(map: Value) -> Result<Option<Expression>> {
    /// Enough keys to find the place by.
    const SHOWN: usize = 8;
    let read = map_of(map).and_then(|map| Reader::default().condition(map, 0));
    read.map_err(|Problem(problem, keys)| {
        let keys: Vec<_> = keys.into_iter().take(SHOWN).rev().collect();
        let place =
            if keys.is_empty() { String::new() } else { format!("at {}: ", keys.join(" > ")) };
        Error::argument("where", format!("{place}{problem}"))
    })
}
