//! The build's large arrays.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::path::Path;

use memmap2::MmapMut;
use zerocopy::{FromBytes, IntoBytes};

use super::mapping;
use crate::{Error, Result};

/// An array on huge pages, or in a spill file. The build reads its arrays at random, and with small
/// pages most of those reads also miss the TLB.
pub(crate) struct Buffer<T> {
    memory: MmapMut,
    length: usize,
    values: PhantomData<T>,
}

impl<T: FromBytes + IntoBytes> Buffer<T> {
    pub fn zeroed(length: usize) -> Result<Self> {
        let bytes = length.saturating_mul(size_of::<T>()).max(1);
        let memory = mapping::anonymous(bytes).map_err(Error::io(Path::new("build memory")))?;
        Ok(Self { memory, length, values: PhantomData })
    }

    pub(super) fn of(memory: MmapMut) -> Self {
        Self { length: memory.len() / size_of::<T>(), memory, values: PhantomData }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the mapping is page-aligned and holds `length` values, and the constructors admit
        // only types for which any bytes are valid.
        unsafe { std::slice::from_raw_parts(self.memory.as_ptr().cast(), self.length) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `self` is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.memory.as_mut_ptr().cast(), self.length) }
    }
}
