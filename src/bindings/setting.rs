//! The value of an option that is given by name.

use std::str::FromStr;

use crate::{Attributes, Error, Result, Value};

/// A value in a binding's own language. Each method reads it as one type, or refuses it.
#[allow(missing_docs)]
pub trait Setting {
    type Error;

    fn flag(&self) -> Result<bool, Self::Error>;
    fn whole(&self) -> Result<u64, Self::Error>;
    fn number(&self) -> Result<f64, Self::Error>;
    fn text(&self) -> Result<String, Self::Error>;
    fn counts(&self) -> Result<Vec<usize>, Self::Error>;
    fn texts(&self) -> Result<Vec<String>, Self::Error>;
    /// The error for a name that no option has.
    fn unknown(&self) -> Self::Error;
    fn error(error: Error) -> Self::Error;

    fn count(&self) -> Result<usize, Self::Error> {
        self.whole().map(saturated)
    }

    /// One of the library's enums.
    fn parse<T: FromStr<Err = Error>>(&self) -> Result<T, Self::Error> {
        self.text()?.parse().map_err(Self::error)
    }
}

fn saturated(whole: u64) -> usize {
    usize::try_from(whole).unwrap_or(usize::MAX)
}

/// An option's name as the caller spelt it, and its value.
pub(super) struct Named<'a>(&'a str, &'a Value);

/// The options that are not null, each under its name in snake case, however it was spelt.
pub(super) fn by_name(options: &Attributes) -> impl Iterator<Item = (String, Named<'_>)> {
    let snake_case = |name: &str| {
        let letters = name.chars().flat_map(|letter| {
            [letter.is_ascii_uppercase().then_some('_'), Some(letter.to_ascii_lowercase())]
        });
        letters.flatten().collect()
    };
    let given = options.iter().filter(|(_, value)| **value != Value::Null);
    given.map(move |(name, value)| (snake_case(name), Named(name, value)))
}

fn whole(value: &Value) -> Option<u64> {
    if let &Value::Integer(whole) = value { whole.try_into().ok() } else { None }
}

fn text(value: &Value) -> Option<String> {
    if let Value::Text(text) = value { Some(text.clone()) } else { None }
}

impl Named<'_> {
    fn read<T>(&self, expected: &str, read: impl Fn(&Value) -> Option<T>) -> Result<T> {
        let problem = || format!("{:?}: expected {expected}", self.0);
        read(self.1).ok_or_else(|| Error::argument("options", problem()))
    }

    fn list<T>(&self, expected: &str, read: impl Fn(&Value) -> Option<T>) -> Result<Vec<T>> {
        self.read(expected, |value| match value {
            Value::List(members) => members.iter().map(&read).collect(),
            _ => None,
        })
    }
}

impl Setting for Named<'_> {
    type Error = Error;

    fn flag(&self) -> Result<bool> {
        let flag = |value: &Value| if let &Value::Bool(flag) = value { Some(flag) } else { None };
        self.read("true or false", flag)
    }

    fn whole(&self) -> Result<u64> {
        self.read("a whole number, 0 or more", whole)
    }

    fn number(&self) -> Result<f64> {
        self.read("a number", |value| match *value {
            Value::Integer(number) => Some(number as f64),
            Value::Float(number) => Some(number),
            _ => None,
        })
    }

    fn text(&self) -> Result<String> {
        self.read("text", text)
    }

    fn counts(&self) -> Result<Vec<usize>> {
        self.list("a list of whole numbers", |value| whole(value).map(saturated))
    }

    fn texts(&self) -> Result<Vec<String>> {
        self.list("a list of names", text)
    }

    fn unknown(&self) -> Error {
        Error::argument("options", format!("there is no option {:?}", self.0))
    }

    fn error(error: Error) -> Error {
        error
    }
}
