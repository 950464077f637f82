//! Values as they are stored, read in place, and their order.

use std::cmp::Ordering;

use super::value::MAX_DEPTH;
use super::{Attributes, Timestamp, Value};

/// The byte that starts each stored value.
pub(super) mod tag {
    pub const NULL: u8 = 0;
    pub const FALSE: u8 = 1;
    pub const TRUE: u8 = 2;
    pub const INTEGER: u8 = 3;
    pub const FLOAT: u8 = 4;
    pub const TIMESTAMP: u8 = 5;
    pub const ZONED_TIMESTAMP: u8 = 6;
    pub const TEXT: u8 = 7;
    pub const LIST: u8 = 8;
    pub const MAP: u8 = 9;
}

/// A value whose text and content are still the bytes that they are stored as.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Item<'a> {
    Null,
    Bool(bool),
    Integer(i64),
    Float(f64),
    Timestamp(Timestamp),
    Text(&'a [u8]),
    List(&'a [u8]),
    Map(&'a [u8]),
}

/// Values that can be compared with each other, in the order in which a column holds them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    Missing,
    Bool,
    Number,
    Timestamp,
    Text,
    /// Lists and maps, which a column does not tell apart.
    Nested,
}

/// The attributes of one row: a stored map, or no bytes at all.
#[derive(Clone, Copy, Default)]
pub(crate) struct Row<'a>(pub &'a [u8]);

fn read_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

fn read_eight(bytes: &mut &[u8]) -> Option<[u8; 8]> {
    bytes.split_off(..8)?.try_into().ok()
}

fn read_counted<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(read_varint(bytes)?).ok()?;
    bytes.split_off(..length)
}

/// Exact, which converting either number to the other's type is not.
fn compare_numbers(integer: i64, float: f64) -> Ordering {
    let rounded = (integer as f64).partial_cmp(&float).unwrap_or(Ordering::Equal);
    rounded.then_with(|| i128::from(integer).cmp(&(float as i128)))
}

impl<'a> Item<'a> {
    /// Takes a value off the front of `bytes`, unless they are malformed.
    #[inline]
    pub fn read(bytes: &mut &'a [u8]) -> Option<Self> {
        Some(match *bytes.split_off_first()? {
            tag::NULL => Self::Null,
            tag::FALSE => Self::Bool(false),
            tag::TRUE => Self::Bool(true),
            tag::INTEGER => {
                let zigzag = read_varint(bytes)?;
                Self::Integer((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
            }
            tag::FLOAT => Self::Float(f64::from_le_bytes(read_eight(bytes)?)),
            tag @ (tag::TIMESTAMP | tag::ZONED_TIMESTAMP) => Self::Timestamp(Timestamp {
                microseconds: i64::from_le_bytes(read_eight(bytes)?),
                has_zone: tag == tag::ZONED_TIMESTAMP,
            }),
            tag::TEXT => Self::Text(read_counted(bytes)?),
            tag::LIST => Self::List(read_counted(bytes)?),
            tag::MAP => Self::Map(read_counted(bytes)?),
            _ => return None,
        })
    }

    /// The value at `offset`, or a null if there is none.
    #[inline]
    pub fn at(bytes: &'a [u8], offset: u64) -> Self {
        let rest = usize::try_from(offset).ok().and_then(|offset| bytes.get(offset..));
        rest.and_then(|mut rest| Self::read(&mut rest)).unwrap_or(Self::Null)
    }

    #[inline]
    pub fn kind(self) -> Kind {
        match self {
            Self::Null => Kind::Missing,
            Self::Float(number) if number.is_nan() => Kind::Missing,
            Self::Bool(_) => Kind::Bool,
            Self::Integer(_) | Self::Float(_) => Kind::Number,
            Self::Timestamp(_) => Kind::Timestamp,
            Self::Text(_) => Kind::Text,
            Self::List(_) | Self::Map(_) => Kind::Nested,
        }
    }

    /// Whether a condition can ask for this value.
    pub fn is_scalar(self) -> bool {
        !matches!(self.kind(), Kind::Missing | Kind::Nested)
    }

    pub fn text(self) -> Option<&'a [u8]> {
        if let Self::Text(text) = self { Some(text) } else { None }
    }

    /// A total order: by kind, and then within it.
    #[inline]
    pub fn compare(self, other: Item) -> Ordering {
        self.kind().cmp(&other.kind()).then_with(|| match (self, other) {
            _ if !self.is_scalar() => Ordering::Equal,
            (Self::Bool(a), Item::Bool(b)) => a.cmp(&b),
            (Self::Integer(a), Item::Integer(b)) => a.cmp(&b),
            (Self::Integer(a), Item::Float(b)) => compare_numbers(a, b),
            (Self::Float(a), Item::Integer(b)) => compare_numbers(b, a).reverse(),
            (Self::Float(a), Item::Float(b)) => a.partial_cmp(&b).unwrap_or(Ordering::Equal),
            (Self::Timestamp(a), Item::Timestamp(b)) => a.microseconds.cmp(&b.microseconds),
            (a, b) => a.text().cmp(&b.text()),
        })
    }

    /// The scalars in a list, each with the bytes that start at it.
    pub fn members(self) -> impl Iterator<Item = (Self, &'a [u8])> {
        let mut rest = if let Self::List(content) = self { content } else { &[] };
        let all = std::iter::from_fn(move || {
            let start = rest;
            Some((Self::read(&mut rest)?, start))
        });
        all.filter(|(member, _)| member.is_scalar())
    }

    /// `None` if it is malformed, or nested more than `depth` deep.
    fn to_value(self, depth: usize) -> Option<Value> {
        let string = |item: Item| str::from_utf8(item.text()?).ok().map(String::from);
        Some(match self {
            Self::Null => Value::Null,
            Self::Bool(value) => Value::Bool(value),
            Self::Integer(number) => Value::Integer(number),
            Self::Float(number) => Value::Float(number),
            Self::Timestamp(time) => Value::Timestamp(time),
            Self::Text(_) => Value::Text(string(self)?),
            Self::List(mut rest) => {
                let (mut members, depth) = (Vec::new(), depth.checked_sub(1)?);
                while !rest.is_empty() {
                    members.push(Self::read(&mut rest)?.to_value(depth)?);
                }
                Value::List(members)
            }
            Self::Map(mut rest) => {
                let (mut fields, depth) = (Attributes::new(), depth.checked_sub(1)?);
                while !rest.is_empty() {
                    let name = string(Self::read(&mut rest)?)?;
                    fields.last_key_value().is_none_or(|(last, _)| *last < name).then_some(())?;
                    fields.insert(name, Self::read(&mut rest)?.to_value(depth)?);
                }
                Value::Map(fields)
            }
        })
    }
}

impl Value {
    /// For comparing; a list or a map loses its content.
    #[inline]
    pub(crate) fn item(&self) -> Item<'_> {
        match self {
            Self::Null => Item::Null,
            &Self::Bool(value) => Item::Bool(value),
            &Self::Integer(number) => Item::Integer(number),
            &Self::Float(number) => Item::Float(number),
            &Self::Timestamp(time) => Item::Timestamp(time),
            Self::Text(text) => Item::Text(text.as_bytes()),
            Self::List(_) => Item::List(&[]),
            Self::Map(_) => Item::Map(&[]),
        }
    }
}

/// One attribute of a row.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub name: &'a [u8],
    pub value: Item<'a>,
    /// The bytes that start at the stored name and at the stored value.
    #[cfg_attr(not(feature = "build"), expect(dead_code, reason = "columns are built from them"))]
    pub starts: [&'a [u8]; 2],
}

impl<'a> Row<'a> {
    /// In the order of their names. They end early if the row is malformed.
    pub fn fields(self) -> impl Iterator<Item = Field<'a>> {
        let mut rest = if let Item::Map(content) = Item::at(self.0, 0) { content } else { &[] };
        std::iter::from_fn(move || {
            let (at_name, name) = (rest, Item::read(&mut rest)?.text()?);
            let starts = [at_name, rest];
            Some(Field { name, value: Item::read(&mut rest)?, starts })
        })
    }

    pub fn get(self, name: &str) -> Option<Item<'a>> {
        self.fields().find(|field| field.name == name.as_bytes()).map(|field| field.value)
    }

    /// All attributes, unless the row is malformed.
    pub fn decode(mut self) -> Option<Attributes> {
        if self.0.is_empty() {
            return Some(Attributes::new());
        }
        match Item::read(&mut self.0)?.to_value(MAX_DEPTH + 1)? {
            Value::Map(fields) if self.0.is_empty() && !fields.values().any(Value::is_missing) => {
                Some(fields)
            }
            _ => None,
        }
    }

    /// Those of `names` that the row has, unless one is malformed.
    pub fn decode_named(self, names: &[String]) -> Option<Attributes> {
        let found = names.iter().filter_map(|name| Some((name, self.get(name)?)));
        found.map(|(name, item)| Some((name.clone(), item.to_value(MAX_DEPTH)?))).collect()
    }
}
