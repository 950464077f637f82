//! Writes results into the caller's memory.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use nearcut::{Attributes, Id, Payload, Result, Value};

use crate::arguments::{item, optional, room};
use crate::status::{Failure, Status};
use crate::types::{Buffer, Bytes, Hit};

const NONE: Bytes = Bytes { data: std::ptr::null(), length: 0 };

/// Fills a buffer, and goes on counting once that is full.
pub struct Writer {
    buffer: *mut Buffer,
    data: *mut c_char,
    capacity: usize,
    needed: usize,
}

impl Writer {
    /// NULL is a buffer without room. Any other must stay valid until [`finish`](Self::finish).
    pub unsafe fn new(buffer: *mut Buffer) -> Result<Self> {
        // SAFETY: promised.
        let given = optional(buffer, || unsafe { item("buffer", buffer) })?;
        let (data, capacity) = given.map_or_else(Default::default, |it| (it.data, it.capacity));
        // SAFETY: promised.
        unsafe { room("buffer", data, capacity) }?;
        Ok(Self { buffer, data, capacity, needed: 0 })
    }

    fn bytes(&mut self, bytes: &[u8]) -> Bytes {
        let (start, length) = (self.needed, bytes.len());
        self.needed = start.saturating_add(length + 1);
        if self.needed > self.capacity {
            return NONE;
        }
        // SAFETY: the bytes and their zero end within the capacity.
        unsafe {
            let data = self.data.add(start);
            data.copy_from_nonoverlapping(bytes.as_ptr().cast(), length);
            data.add(length).write(0);
            Bytes { data, length }
        }
    }

    pub fn row(
        &mut self,
        id: &Id,
        payload: Option<&Payload>,
        attributes: Option<Attributes>,
    ) -> Hit {
        let json = attributes.map(|attributes| Value::Map(attributes).to_json());
        Hit {
            id: id.as_u64().unwrap_or(0),
            distance: 0.0,
            text_id: id.as_str().map_or(NONE, |text| self.bytes(text.as_bytes())),
            payload: payload.map_or(NONE, |payload| self.bytes(payload.as_bytes())),
            attributes: json.map_or(NONE, |json| self.bytes(json.as_bytes())),
        }
    }

    /// Returns how many it wrote.
    pub fn hits(&mut self, hits: Vec<nearcut::Hit>, places: &mut [MaybeUninit<Hit>]) -> usize {
        let count = hits.len().min(places.len());
        for (hit, place) in hits.into_iter().zip(places) {
            let row = self.row(&hit.id, hit.payload.as_ref(), hit.attributes);
            place.write(Hit { distance: hit.distance, ..row });
        }
        count
    }

    pub fn finish(self) -> Result<(), Failure> {
        let Self { buffer, capacity, needed, .. } = self;
        if !buffer.is_null() {
            // SAFETY: `new` checked the pointer.
            unsafe { (*buffer).needed = needed };
        }
        if needed <= capacity {
            return Ok(());
        }
        let message = format!("buffer: the result takes {needed} bytes, and there are {capacity}");
        Err(Failure(Status::NEARCUT_NO_ROOM, message))
    }
}
