//! The number types that rows are kept in.

use half::f16;

/// The type of a row's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    F32,
    F16,
    U8,
    I8,
}

impl Element {
    #[inline]
    pub fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::F16 => 2,
            Self::U8 | Self::I8 => 1,
        }
    }
}

/// An [`Element`] as a type, so that each kernel is compiled once for each.
pub(super) trait Value {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    const ELEMENT: Element;

    /// Value `index` of a little-endian row.
    fn read(row: &[u8], index: usize) -> f32;
}

macro_rules! value {
    ($type:ty, $element:ident) => {
        impl Value for $type {
            #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
            const ELEMENT: Element = Element::$element;

            #[inline(always)]
            fn read(row: &[u8], index: usize) -> f32 {
                <$type>::from_le_bytes(row.as_chunks().0[index]).into()
            }
        }
    };
}

value!(f32, F32);
value!(f16, F16);
value!(u8, U8);
value!(i8, I8);
