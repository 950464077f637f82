//! One file of the input, whatever its format.

use std::path::Path;

use super::element::Element;
use super::fault::{Parsed, refuse};
use super::stream::Stream;
use super::{Batch, Format, Options, bin, npy, vecs};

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
    /// The metric that the file declares.
    pub metric: Option<&'static str>,
}

impl Remarks {
    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }
}

pub(super) fn open(
    path: &Path,
    options: &Options,
    _remarks: &mut Remarks,
) -> Parsed<Box<dyn Part>> {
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
        _ => refuse!("the format is not one that nearcut reads; name it with --format"),
    };
    let id_column = options.id_column.as_ref().filter(|name| *name != "none");
    if options.column.is_some() || id_column.is_some() || options.payload_column.is_some() {
        refuse!("a column was named, but this format has only vectors; ids can come from --ids");
    }
    Ok(part)
}
