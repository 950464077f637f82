//! What a user can say about their files.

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
    /// The column, JSON key or HDF5 dataset that holds the vectors. In a text table it may also be
    /// a position from 1, or several columns: `x,y,z`, `d0..d127` or `2..`.
    pub column: Option<String>,
    /// The column of ids, by name or, in a text table, by position from 1. By default one with a
    /// name such as `id`. `none` reads no ids.
    pub id_column: Option<String>,
    /// The column of payloads. By default there are no payloads.
    pub payload_column: Option<String>,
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

    pub(crate) fn names_columns(&self) -> bool {
        let names_id = self.id_column.as_ref().is_some_and(|name| name != "none");
        names_id || self.column.is_some() || self.payload_column.is_some()
    }
}
