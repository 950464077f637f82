//! Mapped files, and slices of them that need no lifetime.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::{Deref, Range};
use std::ptr::NonNull;
use std::sync::Arc;

use memmap2::{Mmap, MmapMut};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::named::named_enum;

named_enum! {
    /// How a reader gets at the bytes of an index.
    #[derive(Default)]
    pub enum Access as "access" {
        /// Map the files and ask for huge pages. For an index that is, or will soon be, in the page cache.
        /// On Linux, one that proves too large for it goes on as `Cold`.
        #[default]
        Warm = 1 "warm",
        /// Map the files and read only the pages that queries touch. For an index that is on disk.
        Cold = 2 "cold",
        /// Like `Warm`, but opening reads every page, so that no query waits for the disk.
        Prefault = 3 "prefault",
        /// Like `Prefault`, and the pages stay in memory. Unix only; needs a high enough `ulimit -l`.
        Lock = 4 "lock",
        /// Read the files into private memory. Nothing that happens to them afterwards affects the reader.
        Copy = 5 "copy",
    }
}

/// Zeroed private memory, on huge pages where the system has them.
pub(super) fn anonymous(length: usize) -> io::Result<MmapMut> {
    let memory = MmapMut::map_anon(length)?;
    // Advice is a hint: a kernel without huge pages refuses it and works all the same.
    #[cfg(target_os = "linux")]
    let _ = memory.advise(memmap2::Advice::HugePage);
    Ok(memory)
}

/// "Cannot allocate memory" is also Linux's answer to one mapping too many.
fn explained(error: io::Error) -> io::Error {
    if !cfg!(target_os = "linux") || error.kind() != io::ErrorKind::OutOfMemory {
        return error;
    }
    let causes = "memory or address space has run out, or the process has all the mappings that \
                  vm.max_map_count allows, 65,530 by default; each shard takes one, so raise that \
                  with sysctl, or use fewer shards";
    io::Error::new(error.kind(), format!("{error}: {causes}"))
}

pub(super) fn map(mut file: &File, length: usize, access: Access) -> io::Result<Arc<Mmap>> {
    if access == Access::Copy {
        let mut memory = anonymous(length).map_err(explained)?;
        file.rewind()?;
        file.read_exact(&mut memory)?;
        return memory.make_read_only().map(Arc::new);
    }
    // SAFETY: segments are never changed once published: a rebuild writes new files and unlinks the
    // old. Another program that changes one in place breaks that, which the documentation forbids.
    let map = unsafe { memmap2::MmapOptions::new().len(length).map(file) }.map_err(explained)?;
    match access {
        Access::Cold => fault_sparingly(&map),
        #[cfg(target_os = "linux")]
        _ => drop(map.advise(memmap2::Advice::HugePage)),
        #[cfg(not(target_os = "linux"))]
        _ => {}
    }
    match access {
        Access::Prefault => {
            const PAGE: usize = 4096;
            std::hint::black_box(map.iter().step_by(PAGE).fold(0, |all, byte| all ^ byte));
        }
        #[cfg(unix)]
        Access::Lock => map.lock().map_err(|error| {
            io::Error::new(
                error.kind(),
                format!("cannot lock it in memory (see ulimit -l): {error}"),
            )
        })?,
        #[cfg(not(unix))]
        Access::Lock => return Err(io::Error::other("locking in memory needs Unix")),
        _ => {}
    }
    Ok(Arc::new(map))
}

pub(super) fn fault_sparingly(map: &Mmap) {
    #[cfg(unix)]
    let _ = map.advise(memmap2::Advice::Random);
    #[cfg(target_os = "linux")]
    let _ = map.advise(memmap2::Advice::NoHugePage);
    let _ = map;
}

/// A user's file, for a format whose reader needs all of it in view.
#[cfg(feature = "arrow")]
pub(crate) fn map_input(file: &File) -> io::Result<Mmap> {
    // SAFETY: as for segments, the documentation forbids changing the file while it is read.
    unsafe { Mmap::map(file) }
}

/// Turns off read-ahead, which would fetch far more of a cold file than its header.
pub(super) fn read_sparingly(file: &File) {
    #[cfg(target_os = "linux")]
    let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::Random);
    let _ = file;
}

/// A slice that keeps its owner alive, and costs nothing to dereference.
#[derive(Clone)]
pub(crate) struct Shared<T> {
    slice: NonNull<[T]>,
    _owner: Option<Arc<dyn Send + Sync>>,
}

// SAFETY: this is a `&[T]` into memory that the shared owner never changes or moves.
unsafe impl<T: Sync> Send for Shared<T> {}
// SAFETY: as above.
unsafe impl<T: Sync> Sync for Shared<T> {}

impl<T: FromBytes + Immutable + IntoBytes> Shared<T> {
    /// `None` unless `range` is inside the map, aligned, and a whole number of values.
    pub(super) fn mapped(map: &Arc<Mmap>, range: Range<usize>) -> Option<Self> {
        let slice = <[T]>::ref_from_bytes(map.get(range)?).ok()?.into();
        Some(Self { slice, _owner: Some(map.clone()) })
    }
}

impl<T> Shared<T> {
    /// Some of the values, with the same owner.
    pub fn slice(&self, range: Range<usize>) -> Option<Self> {
        Some(Self { slice: self.get(range)?.into(), _owner: self._owner.clone() })
    }
}

impl<T: Send + Sync + 'static> From<Vec<T>> for Shared<T> {
    fn from(values: Vec<T>) -> Self {
        let owner = Arc::new(values);
        Self { slice: owner.as_slice().into(), _owner: Some(owner) }
    }
}

impl<T> Default for Shared<T> {
    fn default() -> Self {
        Self { slice: NonNull::slice_from_raw_parts(NonNull::dangling(), 0), _owner: None }
    }
}

impl<T> Deref for Shared<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the slice is empty, or was borrowed from the owner, which `self` keeps alive.
        unsafe { self.slice.as_ref() }
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn a_mapping_that_the_system_has_no_room_for_names_the_limit_on_their_number() {
        let error = map(&tempfile::tempfile().unwrap(), 1 << 60, Access::Warm).unwrap_err();
        assert!(error.to_string().contains("vm.max_map_count"), "{error}");
    }
}
