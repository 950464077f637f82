//! One file of the input, whatever its format.

use std::path::Path;

use super::element::Element;
use super::fault::{Parsed, refuse};
#[cfg(any(feature = "hdf5", feature = "parquet"))]
use super::guard::Guarded;
use super::stream::Stream;
use super::{Batch, Format, Options, bin, npy, text, vecs};

/// The reader of one file.
pub(super) trait Part: Send {
    /// The next rows, at least one, or `None` at the end.
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>>;

    /// The number of rows, if it is known without reading them.
    fn rows(&self) -> Option<u64> {
        None
    }

    /// The dimensions, if they are known without reading a row.
    fn dimensions(&self) -> Option<usize> {
        None
    }
}

/// What readers find out besides the rows.
#[derive(Default)]
pub(super) struct Remarks {
    /// Things to tell the user. The source reports each text once.
    pub notes: Vec<String>,
    /// The file marks its ids as strings, so digits stay strings too.
    pub string_ids: bool,
    /// The names of the dimensions in the first file that has a column for each.
    pub dimension_names: Option<Vec<String>>,
    /// The metric that the file declares.
    pub metric: Option<&'static str>,
}

impl Remarks {
    pub fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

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
            return Guarded::open(|| super::parquet::Parquet::open(stream, options, remarks));
        }
        #[cfg(not(feature = "parquet"))]
        Some(Format::Parquet) => refuse!("reading Parquet needs nearcut's `parquet` feature"),
        #[cfg(feature = "hdf5")]
        Some(Format::Hdf5) => {
            return Guarded::open(|| super::hdf5::Hdf5::open(stream, options, remarks));
        }
        #[cfg(not(feature = "hdf5"))]
        Some(Format::Hdf5) => refuse!("reading HDF5 needs nearcut's `hdf5` feature"),
    };
    if options.names_columns() {
        refuse!("a column was named, but this format has only vectors; ids can come from --ids");
    }
    Ok(part)
}
