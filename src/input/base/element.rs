//! The number types of binary files, and their conversion to `f32` and to ids.

use half::slice::{HalfBitsSliceExt, HalfFloatSliceExt};
use half::{bf16, f16};

use super::datum::Datum;
use super::fault::{Parsed, refuse};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Float,
    /// bfloat16: the upper half of an `f32`.
    Brain,
    Signed,
    Unsigned,
}

/// A number type: a float of 2, 4 or 8 bytes, or an integer of 1, 2, 4 or 8.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Element {
    class: Class,
    size: usize,
    big_endian: bool,
}

impl Element {
    pub const F32: Self = Self::little(Class::Float, 4);
    pub const F16: Self = Self::little(Class::Float, 2);
    pub const BF16: Self = Self::little(Class::Brain, 2);
    pub const U8: Self = Self::little(Class::Unsigned, 1);
    pub const I8: Self = Self::little(Class::Signed, 1);
    pub const I32: Self = Self::little(Class::Signed, 4);

    const fn little(class: Class, size: usize) -> Self {
        Self { class, size, big_endian: false }
    }

    pub fn new(class: Class, size: usize, big_endian: bool) -> Option<Self> {
        let known = match class {
            Class::Float => matches!(size, 2 | 4 | 8),
            Class::Brain => size == 2,
            Class::Signed | Class::Unsigned => matches!(size, 1 | 2 | 4 | 8),
        };
        known.then_some(Self { class, size, big_endian })
    }

    pub fn size(self) -> usize {
        self.size
    }

    pub fn is_whole(self) -> bool {
        matches!(self.class, Class::Signed | Class::Unsigned)
    }

    /// Whether the bytes are already this machine's `f32`.
    pub fn is_native_f32(self) -> bool {
        self == Self { big_endian: cfg!(target_endian = "big"), ..Self::F32 }
    }

    /// Appends the values as `f32`, and returns whether that rounded any of them.
    pub fn decode(self, bytes: &[u8], values: &mut Vec<f32>) -> bool {
        let mut rounded = false;
        // A loop for each type and byte order, so that each one vectorises.
        macro_rules! convert {
            ($type:ty, $into:expr, $each:expr) => {{
                let items = bytes.as_chunks().0.iter();
                if self.big_endian {
                    $into.extend(items.map(|&item| <$type>::from_be_bytes(item)).map($each))
                } else {
                    $into.extend(items.map(|&item| <$type>::from_le_bytes(item)).map($each))
                }
            }};
        }
        macro_rules! narrow {
            ($type:ty) => {
                convert!($type, values, |wide| {
                    rounded |= wide as f32 as $type != wide;
                    wide as f32
                })
            };
        }
        match (self.class, self.size) {
            (Class::Float, 2) => {
                let mut bits = Vec::<u16>::new();
                convert!(u16, bits, std::convert::identity);
                let start = values.len();
                values.resize(start + bits.len(), 0.0);
                bits.reinterpret_cast::<f16>().convert_to_f32_slice(&mut values[start..]);
            }
            (Class::Brain, _) => convert!(u16, values, |bits| bf16::from_bits(bits).to_f32()),
            (Class::Float, 4) => convert!(f32, values, std::convert::identity),
            (Class::Float, _) => narrow!(f64),
            (Class::Signed, 1) => convert!(i8, values, f32::from),
            (Class::Signed, 2) => convert!(i16, values, f32::from),
            (Class::Signed, 4) => narrow!(i32),
            (Class::Signed, _) => narrow!(i64),
            (Class::Unsigned, 1) => convert!(u8, values, f32::from),
            (Class::Unsigned, 2) => convert!(u16, values, f32::from),
            (Class::Unsigned, 4) => narrow!(u32),
            (Class::Unsigned, _) => narrow!(u64),
        }
        rounded
    }

    /// One value, with nothing rounded.
    pub fn datum(self, item: &[u8]) -> Datum {
        match (self.is_whole(), self.size) {
            (true, _) => Datum::Whole(self.bits(item)),
            (false, 8) => Datum::Other(f64::from_bits(self.bits(item) as u64).into()),
            (false, _) => {
                let mut value = Vec::new();
                self.decode(item, &mut value);
                Datum::Single(value.first().copied().unwrap_or(f32::NAN))
            }
        }
    }

    /// The values as integers wide enough for every type. Floats are refused.
    pub fn integers(self, bytes: &[u8]) -> Parsed<impl Iterator<Item = i128>> {
        if !self.is_whole() {
            refuse!("holds floating-point numbers, but ids are integers");
        }
        Ok(bytes.chunks_exact(self.size).map(move |item| self.bits(item)))
    }

    fn bits(self, item: &[u8]) -> i128 {
        let push = |bits: i128, &byte: &u8| bits << 8 | i128::from(byte);
        let bits = match self.big_endian {
            true => item.iter().fold(0, push),
            false => item.iter().rev().fold(0, push),
        };
        let spare = 128 - 8 * self.size;
        if self.class == Class::Signed { bits << spare >> spare } else { bits }
    }
}

/// The note for a file whose values [`Element::decode`] had to round.
pub(crate) const ROUNDED: &str = "values were rounded to 32-bit floats, about 7 significant digits";

/// Refuses NaN and infinity. `first_row` is the file's row that `values` starts with.
pub(crate) fn check_finite(values: &[f32], dimensions: usize, first_row: u64) -> Parsed<()> {
    // No early exit, so that the usual case vectorises.
    if values.iter().fold(true, |all, value| all & value.is_finite()) {
        return Ok(());
    }
    let at = values.iter().take_while(|value| value.is_finite()).count();
    let (row, column) = (first_row + (at / dimensions) as u64, at % dimensions);
    let what = if values[at].is_nan() { "NaN" } else { "infinite, or too large for f32" };
    refuse!("row {row}, column {column} (counted from 0) is {what}")
}
