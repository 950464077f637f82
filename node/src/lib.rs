//! The native half of the Node package. `node/lib/` is the public face.
//!
//! A call that may take long reads its arguments and returns a job, which the JavaScript half
//! runs at once or on Node's thread pool. That half also puts a collection's changes in order.

mod arguments;
pub mod index;
pub mod job;
mod replies;
