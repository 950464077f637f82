//! Failures, as other languages tell them apart.

use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::Error;

/// What a caller may want to handle. Python's exceptions and Node's errors are named after these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum ErrorKind {
    NotFound,
    Io,
    Input,
    Corrupt,
    Unsupported,
    Dimensions,
    VectorValue,
    Argument,
    DuplicateId,
    UnknownId,
    ShardNotOpen,
    Occupied,
    Busy,
    Cancelled,
}

impl From<&Error> for ErrorKind {
    fn from(error: &Error) -> Self {
        match error {
            Error::Io { .. } if error.is_not_found() => Self::NotFound,
            Error::Io { .. } => Self::Io,
            Error::Input { .. } => Self::Input,
            Error::Corrupt { .. } => Self::Corrupt,
            Error::Unsupported { .. } => Self::Unsupported,
            Error::Dimensions { .. } => Self::Dimensions,
            Error::Value { .. } => Self::VectorValue,
            Error::Argument { .. } => Self::Argument,
            Error::DuplicateId { .. } | Error::IdTaken { .. } => Self::DuplicateId,
            Error::UnknownId { .. } => Self::UnknownId,
            Error::ShardNotOpen { .. } => Self::ShardNotOpen,
            Error::Occupied { .. } => Self::Occupied,
            Error::Busy { .. } => Self::Busy,
            Error::Cancelled => Self::Cancelled,
        }
    }
}

/// Turns a panic into a message, since unwinding into another language would end the process.
pub fn catch_panic<T>(call: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(call)).map_err(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let cause = formatted.or(panic.downcast_ref().copied()).unwrap_or("a panic");
        format!("a bug in nearcut: {cause}")
    })
}

#[cfg(test)]
mod tests {
    use super::catch_panic;

    #[test]
    fn a_panic_becomes_its_message() {
        let row = std::hint::black_box(7);
        assert_eq!(catch_panic(|| row), Ok(7));
        assert_eq!(catch_panic::<()>(|| panic!("plain")).unwrap_err(), "a bug in nearcut: plain");
        let formatted = catch_panic::<()>(|| panic!("row {row}"));
        assert_eq!(formatted.unwrap_err(), "a bug in nearcut: row 7");
    }
}
