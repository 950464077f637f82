//! NumPy's `.npy`, versions 1 to 3: a Python dictionary that describes the array, then its bytes.

use std::io::Read;

use super::list::{Item, List};
use super::matrix::{Matrix, Shape};
use crate::input::base::{
    Class, Element, Fault, Parsed, Remarks, Stream, checked_dimensions, refuse, shown,
};

/// NumPy itself refuses headers over 10,000 bytes; only record arrays need long ones.
const MAX_HEADER_BYTES: usize = 1 << 16;

pub(crate) struct Header {
    /// The element type as NumPy spells it, such as `<f4`.
    descr: String,
    pub by_column: bool,
    pub shape: Vec<u64>,
    /// The bytes before the array.
    length: u64,
}

pub(crate) fn open(mut stream: Stream, remarks: &mut Remarks) -> Parsed<Matrix> {
    let header = Header::read(&mut stream)?;
    let element = header.element()?;
    if element == Element::BF16 {
        remarks.note("read the values as bfloat16, which NumPy saves as two bytes of no type");
    }
    let (rows, columns) = match header.shape[..] {
        [columns] => (1, columns),
        // Stacking a model's outputs of shape (1, d) leaves the middle axis.
        [rows, columns] | [rows, 1, columns] => (rows, columns),
        _ => refuse!("the array has shape {:?}, but vectors need (rows, dimensions)", header.shape),
    };
    let shape = Shape { rows, columns: checked_dimensions(columns)?, element };
    Matrix::new(stream, header.length, shape, header.by_column)
}

/// The values of an array of one axis.
pub(crate) fn open_list(mut stream: Stream) -> Parsed<List> {
    let header = Header::read(&mut stream)?;
    let ([count] | [count, 1] | [1, count]) = header.shape[..] else {
        refuse!("the array has shape {:?}, but a list has one axis", header.shape);
    };
    Ok(List::new(stream, header.item()?, count))
}

impl Header {
    pub fn read(stream: &mut Stream) -> Parsed<Self> {
        if !stream.head.starts_with(b"\x93NUMPY") {
            refuse!("not a .npy file: it does not start as numpy.save writes one");
        }
        let mut start = [0; 8];
        stream.read_exact(&mut start)?;
        let width = match start[6] {
            1 => 2,
            2 | 3 => 4,
            version => refuse!(".npy version {version} is unknown; versions 1 to 3 are read"),
        };
        let mut length = [0; 4];
        stream.read_exact(&mut length[..width])?;
        let length = u32::from_le_bytes(length) as usize;
        if length > MAX_HEADER_BYTES {
            refuse!("the header claims {length} bytes; the limit is {MAX_HEADER_BYTES}");
        }
        let mut text = vec![0; length];
        stream.read_exact(&mut text)?;
        let text = String::from_utf8_lossy(&text);
        if value_of(&text, "descr").is_some_and(|descr| descr.starts_with('[')) {
            refuse!("the array has named fields; save the field of vectors as an array of its own");
        }
        Self::parse(&text, (start.len() + width + length) as u64)
            .ok_or_else(|| Fault::Problem(format!("the header is damaged: {}", shown(&text))))
    }

    fn parse(text: &str, length: u64) -> Option<Self> {
        let descr = value_of(text, "descr")?.strip_prefix(['\'', '"'])?.split_once(['\'', '"'])?.0;
        let by_column = match value_of(text, "fortran_order")? {
            order if order.starts_with("True") => true,
            order if order.starts_with("False") => false,
            _ => return None,
        };
        let axes = value_of(text, "shape")?.strip_prefix('(')?.split_once(')')?.0;
        let axes = axes.split(',').map(str::trim).filter(|axis| !axis.is_empty());
        // Python 2 wrote long integers with an L.
        let shape = axes.map(|axis| axis.trim_end_matches('L').parse().ok());
        let shape = shape.collect::<Option<_>>()?;
        Some(Self { descr: descr.to_owned(), by_column, shape, length })
    }

    /// The type's letter, its count (bytes, or characters for strings) and whether it is big-endian.
    fn dtype(&self) -> (char, usize, bool) {
        let mut rest = self.descr.trim_start_matches(['<', '>', '|', '=']).chars();
        let letter = rest.next().unwrap_or('?');
        (letter, rest.as_str().parse().unwrap_or(0), self.descr.starts_with('>'))
    }

    pub fn item(&self) -> Parsed<Item> {
        Ok(match self.dtype() {
            ('U', characters @ 1.., big_endian) => Item::Utf32 { characters, big_endian },
            ('S', bytes @ 1.., _) => Item::Utf8 { bytes },
            ('b', 1, _) => Item::Boolean,
            _ => Item::Number(self.element()?),
        })
    }

    pub fn element(&self) -> Parsed<Element> {
        let (letter, size, big_endian) = self.dtype();
        let element = match letter {
            'f' => Element::new(Class::Float, size, big_endian),
            'i' => Element::new(Class::Signed, size, big_endian),
            'u' | 'b' => Element::new(Class::Unsigned, size, big_endian),
            'V' if size == 2 => Some(Element::BF16),
            'O' => refuse!(
                "the array holds pickled Python objects; save numpy.stack(array) for vectors, \
                 or array.astype(str) for ids"
            ),
            _ => None,
        };
        element.ok_or_else(|| {
            let descr = shown(&self.descr);
            Fault::Problem(format!("the type {descr} is not float16, 32 or 64, or an integer"))
        })
    }
}

/// The text from the value of `key` onwards.
fn value_of<'a>(dictionary: &'a str, key: &str) -> Option<&'a str> {
    let rest = dictionary.split_once(key)?.1.strip_prefix(['\'', '"'])?;
    Some(rest.trim_start().strip_prefix(':')?.trim_start())
}
