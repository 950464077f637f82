//! The rows being indexed.

use rayon::prelude::*;

use crate::Result;
use crate::kernel::{Element, Simd, prefetch_all};
use crate::quantize::normalize;
use crate::storage::Buffer;

pub(crate) enum RowBytes<'a> {
    Borrowed(&'a [u8]),
    Owned(Buffer<u8>),
}

/// A matrix of rows as they were given, and the point that stands for each in clustering.
pub(crate) struct Points<'a> {
    pub simd: Simd,
    pub dimensions: usize,
    pub element: Element,
    bytes: RowBytes<'a>,
    /// What takes each row to its point, if they differ.
    scales: Option<Buffer<f32>>,
}

impl<'a> Points<'a> {
    pub fn new(simd: Simd, dimensions: usize, element: Element, bytes: RowBytes<'a>) -> Self {
        Self { simd, dimensions, element, bytes, scales: None }
    }

    /// The same rows, with each one's point at the length that `new_length` gives for its own.
    pub fn rescaled(mut self, new_length: impl Fn(f32) -> f32 + Sync) -> Result<Self> {
        let mut scales = Buffer::zeroed(self.len())?;
        scales.par_iter_mut().enumerate().for_each_init(
            || vec![0.0; self.dimensions],
            |values, (row, scale): (usize, &mut f32)| {
                self.given(row as u32, values);
                let length = normalize(self.simd, values);
                *scale =
                    if length > 0.0 { (new_length(length) / length).min(f32::MAX) } else { 0.0 };
            },
        );
        self.scales = Some(scales);
        Ok(self)
    }

    /// The same rows, each its own point.
    pub fn as_given(&self) -> Points<'_> {
        Points::new(self.simd, self.dimensions, self.element, RowBytes::Borrowed(self.bytes()))
    }

    pub fn len(&self) -> usize {
        self.bytes().len() / self.row_bytes()
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        match &self.bytes {
            RowBytes::Borrowed(bytes) => bytes,
            RowBytes::Owned(bytes) => bytes,
        }
    }

    #[inline(always)]
    pub fn row_bytes(&self) -> usize {
        self.dimensions * self.element.bytes()
    }

    #[inline(always)]
    pub fn row(&self, row: u32) -> &[u8] {
        &self.bytes()[row as usize * self.row_bytes()..][..self.row_bytes()]
    }

    /// A row's values as they were given.
    #[inline(always)]
    pub fn given(&self, row: u32, out: &mut [f32]) {
        self.simd.widen(self.element, self.row(row), out);
    }

    #[inline(always)]
    pub fn point(&self, row: u32, out: &mut [f32]) {
        self.given(row, out);
        if let Some(scales) = &self.scales {
            let scale = scales[row as usize];
            out.iter_mut().for_each(|value| *value *= scale);
        }
    }

    /// Writes a point less `origin`, and returns its squared length.
    #[inline(always)]
    pub fn offset(&self, row: u32, origin: &[f32], out: &mut [f32]) -> f32 {
        let scale = self.scales.as_ref().map_or(1.0, |scales| scales[row as usize]);
        self.simd.offset((self.element, self.row(row), scale), origin, out)
    }

    /// The rows to have in flight, to keep the memory busy.
    #[inline(always)]
    fn ahead(&self) -> usize {
        match self.row_bytes() {
            ..=256 => 8,
            257..=1024 => 4,
            _ => 1,
        }
    }

    #[inline(always)]
    fn prefetch(&self, &row: &u32) {
        prefetch_all(self.row(row));
        self.scales.iter().for_each(|scales| crate::kernel::prefetch(&scales[row as usize]));
    }

    /// Asks for the rows that [`prefetch_ahead`](Self::prefetch_ahead) is too late for.
    #[inline(always)]
    pub fn prefetch_first(&self, rows: &[u32]) {
        rows.iter().take(self.ahead()).for_each(|row| self.prefetch(row));
    }

    /// Asks for the row a little after `at` in `rows`.
    #[inline(always)]
    pub fn prefetch_ahead(&self, rows: &[u32], at: usize) {
        rows.get(at + self.ahead()).into_iter().for_each(|row| self.prefetch(row));
    }

    /// The points of `rows`, one after another.
    #[inline(always)]
    pub fn gather(&self, rows: &[u32], out: &mut Vec<f32>) {
        out.resize(rows.len() * self.dimensions, 0.0);
        for (at, (&row, point)) in
            rows.iter().zip(out.chunks_exact_mut(self.dimensions)).enumerate()
        {
            self.prefetch_ahead(rows, at);
            self.point(row, point);
        }
    }
}
