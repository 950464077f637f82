//! The C API. `include/nearcut.h` is written from this crate, comments included.
//!
//! The header states what callers promise of their pointers. Each `unsafe` block relies on that.

mod arguments;
mod results;
mod types;

// The header has their functions in this order.
mod status;

mod index;

mod reading;

mod changing;
