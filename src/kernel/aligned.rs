//! A buffer that starts on a cache line, so that no wide load from it spans two.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use super::LINE;

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C, align(64))]
struct Line([u8; LINE]);

#[derive(Clone, Debug, Default)]
pub(crate) struct Aligned<T> {
    lines: Vec<Line>,
    length: usize,
    values: PhantomData<T>,
}

impl<T: FromBytes + IntoBytes + Immutable + Copy> Aligned<T> {
    /// Makes it `length` zeros.
    pub fn reset(&mut self, length: usize) {
        self.lines.clear();
        self.lines.resize((length * size_of::<T>()).div_ceil(LINE), Line::new_zeroed());
        self.length = length;
    }

    pub fn assign(&mut self, values: &[T]) {
        if self.length != values.len() {
            self.reset(values.len());
        }
        self.copy_from_slice(values);
    }
}

impl<T: FromBytes + IntoBytes + Immutable + Copy + Default> From<Vec<T>> for Aligned<T> {
    fn from(values: Vec<T>) -> Self {
        let mut aligned = Self::default();
        aligned.assign(&values);
        aligned
    }
}

impl<T: FromBytes> Deref for Aligned<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `reset` made the lines long enough, any bytes are a `T`, and none is aligned past a line.
        unsafe { std::slice::from_raw_parts(self.lines.as_ptr().cast(), self.length) }
    }
}

impl<T: FromBytes + IntoBytes> DerefMut for Aligned<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as above, and a `T` has no padding to leave in the lines.
        unsafe { std::slice::from_raw_parts_mut(self.lines.as_mut_ptr().cast(), self.length) }
    }
}
