//! The structs that cross the boundary. Their layout never changes.

use std::ffi::c_char;

/// A run of bytes. In a result it is followed by a zero byte, and `data` is NULL if there is none.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Bytes {
    pub data: *const c_char,
    pub length: usize,
}

/// `count` ids, in one of the two arrays; the other is NULL.
#[repr(C)]
pub struct Ids {
    pub count: usize,
    pub numbers: *const u64,
    pub texts: *const *const c_char,
}

/// `count` rows. Each array but `vectors` may be NULL.
#[repr(C)]
pub struct Rows {
    pub count: usize,
    pub dimensions: usize,
    /// `count * dimensions` values, one row after another.
    pub vectors: *const f32,
    /// Give at most one kind of id. Without any, the rows are numbered.
    pub ids: *const u64,
    pub text_ids: *const *const c_char,
    /// Give at most one kind of payload.
    pub payloads: *const Bytes,
    pub text_payloads: *const *const c_char,
    /// A JSON object for each row, or NULL for a row that has no attributes.
    pub attributes: *const *const c_char,
}

/// A field that is zero or NULL has its default. Give at most one of `recall`, `ef` and `exact`.
#[repr(C)]
pub struct Options {
    /// The share of the true neighbours to find. The default is 0.95.
    pub recall: f32,
    /// The beam width.
    pub ef: usize,
    /// Whether to score every vector.
    pub exact: bool,
    /// A condition on the attributes: SQL such as `year >= 2020`, or a JSON object such as
    /// `{"year": {"$gte": 2020}}`.
    pub r#where: *const c_char,
    /// An attribute. The hits are then the best row of each of the closest groups of its values.
    pub group_by: *const c_char,
    /// The only ids that may be returned.
    pub allow: *const Ids,
    /// Whether each hit has its payload.
    pub payloads: bool,
    /// Whether each hit has all its attributes.
    pub attributes: bool,
    /// Further options as a JSON object, such as `{"radius": 0.5, "attributes": ["year"]}`.
    pub more: *const c_char,
}

/// A row in a result. Its bytes lie in the call's buffer.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Hit {
    /// 0 if the ids are text.
    pub id: u64,
    /// Smaller is closer. It is 0 in a result that is not of a search.
    pub distance: f32,
    pub text_id: Bytes,
    pub payload: Bytes,
    /// A JSON object.
    pub attributes: Bytes,
}

/// Room for the text ids, payloads and attributes of a result. Each call fills it from its start.
#[repr(C)]
pub struct Buffer {
    pub data: *mut c_char,
    pub capacity: usize,
    /// Set by the call to the bytes that the result takes, whether or not they fit.
    pub needed: usize,
}

/// A description of an index.
#[repr(C)]
pub struct Info {
    /// Those that are live.
    pub rows: usize,
    pub dimensions: usize,
    pub shards: usize,
    /// 1 after a build or a compaction.
    pub parts: usize,
    /// Rows whose space a merge has yet to give back.
    pub deleted: usize,
    /// The size of all files.
    pub bytes: u64,
    /// "l2", "cosine" or "ip".
    pub metric: [c_char; 16],
    /// "rows" if the index numbered them, "numbers" or "text".
    pub ids: [c_char; 16],
    /// "none", "bytes" or "text".
    pub payloads: [c_char; 16],
}
