//! safetensors: the length of a JSON header, the header, and then each tensor's bytes.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use safetensors::Dtype;
use safetensors::tensor::Metadata;

use super::container::{self, Array, Container, Values};
use super::labelled::Labelled;
use super::window::Window;
use crate::input::base::{
    Class, Element, Options, Parsed, Part, Remarks, Stream, checked_dimensions, refuse, unreadable,
};
use crate::input::binary::{Item, List, Matrix, Shape};
use crate::input::columns::Content;

/// The format's own limit.
const MAX_HEADER_BYTES: u64 = 100_000_000;

struct Tensors {
    file: Arc<File>,
    /// Where the tensors' offsets count from.
    start: u64,
    metadata: Metadata,
    arrays: Vec<Array>,
}

pub(crate) fn open(stream: Stream, options: &Options, remarks: &mut Remarks) -> Parsed<Labelled> {
    let (file, length) = stream.into_file()?;
    let file = Arc::new(file);
    let (mut bytes, mut prefix) = (Window { file: file.clone(), range: 0..length }, [0; 8]);
    bytes.read_exact(&mut prefix)?;
    let header_bytes = u64::from_le_bytes(prefix);
    if header_bytes > MAX_HEADER_BYTES.min(length) {
        refuse!(
            "the header claims {header_bytes} bytes: the file is cut short, or not safetensors"
        );
    }
    options.budget().check(4 * header_bytes, "the header")?;
    let mut header = vec![0; header_bytes as usize];
    bytes.read_exact(&mut header)?;
    let metadata: Metadata = serde_json::from_slice(&header).map_err(unreadable)?;
    let (start, declared) = (bytes.range.start, metadata.data_len() as u64);
    if length - start != declared {
        let cause = if length - start < declared { "is cut short" } else { "has data after them" };
        refuse!("the header lists {declared} bytes of tensors, but the file {cause}");
    }
    let describe = |name: String| {
        let tensor = metadata.info(&name)?;
        let content = if element(tensor.dtype).is_ok() { Content::Numbers } else { Content::Other };
        Some(Array { name, shape: tensor.shape.iter().map(|&axis| axis as u64).collect(), content })
    };
    let arrays = metadata.offset_keys().into_iter().filter_map(describe).collect();
    container::open(&Tensors { file, start, metadata, arrays }, options, remarks)
}

fn element(dtype: Dtype) -> Parsed<Element> {
    let class = match dtype {
        Dtype::F16 | Dtype::F32 | Dtype::F64 => Some(Class::Float),
        Dtype::BF16 => Some(Class::Brain),
        Dtype::I8 | Dtype::I16 | Dtype::I32 | Dtype::I64 => Some(Class::Signed),
        Dtype::BOOL | Dtype::U8 | Dtype::U16 | Dtype::U32 | Dtype::U64 => Some(Class::Unsigned),
        _ => None,
    };
    match class.and_then(|class| Element::new(class, dtype.bitsize() / 8, false)) {
        Some(element) => Ok(element),
        None => refuse!("the type {dtype} is not read; save it as F32, F16 or BF16"),
    }
}

impl Tensors {
    fn stream(&self, array: &Array) -> Parsed<(Stream, Dtype)> {
        let tensor = self.metadata.info(&array.name).ok_or_else(|| unreadable("no such tensor"))?;
        let (from, to) = tensor.data_offsets;
        let range = self.start + from as u64..self.start + to as u64;
        Ok((Stream::of(Window { file: self.file.clone(), range })?, tensor.dtype))
    }
}

impl Container for Tensors {
    fn arrays(&self) -> &[Array] {
        &self.arrays
    }

    fn vectors(&self, array: &Array, _: &mut Remarks) -> Parsed<Box<dyn Part>> {
        let (stream, dtype) = self.stream(array)?;
        let (rows, columns) = match array.shape[..] {
            [columns] => (1, columns),
            [rows, columns] | [rows, 1, columns] => (rows, columns),
            _ => refuse!("its shape is {:?}, but vectors need (rows, dimensions)", array.shape),
        };
        let shape = Shape { rows, columns: checked_dimensions(columns)?, element: element(dtype)? };
        Ok(Box::new(Matrix::new(stream, 0, shape, false)?))
    }

    fn values(&self, array: &Array) -> Parsed<Values> {
        let (stream, dtype) = self.stream(array)?;
        let item = if dtype == Dtype::BOOL { Item::Boolean } else { Item::Number(element(dtype)?) };
        Ok(Box::new(List::new(stream, item, array.shape[0])))
    }
}
