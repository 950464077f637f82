//! The values of one HDF5 dataset.

use std::ops::Range;

use hdf5_reader::{
    ByteOrder, Dataset, Datatype, H5Type, SliceInfo, SliceInfoElem, StringSize, VarLenKind,
};

use super::container::Values;
use crate::input::base::{
    Batch, Budget, Class, Datum, Element, Fault, Parsed, Part, ROUNDED, Remarks, check_finite,
    checked_dimensions, refuse, rows_per_batch, unreadable,
};
use crate::input::binary::Shape;

/// Labels that are read at a time.
const LABEL_ROWS: u64 = 1 << 16;
/// What the crate may keep of the heap in which strings of varying length lie.
const HEAP_CACHE_BYTES: u64 = 64 << 20;

pub(super) struct Vectors {
    dataset: Dataset,
    shape: Shape,
    next_row: u64,
}

impl Vectors {
    pub fn new(dataset: Dataset) -> Parsed<Self> {
        Ok(Self { shape: matrix_shape(&dataset)?, dataset, next_row: 0 })
    }
}

impl Part for Vectors {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        let Shape { rows, columns, element } = self.shape;
        // Wide values are held three times over, as bytes, while they are converted.
        let step = rows_per_batch(columns * element.size().div_ceil(2));
        let rows = self.next_row..rows.min(self.next_row + step as u64);
        if rows.is_empty() {
            return Ok(None);
        }
        let mut batch = Batch::of(columns, Vec::new());
        if element.decode(&read_rows(&self.dataset, element.size(), &rows)?, &mut batch.values) {
            remarks.note(ROUNDED);
        }
        check_finite(&batch.values, columns, rows.start)?;
        self.next_row = rows.end;
        Ok(Some(batch))
    }

    fn dimensions(&self) -> Option<usize> {
        Some(self.shape.columns)
    }
}

pub(super) fn element(dataset: &Dataset) -> Parsed<Element> {
    let (class, size, order) = match *dataset.dtype() {
        Datatype::FloatingPoint { size, byte_order } => {
            // The crate drops the float's layout. These are the bits of its exponent and mantissa.
            let message = dataset.raw_datatype().map_err(unreadable)?;
            match (size, message.get(13), message.get(15)) {
                (2, Some(5), Some(10)) | (4, Some(8), Some(23)) | (8, Some(11), Some(52)) => {
                    (Class::Float, size, byte_order)
                }
                (2, Some(8), Some(7)) => (Class::Brain, size, byte_order),
                _ => refuse!("its floats are not float16, bfloat16, float32 or float64"),
            }
        }
        Datatype::FixedPoint { size, signed, byte_order } => {
            (if signed { Class::Signed } else { Class::Unsigned }, size, byte_order)
        }
        Datatype::Opaque { size: 2, .. } => {
            refuse!("its values have no type; if they are bfloat16, save them as float32")
        }
        _ => refuse!("it does not hold floats or integers"),
    };
    match Element::new(class, size.into(), order == ByteOrder::BigEndian) {
        Some(element) => Ok(element),
        None => refuse!("its integers of {size} bytes are not read"),
    }
}

pub(super) fn is_text(dataset: &Dataset) -> bool {
    matches!(
        dataset.dtype(),
        Datatype::String { .. } | Datatype::VarLen { kind: VarLenKind::String, .. }
    )
}

pub(super) fn matrix_shape(dataset: &Dataset) -> Parsed<Shape> {
    let (&[rows, columns] | &[rows, 1, columns]) = dataset.shape() else {
        refuse!("its shape is {:?}, but vectors need (rows, dimensions)", dataset.shape());
    };
    Ok(Shape { rows, element: element(dataset)?, columns: checked_dimensions(columns)? })
}

pub(super) fn values(dataset: Dataset, budget: Budget) -> Parsed<Values> {
    let (rows, size) = (dataset.shape()[0], dataset.raw_element_size().map_err(unreadable)?);
    let is_fixed = matches!(dataset.dtype(), Datatype::String { size: StringSize::Fixed(_), .. });
    if is_text(&dataset) && (is_fixed || size != 16) {
        // The crate reads these only all at once.
        budget.check(rows.saturating_mul(2 * size as u64 + 48), "reading its strings")?;
        let strings = dataset.read_strings().map_err(unreadable)?;
        return Ok(Box::new(strings.into_iter().map(|text| Ok(Datum::text(text)))));
    }
    let element = if is_text(&dataset) { None } else { Some(element(&dataset)?) };
    let (mut items, mut used, mut row, mut heap) = (Vec::new(), 0, 0, 0);
    let mut next = move || {
        if used == items.len() {
            (items, used) = (read_rows(&dataset, size, &(row..rows.min(row + LABEL_ROWS)))?, 0);
        }
        let item = items.get(used..used + size).ok_or_else(|| unreadable("rows are missing"))?;
        (used, row) = (used + size, row + 1);
        if let Some(element) = element {
            return Ok(element.datum(item));
        }
        let bytes = dataset.resolve_vlen_reference_bytes(item, 1).map_err(unreadable)?;
        heap += bytes.len() as u64;
        if heap > budget.limit() {
            budget.check(HEAP_CACHE_BYTES, "reading its strings")?;
        }
        match String::from_utf8(bytes) {
            Ok(text) => Ok(Datum::text(text)),
            Err(_) => refuse!("row {} (counted from 0) is not UTF-8", row - 1),
        }
    };
    Ok(Box::new((0..rows).map(move |_| next())))
}

/// The stored bytes of some rows, whose items are of `size` bytes.
pub(super) fn read_rows(dataset: &Dataset, size: usize, rows: &Range<u64>) -> Parsed<Vec<u8>> {
    fn read<const N: usize>(dataset: &Dataset, slice: &SliceInfo) -> Parsed<Vec<u8>> {
        let items =
            dataset.read_slice::<Stored<N>>(slice).map_err(|error| match error.to_string() {
                text if text.contains("filter id") => Fault::Problem(format!(
                    "{text}, such as Blosc's; load it with h5py and hdf5plugin, and save it with \
                     compression=\"gzip\" or as .npy"
                )),
                text => unreadable(text),
            })?;
        let items = items.as_slice().ok_or_else(|| unreadable("rows are not contiguous"))?;
        Ok(items.iter().map(|item| item.0).collect::<Vec<_>>().into_flattened())
    }
    let mut slice = SliceInfo::all(dataset.ndim());
    slice.selections[0] = SliceInfoElem::Slice { start: rows.start, end: rows.end, step: 1 };
    match size {
        1 => read::<1>(dataset, &slice),
        2 => read::<2>(dataset, &slice),
        4 => read::<4>(dataset, &slice),
        8 => read::<8>(dataset, &slice),
        _ => read::<16>(dataset, &slice),
    }
}

/// An element as it is stored. The crate has no `f16`, and this way all formats convert alike.
#[derive(Clone)]
#[repr(transparent)]
struct Stored<const N: usize>([u8; N]);

impl<const N: usize> H5Type for Stored<N> {
    fn hdf5_type() -> Datatype {
        Datatype::Opaque { size: N as u32, tag: String::new() }
    }

    fn from_bytes(bytes: &[u8], _: &Datatype) -> hdf5_reader::error::Result<Self> {
        let short = || hdf5_reader::error::Error::InvalidData("an element is cut short".into());
        bytes.first_chunk().map(|&item| Self(item)).ok_or_else(short)
    }

    fn element_size(_: &Datatype) -> usize {
        N
    }

    fn native_copy_compatible(_: &Datatype) -> bool {
        true
    }
}
