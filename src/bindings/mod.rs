//! What the command line and the bindings for Python, C and Node share. It is not part of the
//! public API, and any release may change it.

mod building;
mod errors;
mod handle;
mod rows;
mod searching;
mod setting;

pub use building::{set_build_option, timeout};
pub use errors::{ErrorKind, catch_panic};
pub use handle::Handle;
pub use rows::Labels;
pub use searching::{SearchOptions, condition_from_text, condition_warnings};
pub use setting::Setting;

/// Applies an option to a builder or a query if it was given.
pub fn with<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}
