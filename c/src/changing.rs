//! Changes to a collection.

use std::ffi::c_char;
use std::thread::ThreadId;

use crate::arguments::{self, condition, item, labels, optional, room, room_for_one, whole_rows};
use crate::index::{Index, handle};
use crate::status::{Status, call};
use crate::types::{Ids, Rows};

fn this_thread() -> ThreadId {
    std::thread::current().id()
}

/// Adds rows to a collection. An id that is taken is an error. `ids` is NULL, or gets each row's
/// number. Outside a transaction, this and each other change is one commit, on the disk on return.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_add(
    index: *mut Index,
    rows: *const Rows,
    ids: *mut u64,
) -> Status {
    // SAFETY: promised. The rows' own ids have been copied by the time that `ids` is written.
    call(|_| unsafe {
        let (vectors, labels) = whole_rows(rows)?;
        let places = optional(ids, || room("ids", ids, vectors.len()))?.unwrap_or_default();
        let added = handle(index)?.change(this_thread(), |open| open.add(labels.on(vectors)))?;
        for (place, id) in places.iter_mut().zip(added) {
            place.write(id.as_u64().unwrap_or(0));
        }
        Ok(())
    })
}

/// Adds rows that have ids, each in place of the whole of any row that has its id.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_upsert(index: *mut Index, rows: *const Rows) -> Status {
    // SAFETY: promised.
    call(|_| unsafe {
        let (vectors, labels) = whole_rows(rows)?;
        Ok(handle(index)?.change(this_thread(), |open| open.upsert(labels.on(vectors)))?)
    })
}

/// Changes the payloads or attributes of rows that exist; `rows->vectors` must be NULL. Attributes
/// that a row is not given stay as they are, and JSON's null removes one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_update(index: *mut Index, rows: *const Rows) -> Status {
    // SAFETY: promised.
    call(|_| unsafe {
        let rows = item("rows", rows)?;
        if !rows.vectors.is_null() {
            arguments::refuse::<()>("vectors", "an update keeps them; an upsert replaces a row")?;
        }
        let labels = labels(rows)?;
        Ok(handle(index)?.change(this_thread(), |open| labels.update(open))?)
    })
}

/// Deletes the rows of `ids`, those that meet `where`, or with both those that both name. Unknown
/// ids are ignored. `deleted` is NULL, or gets how many rows there were.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_delete(
    index: *mut Index,
    ids: *const Ids,
    r#where: *const c_char,
    deleted: *mut usize,
) -> Status {
    // SAFETY: promised.
    call(|warnings| unsafe {
        let (index, deleted) =
            (handle(index)?, optional(deleted, || room_for_one("deleted", deleted))?);
        let (ids, condition) = (optional(ids, || arguments::ids(ids))?, condition(r#where)?);
        let count = index.delete(this_thread(), ids, condition, warnings)?;
        deleted.map(|deleted| deleted.write(count));
        Ok(())
    })
}

/// Makes one commit of this thread's next changes. Each sees those before it, but reads do not.
/// Other threads' changes wait until this thread calls nearcut_commit() or nearcut_rollback().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_begin(index: *mut Index) -> Status {
    // SAFETY: promised.
    call(|_| Ok(unsafe { handle(index) }?.begin(this_thread())?))
}

/// Ends this thread's transaction with all its changes, or after a failure with none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_commit(index: *mut Index) -> Status {
    // SAFETY: promised.
    call(|_| Ok(unsafe { handle(index) }?.end(this_thread())?.commit()?))
}

/// Ends this thread's transaction, and discards its changes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_rollback(index: *mut Index) -> Status {
    // SAFETY: promised.
    call(|_| Ok(unsafe { handle(index) }?.end(this_thread()).map(drop)?))
}

/// Returns once no background merge is running or due, or with the error of one that failed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_wait(index: *mut Index) -> Status {
    // SAFETY: promised.
    call(|_| Ok(unsafe { handle(index) }?.wait()?))
}

/// Rebuilds a collection as one part without deleted rows. Other threads go on meanwhile.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_compact(index: *mut Index) -> Status {
    // SAFETY: promised.
    call(|_| Ok(unsafe { handle(index) }?.compact()?))
}
