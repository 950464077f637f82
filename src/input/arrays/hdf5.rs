//! HDF5: an ann-benchmarks file, or any file with a two-dimensional dataset of numbers.

use std::collections::VecDeque;
use std::sync::Arc;

use hdf5_reader::storage::FileStorage;
use hdf5_reader::{DEFAULT_MAX_CHUNK_BYTES, Dataset, Hdf5File, OpenOptions};

use super::container::{self, Array, Container, Values};
use super::dataset::{Vectors, element, is_text, matrix_shape, read_rows, values};
use super::filters;
use super::labelled::Labelled;
use crate::input::base::{
    Budget, Options, Parsed, Part, Remarks, Stream, refuse, rows_per_batch, shown, unreadable,
};
use crate::input::binary::Shape;
use crate::input::columns::Content;

/// Deflate shrinks data by at most 1,032 times. A larger dataset was never written, and reading it
/// would yield its fill value without end.
const MAX_EXPANSION: u128 = 1100;
/// How far a file is searched for its vectors. Links may lead round in a circle.
const MAX_GROUPS: usize = 256;
const MAX_DATASETS: usize = 4096;

struct Hdf5 {
    file: Hdf5File,
    length: u64,
    arrays: Vec<Array>,
    budget: Budget,
}

pub(crate) fn open(stream: Stream, options: &Options, remarks: &mut Remarks) -> Parsed<Labelled> {
    let mut file = Hdf5::open(stream, options.budget())?;
    file.list(options)?;
    file.read_metric(remarks)?;
    container::open(&file, options, remarks)
}

/// The bytes and shape of `neighbors`.
pub(crate) fn neighbors(stream: Stream) -> Parsed<(Vec<u8>, Shape)> {
    let dataset = Hdf5::open(stream, Options::default().budget())?.dataset("neighbors")?;
    let shape = matrix_shape(&dataset)?;
    let (mut bytes, step) = (Vec::new(), rows_per_batch(shape.columns));
    for start in (0..shape.rows).step_by(step) {
        let rows = start..shape.rows.min(start + step as u64);
        bytes.extend(read_rows(&dataset, shape.element.size(), &rows)?);
    }
    Ok((bytes, shape))
}

impl Hdf5 {
    fn open(stream: Stream, budget: Budget) -> Parsed<Self> {
        let (file, length) = stream.into_file()?;
        let storage = Arc::new(FileStorage::from_file(file).map_err(unreadable)?);
        let mut options = OpenOptions::default();
        options.chunk_cache_bytes = options.chunk_cache_bytes.min(budget.share() / 2);
        options.filter_registry = Some(filters::registry(DEFAULT_MAX_CHUNK_BYTES));
        let file = Hdf5File::from_storage_with_options(storage, options).map_err(unreadable)?;
        let declared = file.superblock().eof_address;
        if declared > length {
            refuse!("the file is cut short: its header says {declared} bytes, but it has {length}");
        }
        Ok(Self { file, length, arrays: Vec::new(), budget })
    }

    /// Finds the datasets, those nearest to the root first, and any others that the user names.
    fn list(&mut self, options: &Options) -> Parsed<()> {
        let root = self.file.root_group().map_err(unreadable)?;
        let (mut names, mut groups) = (Vec::new(), VecDeque::from([(String::new(), root)]));
        for _ in 0..MAX_GROUPS {
            let Some((path, group)) = groups.pop_front() else { break };
            let (inner, datasets) = match group.member_names() {
                Err(error) if path.is_empty() => return Err(unreadable(error)),
                members => members.unwrap_or_default(),
            };
            names.extend(datasets.iter().map(|name| format!("{path}{name}")));
            let open = |name: &String| Some((format!("{path}{name}/"), group.group(name).ok()?));
            groups.extend(
                inner.iter().take(MAX_GROUPS.saturating_sub(groups.len())).filter_map(open),
            );
        }
        names.truncate(MAX_DATASETS);
        let named = [&options.column, &options.id_column, &options.payload_column];
        for name in named.into_iter().flatten().chain(options.attribute_names()) {
            let name = name.trim_start_matches('/').to_owned();
            if !names.contains(&name) && self.file.dataset(&name).is_ok() {
                names.push(name);
            }
        }
        for name in names {
            let (shape, content) = match self.file.dataset(&name) {
                Ok(found) if element(&found).is_ok() => (found.shape().to_vec(), Content::Numbers),
                Ok(found) if is_text(&found) => (found.shape().to_vec(), Content::Text),
                Ok(found) => (found.shape().to_vec(), Content::Other),
                Err(_) => (Vec::new(), Content::Other),
            };
            self.arrays.push(Array { name, shape, content });
        }
        Ok(())
    }

    fn dataset(&self, name: &str) -> Parsed<Dataset> {
        let dataset = self.file.dataset(name).map_err(unreadable)?;
        let bytes = dataset.raw_byte_len().map_err(unreadable)?;
        if bytes as u128 > u128::from(self.length) * MAX_EXPANSION {
            let (name, length) = (shown(name), self.length);
            refuse!("the dataset {name} declares {bytes} bytes, but the file has only {length}");
        }
        // A chunk is held as it is stored, as each filter leaves it, and in the cache.
        let size = 3 * dataset.raw_element_size().map_err(unreadable)? as u64;
        let chunk = dataset.chunks().map(|axes| {
            axes.iter()
                .take(dataset.ndim())
                .fold(size, |all, &axis| all.saturating_mul(axis.into()))
        });
        self.budget.check(chunk.unwrap_or(0), "a chunk")?;
        Ok(dataset)
    }

    fn read_metric(&self, remarks: &mut Remarks) -> Parsed<()> {
        let root = self.file.root_group().map_err(unreadable)?;
        let Ok(distance) = root.attribute("distance").and_then(|found| found.read_string()) else {
            return Ok(());
        };
        match distance.to_lowercase().as_str() {
            "euclidean" | "l2" => remarks.metric = Some("l2"),
            "angular" | "cosine" | "normalized" => remarks.metric = Some("cosine"),
            "dot" | "ip" | "inner_product" => remarks.metric = Some("ip"),
            _ => remarks.note(format!("its distance, {}, is not one of ours", shown(&distance))),
        }
        Ok(())
    }
}

impl Container for Hdf5 {
    fn arrays(&self) -> &[Array] {
        &self.arrays
    }

    /// Programs rely on the row numbers that files with any other dataset have always given.
    fn id_names(&self) -> Option<&[&str]> {
        Some(&["ids", "id"])
    }

    fn vectors(&self, array: &Array, _: &mut Remarks) -> Parsed<Box<dyn Part>> {
        Ok(Box::new(Vectors::new(self.dataset(&array.name)?)?))
    }

    fn values(&self, array: &Array) -> Parsed<Values> {
        values(self.dataset(&array.name)?, self.budget)
    }
}
