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
    /// A JSON object or array on each line.
    JsonLines,
    /// word2vec, fastText or GloVe text: a token and its vector on each line.
    Words,
    /// Apache Parquet. Needs the `parquet` feature.
    Parquet,
    /// HDF5, as ann-benchmarks or h5py write it. Needs the `hdf5` feature.
    Hdf5,
}

const NAMES: [(&str, Format); 20] = [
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

    pub(crate) fn of_magic(head: &[u8]) -> Option<Self> {
        [
            (&b"\x93NUMPY"[..], Self::Npy),
            (b"PAR1\x15", Self::Parquet),
            (b"\x89HDF\r\n\x1a\n", Self::Hdf5),
        ]
        .into_iter()
        .find_map(|(magic, format)| head.starts_with(magic).then_some(format))
    }

    /// Whether a file starts with a bare count, which may happen to spell any magic number.
    pub(crate) fn starts_with_count(self) -> bool {
        use Format::*;
        matches!(self, Fbin | F16bin | U8bin | I8bin | Ibin | Fvecs | Bvecs | Ivecs)
    }
}
