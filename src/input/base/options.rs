//! What a user can say about their files.

use std::convert::Infallible;
use std::str::FromStr;

use super::budget::Budget;
use super::format::Format;

/// How to read the input. The default detects everything that a file marks.
///
/// Messages name each option by its command-line flag, such as `--id-column`.
///
/// ```
/// let mut options = nearcut::input::Options::default();
/// options.column = Some("embedding".into());
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The format. By default it follows from each file's suffix and first bytes.
    pub format: Option<Format>,
    /// Whether the base rows or the queries are wanted, from a file that holds both.
    pub role: Role,
    /// The column, JSON key or named array that holds the vectors. In a text table it may also be
    /// a position from 1, or several columns: `x,y,z`, `d0..d127` or `2..`.
    pub column: Option<String>,
    /// The column of ids, by name or, in a text table, by position from 1. By default one with a
    /// name such as `id`. `none` reads no ids.
    pub id_column: Option<String>,
    /// Whether the ids may be done without, as when they come from elsewhere. Of two columns that
    /// could be the ids neither is then taken, where otherwise that is an error.
    pub optional_ids: bool,
    /// The column of payloads, or `none`. By default only an export has payloads.
    pub payload_column: Option<String>,
    /// The columns of attributes. By default only an export has attributes.
    pub attributes: Option<AttributeColumns>,
    /// Whether a text table starts with column names. Detected by default.
    pub header: Option<bool>,
    /// What separates the fields of a text table; a space stands for any run of blanks. Detected
    /// by default.
    pub delimiter: Option<char>,
    /// The decimal mark of a text table, `.` or `,`; the other may then group thousands. Detected
    /// by default.
    pub decimal: Option<char>,
    /// The encoding of text without a byte-order mark, such as `windows-1252` or `shift_jis`.
    /// By default UTF-8, or UTF-16 when the first bytes show it.
    pub encoding: Option<String>,
    /// The bytes of private memory that the whole program may use while it reads. A file that
    /// cannot be read within them is refused.
    pub memory: Option<u64>,
    /// Whether text from a pipe is handed over as it arrives, and not in full batches.
    pub interactive: bool,
    /// Whether numbered columns stay in the order that they have.
    pub(crate) keep_order: bool,
}

/// The columns to read as attributes. [`FromStr`] takes `all`, `none` or names between commas.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeColumns {
    /// Every column that is not the vector, the id or the payload.
    All,
    /// These columns.
    Named(Vec<String>),
}

impl FromStr for AttributeColumns {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match text {
            "all" => Self::All,
            "none" => Self::Named(Vec::new()),
            _ => {
                let names = text.split(',').map(str::trim).filter(|name| !name.is_empty());
                Self::Named(names.map(String::from).collect())
            }
        })
    }
}

/// Which vectors to take from an ann-benchmarks file, which holds both kinds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// The rows to index: `train`.
    #[default]
    Base,
    /// The queries: `test`.
    Queries,
}

impl Options {
    /// The default options, with the role [`Role::Queries`].
    pub fn queries() -> Self {
        Self { role: Role::Queries, ..Self::default() }
    }

    pub(crate) fn budget(&self) -> Budget {
        Budget(self.memory)
    }

    pub(crate) fn attribute_names(&self) -> &[String] {
        match &self.attributes {
            Some(AttributeColumns::Named(names)) => names,
            _ => &[],
        }
    }

    pub(crate) fn wants_attributes(&self) -> bool {
        self.attributes == Some(AttributeColumns::All) || !self.attribute_names().is_empty()
    }

    pub(crate) fn names_columns(&self) -> bool {
        let names = |column: &Option<String>| column.as_ref().is_some_and(|name| name != "none");
        self.column.is_some()
            || names(&self.id_column)
            || names(&self.payload_column)
            || !self.attribute_names().is_empty()
    }
}
