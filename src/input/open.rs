//! From a file to the reader of its format.

use std::fs::File;
use std::io::Seek;
use std::path::PathBuf;

use super::base::{
    AttributeColumns, Element, Format, Options, Parsed, Part, Remarks, Stream, is_stdin, refuse,
};
use super::binary::{bin, npy, vecs, word2vec};
use super::export::Description;
use super::text;
use crate::Attributes;

/// One file of the input.
pub(super) struct Input {
    pub path: PathBuf,
    /// What its folders say of all its rows.
    pub attributes: Attributes,
    /// The bytes of a pipe that must be read twice.
    copy: Option<File>,
}

impl Input {
    pub fn new(path: PathBuf, attributes: Attributes) -> Self {
        Self { path, attributes, copy: None }
    }

    pub fn can_reopen(&self) -> bool {
        self.copy.is_some() || (!is_stdin(&self.path) && self.path.is_file())
    }

    /// Makes it so that it [can be reopened](Self::can_reopen).
    pub fn keep(&mut self, options: &Options) -> Parsed<()> {
        if !self.can_reopen() {
            self.copy = Some(Stream::open(&self.path, options)?.into_file()?.0);
        }
        Ok(())
    }

    pub fn stream(&self, options: &Options) -> Parsed<Stream> {
        let Some(mut copy) = self.copy.as_ref() else { return Stream::open(&self.path, options) };
        copy.rewind()?;
        Stream::open_with(&self.path, Some(copy.try_clone()?), options)
    }

    pub fn open(&self, options: &Options, remarks: &mut Remarks) -> Parsed<Box<dyn Part>> {
        let mut options = options.clone();
        if let Some(AttributeColumns::Named(names)) = &mut options.attributes {
            names.retain(|name| !self.attributes.contains_key(name));
        }
        let stream = self.stream(&options)?;
        let Some(export) = Description::of(&self.path, &options)? else {
            return reader(stream, &options, remarks);
        };
        let attributes = options.attributes.clone().filter(|_| !export.has_attributes());
        let part = reader(stream, &Options { attributes, ..options.clone() }, remarks)?;
        export.complete(part, &options, remarks)
    }
}

/// Opens a format that another crate parses, and that a Cargo feature of its name brings.
macro_rules! optional {
    ($feature:literal, $open:expr) => {{
        #[cfg(feature = $feature)]
        return super::base::Guarded::open(|| $open);
        #[cfg(not(feature = $feature))]
        refuse!("reading this format needs nearcut's `{}` feature", $feature)
    }};
}

fn reader(stream: Stream, options: &Options, remarks: &mut Remarks) -> Parsed<Box<dyn Part>> {
    #[cfg(feature = "arrow")]
    use super::arrow::{self, Table};

    // The original tool gives both its kinds of file any name.
    let may_be_words =
        matches!(stream.format, None | Some(Format::Words)) && options.format.is_none();
    let is_word2vec = may_be_words && word2vec::recognises(&stream.head);
    let part: Box<dyn Part> = match if is_word2vec { Some(Format::Word2vec) } else { stream.format }
    {
        Some(Format::Fbin) => Box::new(bin::open(stream, Element::F32)?),
        Some(Format::F16bin) => Box::new(bin::open(stream, Element::F16)?),
        Some(Format::U8bin) => Box::new(bin::open(stream, Element::U8)?),
        Some(Format::I8bin) => Box::new(bin::open(stream, Element::I8)?),
        Some(Format::Ibin) => Box::new(bin::open(stream, Element::I32)?),
        Some(Format::Fvecs) => Box::new(vecs::Vecs::open(stream, Element::F32)?),
        Some(Format::Bvecs) => Box::new(vecs::Vecs::open(stream, Element::U8)?),
        Some(Format::Ivecs) => Box::new(vecs::Vecs::open(stream, Element::I32)?),
        Some(Format::Npy) => Box::new(npy::open(stream, remarks)?),
        Some(Format::Word2vec) => Box::new(word2vec::open(stream, options, remarks)?),
        None
        | Some(Format::Csv | Format::Tsv | Format::JsonLines | Format::Words | Format::Postgres) => {
            return text::open(stream, options, remarks);
        }
        Some(Format::Parquet) => optional!("parquet", {
            Table::open(Box::new(arrow::parquet::open(stream, options.budget())?), options, remarks)
        }),
        Some(Format::Arrow) => optional!("arrow", {
            Table::open(Box::new(arrow::ipc::open(stream, options.budget())?), options, remarks)
        }),
        Some(Format::Hdf5) => {
            optional!("hdf5", super::arrays::hdf5::open(stream, options, remarks))
        }
        Some(Format::Npz) => optional!("npz", super::arrays::npz::open(stream, options, remarks)),
        Some(Format::Safetensors) => {
            optional!("safetensors", super::arrays::safetensors::open(stream, options, remarks))
        }
    };
    if options.names_columns() {
        refuse!("a column was named, but this format has only vectors; ids can come from --ids");
    } else if options.wants_attributes() {
        remarks.note("has only vectors, so no attributes");
    }
    Ok(part)
}
