//! Vectors to codes, and a query made ready to score them.
//!
//! A code is a vector's offset from the centre of the data, rotated or projected, with each
//! dimension rounded to 4 or 7 bits. Its two factors make the estimate exact for a query at the
//! vector itself, so the error shrinks with the distance (as in RaBitQ, Gao and Long, 2024).

#[cfg(feature = "build")]
mod encode;
mod product;
mod scorer;
mod stored;
mod transform;

#[cfg(feature = "build")]
pub(crate) use encode::Encoder;
pub(crate) use product::CodeProduct;
pub(crate) use scorer::{CommonScale, Estimator, Scorer};
pub(crate) use stored::{Stored, normalize};
pub(crate) use transform::{Basis, Transform};

use crate::Result;
use crate::format::{CodeHeader, CodeKind, Section, Shape, Storage};
use crate::kernel::{FACTOR_BYTES, PROJECTION_STEP, Simd};
use crate::storage::{SegmentFile, Shared};

/// Twice what the widest code needs to mix all its dimensions.
const MAX_PASSES: u32 = 40;

/// How an index's vectors are written: in full, and as the codes that the beam scores.
#[derive(Clone)]
pub(crate) struct Codec {
    pub stored: Stored,
    pub code_bytes: usize,
    /// `None` if the beam scores the stored vectors.
    pub quantizer: Option<Quantizer>,
}

#[derive(Clone)]
pub(crate) struct Quantizer {
    pub nibbles: bool,
    pub centre: Shared<f32>,
    pub transform: Transform,
    /// Under the inner product, queries are scaled to this length so that centring helps them too.
    pub query_length: f32,
}

/// The dimensions that a code has room for.
pub(crate) fn code_width(nibbles: bool, code_bytes: usize) -> usize {
    (code_bytes - FACTOR_BYTES) << usize::from(nibbles)
}

impl Quantizer {
    /// Levels run from 0 to twice this, and stand for their difference from it.
    fn middle_level(&self) -> f32 {
        if self.nibbles { 7.5 } else { 63.5 }
    }

    fn open(router: &SegmentFile, shape: &Shape) -> Result<Self> {
        let nibbles = shape.codes == CodeKind::Nibbles;
        let width = code_width(nibbles, shape.code_bytes);
        let header = router.table::<CodeHeader>(Section::CodeHeader, 1, 1)?[0];
        let basis = match header.passes {
            0 => {
                let columns = shape.dimensions.next_multiple_of(PROJECTION_STEP);
                Basis::Projection(router.table(Section::Projection, width, columns)?)
            }
            passes if passes <= MAX_PASSES && width >= shape.dimensions => {
                Basis::Rotation { passes, signs: router.table(Section::Signs, width / 2, 1)? }
            }
            passes => {
                let problem = format!("{passes} passes over {width} dimensions are not a rotation");
                return Err(router.container.corrupt("code header", problem));
            }
        };
        Ok(Self {
            nibbles,
            centre: router.table(Section::Centre, shape.dimensions, 1)?,
            transform: Transform { basis, width, gain: header.gain },
            query_length: header.query_length,
        })
    }
}

impl Codec {
    pub fn open(router: &SegmentFile, shape: &Shape, simd: Simd) -> Result<Self> {
        let &Shape { metric, storage, dimensions, code_bytes, .. } = shape;
        let ranges = match storage {
            Storage::ScaledI8 => router.table(Section::Ranges, 2, dimensions)?,
            _ => Shared::default(),
        };
        let quantizer = (shape.codes != CodeKind::Stored).then(|| Quantizer::open(router, shape));
        let stored = Stored { simd, metric, storage, dimensions, ranges };
        Ok(Self { stored, code_bytes, quantizer: quantizer.transpose()? })
    }
}

#[cfg(feature = "build")]
impl Codec {
    pub fn kind(&self) -> CodeKind {
        match &self.quantizer {
            None => CodeKind::Stored,
            Some(quantizer) if quantizer.nibbles => CodeKind::Nibbles,
            Some(_) => CodeKind::Bytes,
        }
    }

    /// Writes what [`open`](Self::open) reads.
    pub fn write(&self, router: &mut crate::storage::FileWriter) -> Result<()> {
        if self.stored.storage == Storage::ScaledI8 {
            router.section(Section::Ranges, &self.stored.ranges)?;
        }
        let Some(Quantizer { centre, transform, query_length, .. }) = &self.quantizer else {
            return Ok(());
        };
        let passes = match &transform.basis {
            Basis::Rotation { passes, signs } => {
                router.section(Section::Signs, signs).map(|()| *passes)
            }
            Basis::Projection(matrix) => router.section(Section::Projection, matrix).map(|()| 0),
        }?;
        let header =
            CodeHeader { passes, gain: transform.gain, query_length: *query_length, reserved: 0 };
        router.section(Section::CodeHeader, &[header])?;
        router.section(Section::Centre, centre)
    }
}
