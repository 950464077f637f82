//! From the caller's pointers to the library's types. A pointer is checked for all that can be told
//! from its value; that it leads to what the header says is the caller's promise.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;
use std::path::Path;
use std::sync::Arc;

use nearcut::bindings::{Labels, SearchOptions, condition_from_text};
use nearcut::{Attributes, Condition, Error, Id, Payload, Reader, Result, Value, Vectors};

use crate::types::{Bytes, Ids, Options, Rows};

pub fn refuse<T>(name: &'static str, problem: impl Into<String>) -> Result<T> {
    Err(Error::Argument { name, problem: problem.into() })
}

fn check<T>(name: &'static str, pointer: *const T, count: usize) -> Result<()> {
    if pointer.is_null() {
        refuse(name, "is NULL")
    } else if !pointer.is_aligned() {
        refuse(name, "is not aligned")
    } else if std::alloc::Layout::array::<T>(count).is_err() {
        refuse(name, "its length is more than any array's")
    } else {
        Ok(())
    }
}

pub unsafe fn items<'a, T>(name: &'static str, pointer: *const T, count: usize) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    // SAFETY: checked, or promised.
    check(name, pointer, count).map(|()| unsafe { std::slice::from_raw_parts(pointer, count) })
}

pub unsafe fn item<'a, T>(name: &'static str, pointer: *const T) -> Result<&'a T> {
    // SAFETY: checked, or promised.
    check(name, pointer, 1).map(|()| unsafe { &*pointer })
}

/// Room for results, which may hold anything until they are written.
pub unsafe fn room<'a, T>(
    name: &'static str,
    pointer: *mut T,
    count: usize,
) -> Result<&'a mut [MaybeUninit<T>]> {
    if count == 0 {
        return Ok(&mut []);
    }
    check(name, pointer, count)?;
    // SAFETY: checked, or promised.
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer.cast(), count) })
}

pub unsafe fn room_for_one<'a, T>(
    name: &'static str,
    pointer: *mut T,
) -> Result<&'a mut MaybeUninit<T>> {
    // SAFETY: promised.
    Ok(&mut unsafe { room(name, pointer, 1) }?[0])
}

/// Reads an argument that may be NULL.
pub fn optional<T, U>(pointer: *const T, read: impl FnOnce() -> Result<U>) -> Result<Option<U>> {
    (!pointer.is_null()).then(read).transpose()
}

unsafe fn bytes<'a>(name: &'static str, pointer: *const c_char) -> Result<&'a [u8]> {
    // SAFETY: checked, or promised.
    check(name, pointer, 1).map(|()| unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

unsafe fn text<'a>(name: &'static str, pointer: *const c_char) -> Result<&'a str> {
    // SAFETY: promised.
    str::from_utf8(unsafe { bytes(name, pointer) }?).or_else(|_| refuse(name, "is not UTF-8"))
}

/// On Unix a path is any bytes.
pub unsafe fn path<'a>(pointer: *const c_char) -> Result<&'a Path> {
    #[cfg(unix)]
    // SAFETY: promised.
    let path = unsafe { bytes("path", pointer) }
        .map(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes);
    #[cfg(not(unix))]
    // SAFETY: promised.
    let path = unsafe { text("path", pointer) };
    path.map(Path::new)
}

/// NULL is an empty object.
pub unsafe fn json_object(name: &'static str, pointer: *const c_char) -> Result<Attributes> {
    // SAFETY: promised.
    match optional(pointer, || unsafe { text(name, pointer) })?.map(Value::parse_json) {
        None => Ok(Attributes::new()),
        Some(Ok(Value::Map(object))) => Ok(object),
        Some(Ok(_)) => refuse(name, "expected a JSON object"),
        Some(Err(error)) => refuse(name, error.to_string()),
    }
}

pub unsafe fn condition(pointer: *const c_char) -> Result<Option<Condition>> {
    // SAFETY: promised.
    optional(pointer, || condition_from_text(unsafe { text("where", pointer) }?))
}

pub unsafe fn vectors<'a>(
    name: &'static str,
    values: *const f32,
    count: usize,
    dimensions: usize,
) -> Result<Vectors<'a>> {
    // SAFETY: promised.
    let values = unsafe { items(name, values, count.saturating_mul(dimensions)) }?;
    Ok(Vectors::new(values, dimensions))
}

/// Reads each row's entry of an array that may be NULL. An error names the row.
unsafe fn column<T: Copy, U>(
    name: &'static str,
    pointer: *const T,
    count: usize,
    read: impl Fn(&'static str, T) -> Result<U>,
) -> Result<Option<Vec<U>>> {
    let read = |(row, &entry)| match read(name, entry) {
        Err(Error::Argument { problem, .. }) => refuse(name, format!("row {row}: {problem}")),
        read => read,
    };
    // SAFETY: promised.
    let entries = optional(pointer, || unsafe { items(name, pointer, count) })?;
    entries.map(|entries| entries.iter().enumerate().map(read).collect()).transpose()
}

fn either<T>(name: &'static str, one: Option<T>, other: Option<T>) -> Result<Option<T>> {
    match (one, other) {
        (Some(_), Some(_)) => refuse(name, "give only one kind"),
        (one, other) => Ok(one.or(other)),
    }
}

unsafe fn id_column(&Ids { count, numbers, texts }: &Ids) -> Result<Option<Vec<Id>>> {
    // SAFETY: promised.
    unsafe {
        let numbers = column("ids", numbers, count, |_, number| Ok(Id::Number(number)))?;
        either(
            "ids",
            numbers,
            column("ids", texts, count, |name, id| text(name, id).map(Id::from))?,
        )
    }
}

pub unsafe fn ids(pointer: *const Ids) -> Result<Vec<Id>> {
    // SAFETY: promised.
    let given = unsafe { item("ids", pointer) }?;
    // SAFETY: promised.
    match unsafe { id_column(given) }? {
        None if given.count > 0 => refuse("ids", "both arrays are NULL"),
        ids => Ok(ids.unwrap_or_default()),
    }
}

pub unsafe fn labels(rows: &Rows) -> Result<Labels> {
    let count = rows.count;
    // SAFETY: promised.
    unsafe {
        let binary = column("payloads", rows.payloads, count, |name, Bytes { data, length }| {
            items(name, data.cast::<u8>(), length).map(Payload::from)
        })?;
        let texts = column("payloads", rows.text_payloads, count, |name, payload| {
            text(name, payload).map(Payload::from)
        })?;
        Ok(Labels {
            ids: id_column(&Ids { count, numbers: rows.ids, texts: rows.text_ids })?,
            payloads: either("payloads", binary, texts)?,
            attributes: column("attributes", rows.attributes, count, |name, json| {
                json_object(name, json)
            })?,
        })
    }
}

pub unsafe fn whole_rows<'a>(pointer: *const Rows) -> Result<(Vectors<'a>, Labels)> {
    // SAFETY: promised.
    unsafe {
        let rows = item("rows", pointer)?;
        Ok((vectors("vectors", rows.vectors, rows.count, rows.dimensions)?, labels(rows)?))
    }
}

pub unsafe fn search_options(
    pointer: *const Options,
    k: usize,
    reader: &Reader,
) -> Result<SearchOptions> {
    let mut options = SearchOptions { k: Some(k), ..SearchOptions::default() };
    // SAFETY: promised.
    unsafe {
        let Some(given) = optional(pointer, || item("options", pointer))? else {
            return Ok(options);
        };
        options.recall = (given.recall != 0.0).then_some(given.recall);
        options.ef = (given.ef != 0).then_some(given.ef);
        (options.exact, options.payloads) = (given.exact, given.payloads);
        options.attributes = given.attributes;
        options.matching = condition(given.r#where)?.unwrap_or_default();
        options.group_by =
            optional(given.group_by, || text("group_by", given.group_by).map(String::from))?;
        options.allow =
            optional(given.allow, || reader.allow_set(ids(given.allow)?).map(Arc::new))?;
        options.set_all(&json_object("more", given.more)?)?;
    }
    if options.k != Some(k) { refuse("more", "k is an argument of the call") } else { Ok(options) }
}
