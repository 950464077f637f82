//! What an attribute may hold.

use std::collections::BTreeMap;

use super::Timestamp;

/// Lists and maps within each other, in a value; brackets and operators, in a condition.
pub(super) const MAX_DEPTH: usize = 100;

/// The attributes of one row, by name. Any row may lack any attribute.
pub type Attributes = BTreeMap<String, Value>;

/// The value of an attribute.
///
/// Integers and floats compare with each other; other kinds never match each other. A list is
/// searched for its members. Maps, and lists within lists, are only kept and returned.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// As an attribute, the same as leaving it out.
    Null,
    /// True or false.
    Bool(bool),
    /// A whole number.
    Integer(i64),
    /// A real number. As an attribute, NaN is the same as leaving it out.
    Float(f64),
    /// Text, which is compared by its code points.
    Text(String),
    /// A point in time.
    Timestamp(Timestamp),
    /// Several values.
    List(Vec<Value>),
    /// Named values.
    Map(Attributes),
}

impl Value {
    /// Whether a row that is given this value lacks the attribute.
    pub fn is_missing(&self) -> bool {
        match self {
            Self::Null => true,
            Self::Float(number) => number.is_nan(),
            _ => false,
        }
    }
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),+ $(,)?) => {$(
        impl From<$source> for Value {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )+};
}

value_from! {
    bool => Bool,
    i32 => Integer,
    u32 => Integer,
    i64 => Integer,
    f32 => Float,
    f64 => Float,
    &str => Text,
    String => Text,
    Timestamp => Timestamp,
    Attributes => Map,
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(members: Vec<T>) -> Self {
        Self::List(members.into_iter().map(Into::into).collect())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}
