//! How a call ends: a status, and messages that the calling thread can ask for.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::thread::LocalKey;

use nearcut::Error;
use nearcut::bindings::{ErrorKind, catch_panic};

/// How a call ended. A later release may add values.
#[repr(C)]
#[derive(Clone, Copy)]
#[allow(non_camel_case_types)]
pub enum Status {
    NEARCUT_OK = 0,
    /// The result does not fit. The call has said how much room it needs.
    NEARCUT_NO_ROOM = 1,
    /// An argument is NULL, out of range or malformed, or conflicts with another.
    NEARCUT_ARGUMENT = 2,
    /// A vector has the wrong number of dimensions.
    NEARCUT_DIMENSIONS = 3,
    /// A vector holds NaN, an infinity, or a value that is too large.
    NEARCUT_VECTOR_VALUE = 4,
    /// Two rows have the same id, or a new row has one that is taken.
    NEARCUT_DUPLICATE_ID = 5,
    NEARCUT_UNKNOWN_ID = 6,
    /// A file is missing.
    NEARCUT_NOT_FOUND = 7,
    /// The operating system refused a read or a write.
    NEARCUT_IO = 8,
    /// A file of the index is damaged.
    NEARCUT_CORRUPT = 9,
    /// The index needs a newer release.
    NEARCUT_UNSUPPORTED = 10,
    NEARCUT_SHARD_NOT_OPEN = 11,
    /// The directory holds something that is not part of an index.
    NEARCUT_OCCUPIED = 12,
    /// Another writer has the directory.
    NEARCUT_BUSY = 13,
    /// A bug in nearcut.
    NEARCUT_INTERNAL = 14,
}

pub struct Failure(pub Status, pub String);

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match ErrorKind::from(&error) {
            ErrorKind::Argument | ErrorKind::Input => Status::NEARCUT_ARGUMENT,
            ErrorKind::Dimensions => Status::NEARCUT_DIMENSIONS,
            ErrorKind::VectorValue => Status::NEARCUT_VECTOR_VALUE,
            ErrorKind::DuplicateId => Status::NEARCUT_DUPLICATE_ID,
            ErrorKind::UnknownId => Status::NEARCUT_UNKNOWN_ID,
            ErrorKind::NotFound => Status::NEARCUT_NOT_FOUND,
            ErrorKind::Io => Status::NEARCUT_IO,
            ErrorKind::Corrupt => Status::NEARCUT_CORRUPT,
            ErrorKind::Unsupported => Status::NEARCUT_UNSUPPORTED,
            ErrorKind::ShardNotOpen => Status::NEARCUT_SHARD_NOT_OPEN,
            ErrorKind::Occupied => Status::NEARCUT_OCCUPIED,
            ErrorKind::Busy => Status::NEARCUT_BUSY,
            // This API cancels nothing.
            ErrorKind::Cancelled => Status::NEARCUT_INTERNAL,
        };
        Self(status, error.to_string())
    }
}

type Message = LocalKey<RefCell<Option<CString>>>;

thread_local! {
    static ERROR: RefCell<Option<CString>> = const { RefCell::new(None) };
    static WARNING: RefCell<Option<CString>> = const { RefCell::new(None) };
}

fn set(message: &'static Message, text: Option<String>) {
    let text = text.and_then(|text| CString::new(text.replace('\0', "\\0")).ok());
    // A destructor that runs at exit may call in after the thread's storage has gone.
    _ = message.try_with(|message| message.replace(text));
}

fn get(message: &'static Message) -> Option<*const c_char> {
    message.try_with(|message| message.borrow().as_ref().map(|text| text.as_ptr())).ok()?
}

/// Runs the body of an exported function, which may add warnings. No panic leaves it.
pub fn call(body: impl FnOnce(&mut Vec<String>) -> Result<(), Failure>) -> Status {
    let mut warnings = Vec::new();
    let ended = catch_panic(|| body(&mut warnings));
    set(&WARNING, (!warnings.is_empty()).then(|| warnings.join("\n")));
    match ended.unwrap_or_else(|panic| Err(Failure(Status::NEARCUT_INTERNAL, panic))) {
        Ok(()) => Status::NEARCUT_OK,
        Err(Failure(status, message)) => {
            set(&ERROR, Some(message));
            status
        }
    }
}

/// Why this thread's last failed call failed, or "" if none has. It is valid until another fails.
#[unsafe(no_mangle)]
pub extern "C" fn nearcut_error() -> *const c_char {
    get(&ERROR).unwrap_or(c"".as_ptr())
}

/// The warnings of this thread's last call, a line each, or NULL. They tell of an attribute that no
/// row has, or of a recall that may not be reached, and are valid until the next call.
#[unsafe(no_mangle)]
pub extern "C" fn nearcut_warning() -> *const c_char {
    get(&WARNING).unwrap_or(std::ptr::null())
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn nearcut_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
