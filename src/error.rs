//! The one error type of the crate.

use std::io;
use std::path::{Path, PathBuf};

use crate::Id;

/// The result of any fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, with the file, row or field that caused it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused a read or a write.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or directory.
        path: PathBuf,
        /// What the operating system said.
        source: io::Error,
    },
    /// A user's input file is broken or ambiguous.
    #[error("{}: {problem}", path.display())]
    Input {
        /// The input file.
        path: PathBuf,
        /// The line, row or field, and the cause.
        problem: String,
    },
    /// A file of an index is damaged, or belongs to another index.
    #[error("{}: damaged {field}: {problem}", path.display())]
    Corrupt {
        /// The damaged file.
        path: PathBuf,
        /// The field or section, by its name in the format specification.
        field: &'static str,
        /// What was expected and what was found.
        problem: String,
    },
    /// The index needs a newer release of nearcut.
    #[error("{}: needs a newer nearcut: {problem}", path.display())]
    Unsupported {
        /// The file that says so.
        path: PathBuf,
        /// The version or feature that this release lacks.
        problem: String,
    },
    /// A vector has the wrong number of dimensions.
    #[error("expected {expected} dimensions, found {found}")]
    Dimensions {
        /// The dimensions of the index, or of the rows before this one.
        expected: usize,
        /// The dimensions of the vector.
        found: usize,
    },
    /// A vector holds NaN, an infinity, or a value too large to compute with or to store.
    #[error("row {row}, column {column}: {value:e} {problem}")]
    Value {
        /// The row or query, counted from 0.
        row: usize,
        /// The column, counted from 0.
        column: usize,
        /// The value.
        value: f32,
        /// Why it is refused.
        problem: &'static str,
    },
    /// An option or argument is out of range, or conflicts with another.
    #[error("{name}: {problem}")]
    Argument {
        /// The option or argument.
        name: &'static str,
        /// What is wrong with it.
        problem: String,
    },
    /// Two rows have the same id.
    #[error("rows {first} and {second} have the same id, {id:?}")]
    DuplicateId {
        /// The repeated id.
        id: Id,
        /// The first row that has it, counted from 0.
        first: usize,
        /// The second row that has it.
        second: usize,
    },
    /// A row that was to be added has the id of one that is there.
    #[error("row {row}: the id {id:?} is taken; upsert replaces a row")]
    IdTaken {
        /// The id.
        id: Id,
        /// The row of the batch, counted from 0.
        row: usize,
    },
    /// No vector has this id.
    #[error("no vector has the id {id:?}")]
    UnknownId {
        /// The id that was asked for.
        id: Id,
    },
    /// The call needs a shard that this reader did not open.
    #[error("shard {shard} is not open")]
    ShardNotOpen {
        /// The shard's number.
        shard: usize,
    },
    /// The output directory holds something that is not part of an index.
    #[error("{}: holds {entry:?}, which is not part of an index; choose a new or empty directory", path.display())]
    Occupied {
        /// The output directory.
        path: PathBuf,
        /// The name of one foreign entry.
        entry: PathBuf,
    },
    /// Another build is writing to the directory, or a collection has it open.
    #[error("{}: another build is writing to this directory, or a collection has it open", path.display())]
    Busy {
        /// The output directory.
        path: PathBuf,
    },
    /// The caller cancelled the build, or a batch of queries.
    #[error("the work was cancelled")]
    Cancelled,
}

impl Error {
    /// For `map_err`: names the file that an I/O call was about.
    pub(crate) fn io(path: &Path) -> impl FnOnce(io::Error) -> Self + '_ {
        move |source| Self::Io { path: path.to_owned(), source }
    }

    pub(crate) fn is_not_found(&self) -> bool {
        matches!(self, Self::Io { source, .. } if source.kind() == io::ErrorKind::NotFound)
    }

    pub(crate) fn corrupt(path: &Path, field: &'static str, problem: impl Into<String>) -> Self {
        Self::Corrupt { path: path.to_owned(), field, problem: problem.into() }
    }

    pub(crate) fn argument(name: &'static str, problem: impl Into<String>) -> Self {
        Self::Argument { name, problem: problem.into() }
    }
}
