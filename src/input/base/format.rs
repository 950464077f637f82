//! The formats, and how a file's name and first bytes tell them apart.

use std::path::Path;
use std::str::FromStr;

use super::fault::shown;
use crate::Error;

/// A file format. [`FromStr`] takes its usual suffix, such as `fbin` or `csv`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Two `u32` counts, then rows of `f32`.
    Fbin,
    /// Two `u32` counts, then rows of `f16`.
    F16bin,
    /// Two `u32` counts, then rows of `u8`.
    U8bin,
    /// Two `u32` counts, then rows of `i8`.
    I8bin,
    /// Two `u32` counts, then rows of `i32`.
    Ibin,
    /// Rows of `f32`, each after its length.
    Fvecs,
    /// Rows of `u8`, each after its length.
    Bvecs,
    /// Rows of `i32`, each after its length.
    Ivecs,
    /// A NumPy array.
    Npy,
    /// A text table, with any usual delimiter.
    Csv,
    /// A text table, read just as [`Format::Csv`] is: suffixes often misstate the delimiter.
    Tsv,
    /// JSON: an object or array on each line, or a document that holds the rows.
    JsonLines,
    /// word2vec, fastText or GloVe text: a token and its vector on each line.
    Words,
    /// Apache Parquet. Needs the `parquet` feature.
    Parquet,
    /// HDF5, as ann-benchmarks or h5py write it. Needs the `hdf5` feature.
    Hdf5,
    /// Arrow IPC, as a file or a stream, and so Feather. Needs the `arrow` feature.
    Arrow,
    /// NumPy arrays in a zip archive. Needs the `npz` feature.
    Npz,
    /// Tensors in the safetensors format. Needs the `safetensors` feature.
    Safetensors,
    /// Binary word2vec: a line of two counts, then each token with its `f32` values.
    Word2vec,
    /// PostgreSQL's text: what `COPY` writes, or a plain `pg_dump`.
    Postgres,
}

const NAMES: [(&str, Format); 30] = [
    ("fbin", Format::Fbin),
    ("f16bin", Format::F16bin),
    ("u8bin", Format::U8bin),
    ("i8bin", Format::I8bin),
    ("ibin", Format::Ibin),
    ("fvecs", Format::Fvecs),
    ("bvecs", Format::Bvecs),
    ("ivecs", Format::Ivecs),
    ("npy", Format::Npy),
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("jsonl", Format::JsonLines),
    ("ndjson", Format::JsonLines),
    ("json", Format::JsonLines),
    ("words", Format::Words),
    ("vec", Format::Words),
    ("parquet", Format::Parquet),
    ("pq", Format::Parquet),
    ("hdf5", Format::Hdf5),
    ("h5", Format::Hdf5),
    ("arrow", Format::Arrow),
    ("arrows", Format::Arrow),
    ("feather", Format::Arrow),
    ("ipc", Format::Arrow),
    ("npz", Format::Npz),
    ("safetensors", Format::Safetensors),
    ("word2vec", Format::Word2vec),
    ("w2v", Format::Word2vec),
    ("postgres", Format::Postgres),
    ("sql", Format::Postgres),
];

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::named(name.trim_start_matches('.')).ok_or_else(|| {
            let names = NAMES.map(|(name, _)| name).join(", ");
            Error::argument("format", format!("{} is not one of {names}", shown(name)))
        })
    }
}

impl Format {
    fn named(name: &str) -> Option<Self> {
        NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, format)| format)
    }

    /// By the last suffix, `.gz` aside. big-ann names a prefix of a file `base.fbin.crop_nb_1000`.
    pub(crate) fn of_path(path: &Path) -> Option<Self> {
        let name = path.file_name()?.to_string_lossy().to_ascii_lowercase();
        let mut suffixes = name.split_once('.')?.1.rsplit('.');
        Self::named(suffixes.find(|suffix| *suffix != "gz" && !suffix.starts_with("crop_nb_"))?)
    }

    /// A file that is named as one that [starts with a count](Self::starts_with_count) is not
    /// overruled by magic that a likely count could spell.
    pub(crate) fn of_magic(head: &[u8], is_counted: bool) -> Option<Self> {
        match head {
            _ if head.starts_with(b"\x93NUMPY") => Some(Self::Npy),
            _ if head.starts_with(b"PAR1\x15") => Some(Self::Parquet),
            _ if head.starts_with(b"\x89HDF\r\n\x1a\n") => Some(Self::Hdf5),
            _ if is_counted => None,
            _ if head.starts_with(b"ARROW1\0\0") => Some(Self::Arrow),
            [0xFF, 0xFF, 0xFF, 0xFF, _, _, _, 0, ..] => Some(Self::Arrow),
            [b'P', b'K', 3, 4, ..] => Some(Self::Npz),
            [_, _, _, _, 0, 0, 0, 0, b'{', b'"', ..] => Some(Self::Safetensors),
            _ => None,
        }
    }

    /// Whether a file of this format, or of none that is known, is read as text.
    pub(crate) fn is_text(format: Option<Self>) -> bool {
        use Format::*;
        matches!(format, None | Some(Csv | Tsv | JsonLines | Words | Postgres))
    }

    /// Whether a file starts with a bare count, which may happen to spell any magic number.
    pub(crate) fn starts_with_count(self) -> bool {
        use Format::*;
        matches!(self, Fbin | F16bin | U8bin | I8bin | Ibin | Fvecs | Bvecs | Ivecs)
    }
}
