//! Searches, and the other questions that any index answers.

use std::ffi::c_char;

use nearcut::bindings::condition_warnings;
use nearcut::{Error, Reader};

use crate::arguments::{
    self, condition, items, optional, room, room_for_one, search_options, vectors,
};
use crate::index::{Index, handle};
use crate::results::Writer;
use crate::status::{Failure, Status, call};
use crate::types::{Buffer, Hit, Ids, Info, Options};

unsafe fn read(
    index: *const Index,
    body: impl FnOnce(&Reader, &mut Vec<String>) -> Result<(), Failure>,
) -> Status {
    // SAFETY: promised.
    call(|warnings| unsafe { handle(index) }?.read(|reader| body(reader, warnings))?)
}

/// Comes before the caller's memory is touched, since a wrong length may lead past its end.
fn check_dimensions(reader: &Reader, found: usize) -> nearcut::Result<()> {
    let expected = reader.dimensions();
    if found == expected { Ok(()) } else { Err(Error::Dimensions { expected, found }) }
}

/// Writes the `k` closest rows to `hits`, closest first, and their number to `*found`, which is less
/// than `k` if fewer match. `options` may be NULL, and so may `buffer` if the hits have no bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_search(
    index: *const Index,
    query: *const f32,
    dimensions: usize,
    k: usize,
    options: *const Options,
    hits: *mut Hit,
    found: *mut usize,
    buffer: *mut Buffer,
) -> Status {
    // SAFETY: promised.
    unsafe {
        read(index, |reader, warnings| {
            let found = room_for_one("found", found)?.write(0);
            check_dimensions(reader, dimensions)?;
            let (query, places) = (items("query", query, dimensions)?, room("hits", hits, k)?);
            let (options, mut writer) = (search_options(options, k, reader)?, Writer::new(buffer)?);
            *found = writer.hits(options.search(reader, query, warnings)?, places);
            writer.finish()
        })
    }
}

/// Like nearcut_search(), for `count` queries on several threads. Query `i` has `found[i]` hits,
/// from `hits[i * k]` on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_search_batch(
    index: *const Index,
    queries: *const f32,
    count: usize,
    dimensions: usize,
    k: usize,
    options: *const Options,
    hits: *mut Hit,
    found: *mut usize,
    buffer: *mut Buffer,
) -> Status {
    // SAFETY: promised.
    unsafe {
        read(index, |reader, warnings| {
            check_dimensions(reader, dimensions)?;
            let queries = vectors("queries", queries, count, dimensions)?;
            let places = room("hits", hits, count.saturating_mul(k))?;
            let found = room("found", found, count)?;
            let (options, mut writer) = (search_options(options, k, reader)?, Writer::new(buffer)?);
            for (row, hits) in
                options.search_batch(reader, queries, warnings)?.into_iter().enumerate()
            {
                found[row].write(writer.hits(hits, &mut places[row * k..][..k]));
            }
            writer.finish()
        })
    }
}

/// Counts the rows that meet `where`, or all if that is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_count(
    index: *const Index,
    r#where: *const c_char,
    count: *mut usize,
) -> Status {
    // SAFETY: promised.
    unsafe {
        read(index, |reader, warnings| {
            let condition = condition(r#where)?.unwrap_or_default();
            room_for_one("count", count)?.write(reader.count(&condition));
            *warnings = condition_warnings(reader, &condition);
            Ok(())
        })
    }
}

/// Writes the ids of the rows that nearcut_count() counts to `rows`, in ascending order, and their
/// number to `*found`. If that is more than `capacity`, the status is NEARCUT_NO_ROOM.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_list(
    index: *const Index,
    r#where: *const c_char,
    rows: *mut Hit,
    capacity: usize,
    found: *mut usize,
    buffer: *mut Buffer,
) -> Status {
    // SAFETY: promised.
    unsafe {
        read(index, |reader, warnings| {
            let (mut places, mut writer) =
                (room("rows", rows, capacity)?.iter_mut(), Writer::new(buffer)?);
            let (found, condition) =
                (room_for_one("found", found)?, condition(r#where)?.unwrap_or_default());
            *warnings = condition_warnings(reader, &condition);
            let ids = reader.ids(&condition)?;
            for id in &ids {
                let row = writer.row(id, None, None);
                places.next().map(|place| place.write(row));
            }
            let (count, bytes_fit) = (*found.write(ids.len()), writer.finish());
            if count > capacity {
                let message = format!("rows: {count} match, and there is room for {capacity}");
                return Err(Failure(Status::NEARCUT_NO_ROOM, message));
            }
            bytes_fit
        })
    }
}

/// For each of `ids`, writes its vector to `vectors`, and its payload and attributes to `rows`.
/// Either may be NULL. An unknown id is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_get(
    index: *const Index,
    ids: *const Ids,
    vectors: *mut f32,
    dimensions: usize,
    rows: *mut Hit,
    buffer: *mut Buffer,
) -> Status {
    // SAFETY: promised.
    unsafe {
        read(index, |reader, _| {
            let (ids, mut writer) = (arguments::ids(ids)?, Writer::new(buffer)?);
            if !vectors.is_null() {
                check_dimensions(reader, dimensions)?;
                let places = room("vectors", vectors, ids.len().saturating_mul(dimensions))?;
                for (id, places) in ids.iter().zip(places.chunks_mut(dimensions)) {
                    places
                        .iter_mut()
                        .zip(reader.get(id)?)
                        .for_each(|(place, value)| _ = place.write(value));
                }
            }
            let places = optional(rows, || room("rows", rows, ids.len()))?.unwrap_or_default();
            for (id, place) in ids.iter().zip(places) {
                place.write(writer.row(
                    id,
                    reader.payload(id)?.as_ref(),
                    Some(reader.attributes(id)?),
                ));
            }
            writer.finish()
        })
    }
}

/// The last byte stays zero.
fn short_text<const N: usize>(text: &str) -> [c_char; N] {
    let mut bytes = text.bytes().take(N - 1);
    std::array::from_fn(|_| bytes.next().unwrap_or(0) as c_char)
}

/// Describes the whole index.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_describe(index: *const Index, info: *mut Info) -> Status {
    // SAFETY: promised.
    unsafe {
        read(index, |reader, _| {
            let (place, info) = (room_for_one("info", info)?, reader.info());
            place.write(Info {
                rows: info.vectors,
                dimensions: info.dimensions,
                shards: info.shards.len(),
                parts: info.parts,
                deleted: info.deleted,
                bytes: info.bytes,
                metric: short_text(info.metric.name()),
                ids: short_text(info.ids),
                payloads: short_text(info.payloads),
            });
            Ok(())
        })
    }
}

/// Reads every open file, and checks all checksums and the structure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nearcut_verify(index: *const Index) -> Status {
    // SAFETY: promised.
    unsafe { read(index, |reader, _| Ok(reader.verify()?)) }
}
