//! From a file to the reader of its format.

use std::path::Path;

#[cfg(feature = "hdf5")]
use super::arrays::Hdf5;
#[cfg(feature = "parquet")]
use super::arrow::Parquet;
#[cfg(any(feature = "hdf5", feature = "parquet"))]
use super::base::Guarded;
use super::base::{Element, Format, Options, Parsed, Part, Remarks, Stream, refuse};
use super::binary::{bin, npy, vecs};
use super::text;

pub(super) fn open(path: &Path, options: &Options, remarks: &mut Remarks) -> Parsed<Box<dyn Part>> {
    let stream = Stream::open(path, options.format)?;
    let part: Box<dyn Part> = match stream.format {
        Some(Format::Fbin) => Box::new(bin::open(stream, Element::F32)?),
        Some(Format::F16bin) => Box::new(bin::open(stream, Element::F16)?),
        Some(Format::U8bin) => Box::new(bin::open(stream, Element::U8)?),
        Some(Format::I8bin) => Box::new(bin::open(stream, Element::I8)?),
        Some(Format::Ibin) => Box::new(bin::open(stream, Element::I32)?),
        Some(Format::Fvecs) => Box::new(vecs::Vecs::open(stream, Element::F32)?),
        Some(Format::Bvecs) => Box::new(vecs::Vecs::open(stream, Element::U8)?),
        Some(Format::Ivecs) => Box::new(vecs::Vecs::open(stream, Element::I32)?),
        Some(Format::Npy) => Box::new(npy::open(stream)?),
        None | Some(Format::Csv | Format::Tsv | Format::JsonLines | Format::Words) => {
            return text::open(stream, options, remarks);
        }
        #[cfg(feature = "parquet")]
        Some(Format::Parquet) => {
            return Guarded::open(|| Parquet::open(stream, options, remarks));
        }
        #[cfg(not(feature = "parquet"))]
        Some(Format::Parquet) => refuse!("reading Parquet needs nearcut's `parquet` feature"),
        #[cfg(feature = "hdf5")]
        Some(Format::Hdf5) => {
            return Guarded::open(|| Hdf5::open(stream, options, remarks));
        }
        #[cfg(not(feature = "hdf5"))]
        Some(Format::Hdf5) => refuse!("reading HDF5 needs nearcut's `hdf5` feature"),
    };
    if options.names_columns() {
        refuse!("a column was named, but this format has only vectors; ids can come from --ids");
    }
    Ok(part)
}
