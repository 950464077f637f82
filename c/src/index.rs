//! Building, opening and closing.

use std::ffi::c_char;
use std::path::Path;
use std::thread::ThreadId;

use nearcut::bindings::Handle;
use nearcut::{Attributes, Result};

use crate::arguments::{self, item, json_object, optional, room_for_one, whole_rows};
use crate::status::{Status, call};
use crate::types::Rows;

/// An open index: a reader, or a collection, which also takes changes.
pub struct Index(Handle<ThreadId>);

pub unsafe fn handle<'a>(index: *const Index) -> Result<&'a Handle<ThreadId>> {
    // SAFETY: promised.
    unsafe { item("index", index) }.map(|index| &index.0)
}

/// Builds an index of `rows` in the directory `path`, and replaces any that is there atomically.
/// `options` is NULL or a JSON object, such as `{"metric": "cosine", "store": "f16"}`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_build(
    path: *const c_char,
    rows: *const Rows,
    options: *const c_char,
) -> Status {
    // SAFETY: promised.
    call(|_| unsafe {
        let (vectors, labels) = whole_rows(rows)?;
        labels.build(vectors, arguments::path(path)?, &json_object("options", options)?)?;
        Ok(())
    })
}

unsafe fn open_with(
    open: fn(&Path, &Attributes) -> Result<Handle<ThreadId>>,
    path: *const c_char,
    options: *const c_char,
    index: *mut *mut Index,
) -> Status {
    // SAFETY: promised.
    call(|_| unsafe {
        let index = room_for_one("index", index)?.write(std::ptr::null_mut());
        let opened = open(arguments::path(path)?, &json_object("options", options)?)?;
        *index = Box::into_raw(Box::new(Index(opened)));
        Ok(())
    })
}

/// Opens the last commit for reading, and sets `*index`: to NULL after a failure.
/// `options` is NULL or a JSON object, such as `{"access": "cold", "shards": [0, 3]}`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_open(
    path: *const c_char,
    options: *const c_char,
    index: *mut *mut Index,
) -> Status {
    // SAFETY: promised.
    unsafe { open_with(Handle::open, path, options, index) }
}

/// Like nearcut_open(), for changes too. Reads are always of the last commit. With options such as
/// `{"dimensions": 384, "metric": "cosine"}`, an index is created if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_open_collection(
    path: *const c_char,
    options: *const c_char,
    index: *mut *mut Index,
) -> Status {
    // SAFETY: promised.
    unsafe { open_with(Handle::open_collection, path, options, index) }
}

/// Moves a reader to the last commit, while other threads go on searching. `moved` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_refresh(index: *mut Index, moved: *mut bool) -> Status {
    // SAFETY: promised.
    call(|_| unsafe {
        let moved = optional(moved, || room_for_one("moved", moved))?;
        let has_moved = handle(index)?.refresh()?;
        moved.map(|moved| moved.write(has_moved));
        Ok(())
    })
}

/// Frees `*index` and sets it to NULL, even after a failure; if it is NULL, does nothing.
/// A collection discards any open transaction, waits for its merges, and unlocks the directory.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_close(index: *mut *mut Index) -> Status {
    // SAFETY: promised, and `open_with` made the box.
    call(|_| unsafe {
        if item("index", index)?.is_null() {
            return Ok(());
        }
        Ok(Box::from_raw(index.replace(std::ptr::null_mut())).0.close()?)
    })
}
