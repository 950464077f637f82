//! Files of true nearest neighbours.

use std::path::Path;

use super::base::{Element, Fault, Format, Options, Parsed, Part, Stream, refuse};
use super::binary::vecs::Vecs;
use super::binary::{Shape, transposed};
use super::binary::{bin, npy};
use crate::Result;
use crate::format::MAX_DIMENSIONS;

/// The true neighbours of each query, closest first.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Truth {
    /// The number of neighbours of each query, at least 1.
    pub k: usize,
    /// `k` ids for each query, one query after another.
    pub ids: Vec<u64>,
}

/// Reads true neighbours from `.ivecs`, an integer `.npy`, the `neighbors` of an HDF5 file or,
/// under any other name, big-ann's layout with or without its distances.
///
/// Distances are left out, because files disagree on their unit.
pub fn read_truth(path: impl AsRef<Path>) -> Result<Truth> {
    let path = path.as_ref();
    read(path).map_err(Fault::at(path))
}

fn read(path: &Path) -> Parsed<Truth> {
    let mut stream = Stream::open(path, &Options::default())?;
    match stream.format {
        Some(Format::Ivecs) => {
            let mut vecs = Vecs::open(stream, Element::I32)?;
            let mut bytes = Vec::new();
            while vecs.next_rows(|row| bytes.extend_from_slice(row))? > 0 {}
            let k = vecs.dimensions().unwrap_or(0);
            let rows = (bytes.len() / Element::I32.size() / k.max(1)) as u64;
            decode(&bytes, shape(rows, k as u64, Element::I32)?, false)
        }
        Some(Format::Npy) => {
            let header = npy::Header::read(&mut stream)?;
            let (rows, k) = match header.shape[..] {
                [rows] => (rows, 1),
                [rows, k] => (rows, k),
                _ => refuse!("the array has shape {:?}, not (queries, k)", header.shape),
            };
            decode(&stream.rest()?, shape(rows, k, header.element()?)?, header.by_column)
        }
        None | Some(Format::Ibin) => {
            let (rows, k) = bin::header(&mut stream)?;
            let shape = shape(rows, k, Element::I32)?;
            let mut bytes = stream.rest()?;
            // As many f32 distances as ids may follow.
            if bytes.len() as u64 == 2 * rows * shape.row_bytes() as u64 {
                bytes.truncate(bytes.len() / 2);
            }
            decode(&bytes, shape, false)
        }
        #[cfg(feature = "hdf5")]
        Some(Format::Hdf5) => {
            let (bytes, shape) = super::base::guarded(|| super::arrays::hdf5::neighbors(stream))?;
            decode(&bytes, shape, false)
        }
        #[cfg(not(feature = "hdf5"))]
        Some(Format::Hdf5) => refuse!("reading HDF5 needs nearcut's `hdf5` feature"),
        Some(_) => refuse!("true neighbours come as .bin, .ibin, .ivecs, .npy or HDF5"),
    }
}

fn shape(rows: u64, k: u64, element: Element) -> Parsed<Shape> {
    if !(1..=MAX_DIMENSIONS as u64).contains(&k) {
        refuse!("{k} neighbours for each query; a file of neighbours has 1 to {MAX_DIMENSIONS}");
    }
    Ok(Shape { rows, columns: k as usize, element })
}

fn decode(bytes: &[u8], shape: Shape, by_column: bool) -> Parsed<Truth> {
    shape.check_length(bytes.len() as u64)?;
    let (rows, k) = (shape.rows as usize, shape.columns);
    let mut ids = Vec::with_capacity(rows * k);
    for (at, id) in shape.element.integers(bytes)?.enumerate() {
        let Ok(id) = u64::try_from(id) else {
            let (row, column) = if by_column { (at % rows, at / rows) } else { (at / k, at % k) };
            refuse!("row {row}, column {column} (counted from 0) is {id}, which is not an id");
        };
        ids.push(id);
    }
    Ok(Truth { k, ids: if by_column { transposed(&ids, rows) } else { ids } })
}
