//! A borrowed matrix of rows or queries, and the checks that every vector must pass.

use crate::{Error, Result};

/// The largest magnitude of a value. Squared differences of such values, summed over the most
/// dimensions, still fit an f32.
pub(crate) const MAX_VALUE: f32 = 1e15;

/// Borrowed vectors: a flat slice with its dimensions, or a slice of arrays or of `Vec`s.
///
/// ```
/// use nearcut::Vectors;
///
/// let flat = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
/// assert_eq!(Vectors::new(&flat, 2).len(), 3);
/// assert_eq!(Vectors::from(&[[1.0, 2.0], [3.0, 4.0]]).dimensions(), 2);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Vectors<'a> {
    layout: Layout<'a>,
    dimensions: usize,
}

#[derive(Clone, Copy, Debug)]
enum Layout<'a> {
    Flat(&'a [f32]),
    Nested(&'a [Vec<f32>]),
}

impl<'a> Vectors<'a> {
    /// Rows of `dimensions` values, one after another. The call that uses them checks the shape.
    pub fn new(values: &'a [f32], dimensions: usize) -> Self {
        Self { layout: Layout::Flat(values), dimensions }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        match self.layout {
            Layout::Flat(values) => values.len().checked_div(self.dimensions).unwrap_or(0),
            Layout::Nested(rows) => rows.len(),
        }
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of values in a row.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    pub(crate) fn row(&self, row: usize) -> &'a [f32] {
        match self.layout {
            Layout::Flat(values) => &values[row * self.dimensions..][..self.dimensions],
            Layout::Nested(rows) => &rows[row],
        }
    }

    #[cfg(feature = "build")]
    pub(crate) fn as_flat(&self) -> Option<&'a [f32]> {
        match self.layout {
            Layout::Flat(values) => Some(values),
            Layout::Nested(_) => None,
        }
    }

    /// A copy that keeps a ragged last row, for `check` to refuse.
    #[cfg(feature = "build")]
    pub(crate) fn to_rows(self) -> Vec<Vec<f32>> {
        match self.layout {
            Layout::Flat(values) => values.chunks(self.dimensions.max(1)).map(Vec::from).collect(),
            Layout::Nested(rows) => rows.to_vec(),
        }
    }

    /// Refuses rows that are ragged, not of `dimensions` values, or not finite.
    pub(crate) fn check(&self, dimensions: usize) -> Result<()> {
        if let Layout::Flat(values) = self.layout {
            if self.dimensions != dimensions {
                return Err(Error::Dimensions { expected: dimensions, found: self.dimensions });
            }
            if !values.len().is_multiple_of(dimensions) {
                let problem = format!("{} values are not whole rows of {dimensions}", values.len());
                return Err(Error::argument("vectors", problem));
            }
        }
        (0..self.len()).try_for_each(|row| check_row(row, self.row(row), dimensions))
    }
}

/// Refuses a vector of the wrong length, or with a value that distances cannot be computed from.
pub(crate) fn check_row(row: usize, values: &[f32], dimensions: usize) -> Result<()> {
    if values.len() != dimensions {
        return Err(Error::Dimensions { expected: dimensions, found: values.len() });
    }
    let usable = |value: &f32| value.abs() <= MAX_VALUE;
    // A fold has no early exit, so it runs on vector registers.
    if values.iter().fold(true, |all, value| all & usable(value)) {
        return Ok(());
    }
    let column = values.iter().take_while(|value| usable(value)).count();
    let value = values[column];
    let problem = if value.is_finite() { "is past the limit of 1e15" } else { "is not finite" };
    Err(Error::Value { row, column, value, problem })
}

/// Refuses a vector that the f16 store would round to infinity.
#[cfg(feature = "build")]
pub(crate) fn check_f16_row(row: usize, values: &[f32]) -> Result<()> {
    let limit = half::f16::MAX.to_f32_const();
    let Some(column) = values.iter().position(|value| value.abs() > limit) else { return Ok(()) };
    Err(Error::Value {
        row,
        column,
        value: values[column],
        problem: "is too large for the f16 store",
    })
}

impl<'a, const D: usize> From<&'a [[f32; D]]> for Vectors<'a> {
    fn from(rows: &'a [[f32; D]]) -> Self {
        Self::new(rows.as_flattened(), D)
    }
}

impl<'a, const D: usize, const N: usize> From<&'a [[f32; D]; N]> for Vectors<'a> {
    fn from(rows: &'a [[f32; D]; N]) -> Self {
        rows.as_slice().into()
    }
}

impl<'a, const D: usize> From<&'a Vec<[f32; D]>> for Vectors<'a> {
    fn from(rows: &'a Vec<[f32; D]>) -> Self {
        rows.as_slice().into()
    }
}

impl<'a> From<&'a [Vec<f32>]> for Vectors<'a> {
    fn from(rows: &'a [Vec<f32>]) -> Self {
        Self { layout: Layout::Nested(rows), dimensions: rows.first().map_or(0, Vec::len) }
    }
}

impl<'a> From<&'a Vec<Vec<f32>>> for Vectors<'a> {
    fn from(rows: &'a Vec<Vec<f32>>) -> Self {
        rows.as_slice().into()
    }
}
