//! Errors inside a reader, which does not know its file's name.

use std::io::{self, ErrorKind};
use std::path::Path;

use crate::Error;
use crate::format::MAX_DIMENSIONS;

pub(crate) type Parsed<T> = Result<T, Fault>;

#[derive(Debug)]
pub(crate) enum Fault {
    Io(io::Error),
    Problem(String),
}

/// Returns a [`Fault::Problem`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::input::base::Fault::Problem(format!($($message)*)))
    };
}
pub(crate) use refuse;

impl Fault {
    /// For `map_err`: names the file.
    pub fn at(path: &Path) -> impl FnOnce(Self) -> Error + '_ {
        move |fault| match fault {
            Self::Io(source) => Error::io(path)(source),
            Self::Problem(problem) => Error::Input { path: path.to_owned(), problem },
        }
    }

    /// Says where in the file the problem is.
    pub fn within(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Problem(problem) => Self::Problem(format!("{place}: {problem}")),
            io => io,
        }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        // These kinds come from a decoder, and describe the file rather than the system.
        match error.kind() {
            ErrorKind::UnexpectedEof => Self::Problem("the file is cut short".into()),
            ErrorKind::InvalidData | ErrorKind::InvalidInput if error.raw_os_error().is_none() => {
                Self::Problem(format!("the file is damaged: {error}"))
            }
            _ => Self::Io(error),
        }
    }
}

/// A user's text for a message: quoted, escaped, and cut to a readable length.
pub(crate) fn shown(text: &str) -> String {
    match text.char_indices().nth(48) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// A count of dimensions from a file, once it is known to be in range.
pub(crate) fn checked_dimensions(count: u64) -> Parsed<usize> {
    if !(1..=MAX_DIMENSIONS as u64).contains(&count) {
        refuse!("rows of {count} dimensions; a vector has 1 to {MAX_DIMENSIONS}");
    }
    Ok(count as usize)
}
