//! HDF5: an ann-benchmarks file, or any file with a two-dimensional dataset of numbers.

use std::ops::Range;
use std::sync::Arc;

use hdf5_reader::storage::FileStorage;
use hdf5_reader::{ByteOrder, Dataset, Datatype, H5Type, Hdf5File, SliceInfo, SliceInfoElem};

use crate::Id;
use crate::input::base::{
    Batch, Class, Element, Fault, Options, Parsed, Part, ROUNDED, Remarks, Role, Stream,
    check_finite, checked_dimensions, refuse, rows_per_batch, shown, unreadable,
};
use crate::input::binary::Shape;

/// Deflate shrinks data by at most 1,032 times. A larger dataset was never written, and reading it
/// would yield its fill value without end.
const MAX_EXPANSION: u128 = 1100;

pub(crate) struct Hdf5 {
    vectors: Dataset,
    shape: Shape,
    next_row: u64,
    ids: Option<Labels>,
    payloads: Option<Labels>,
}

/// A dataset with a number or a string for each row.
enum Labels {
    Numbers(Box<Dataset>, Element),
    Strings(std::vec::IntoIter<String>),
}

struct Container {
    file: Hdf5File,
    length: u64,
    /// The datasets of the root group.
    names: Vec<String>,
}

impl Hdf5 {
    pub fn open(stream: Stream, options: &Options, remarks: &mut Remarks) -> Parsed<Self> {
        let container = Container::open(stream)?;
        let name = container.vectors_name(options)?;
        let vectors = container.dataset(&name)?;
        let shape = matrix_shape(&vectors)?;
        container.read_metric(remarks)?;

        let beside = |name: &&str| {
            let same_length = |dataset: Dataset| dataset.shape() == [shape.rows];
            options.role == Role::Base && container.dataset(name).is_ok_and(same_length)
        };
        let id_name =
            options.id_column.as_deref().or_else(|| ["ids", "id"].into_iter().find(beside));
        let labels = |name: Option<&str>| name.map(|n| container.labels(n, shape.rows)).transpose();
        let ids = labels(id_name.filter(|&name| name != "none"))?;
        let payloads = labels(options.payload_column.as_deref())?;
        remarks.string_ids |= matches!(ids, Some(Labels::Strings(_)));
        Ok(Self { vectors, shape, next_row: 0, ids, payloads })
    }
}

impl Part for Hdf5 {
    fn next_batch(&mut self, remarks: &mut Remarks) -> Parsed<Option<Batch>> {
        let Shape { rows, columns, element } = self.shape;
        let rows = self.next_row..rows.min(self.next_row + rows_per_batch(columns) as u64);
        if rows.is_empty() {
            return Ok(None);
        }
        let mut batch = Batch::of(columns, Vec::new());
        if element.decode(&read_rows(&self.vectors, element, &rows)?, &mut batch.values) {
            remarks.note(ROUNDED);
        }
        check_finite(&batch.values, columns, rows.start)?;
        if let Some(ids) = &mut self.ids {
            batch.ids = Some(ids.read(&rows)?.into_iter().map(Id::Text).collect());
        }
        if let Some(payloads) = &mut self.payloads {
            batch.payloads = Some(payloads.read(&rows)?.into_iter().map(Into::into).collect());
            batch.text_payloads = true;
        }
        self.next_row = rows.end;
        Ok(Some(batch))
    }

    fn rows(&self) -> Option<u64> {
        Some(self.shape.rows)
    }

    fn dimensions(&self) -> Option<usize> {
        Some(self.shape.columns)
    }
}

/// The bytes and shape of `neighbors`.
pub(crate) fn neighbors(stream: Stream) -> Parsed<(Vec<u8>, Shape)> {
    let dataset = Container::open(stream)?.dataset("neighbors")?;
    let shape = matrix_shape(&dataset)?;
    let (mut bytes, step) = (Vec::new(), rows_per_batch(shape.columns));
    for start in (0..shape.rows).step_by(step) {
        let rows = start..shape.rows.min(start + step as u64);
        bytes.extend(read_rows(&dataset, shape.element, &rows)?);
    }
    Ok((bytes, shape))
}

impl Container {
    fn open(stream: Stream) -> Parsed<Self> {
        let Some((file, length)) = stream.file else {
            refuse!("HDF5 is read from a plain file, not from a pipe or through gzip");
        };
        let storage = Arc::new(FileStorage::from_file(file).map_err(unreadable)?);
        let file = Hdf5File::from_storage(storage).map_err(unreadable)?;
        let declared = file.superblock().eof_address;
        if declared > length {
            refuse!("the file is cut short: its header says {declared} bytes, but it has {length}");
        }
        let root = file.root_group().and_then(|root| root.member_names());
        Ok(Self { file, length, names: root.map_err(unreadable)?.1 })
    }

    fn vectors_name(&self, options: &Options) -> Parsed<String> {
        let (wanted, other) = match options.role {
            Role::Base => ("train", "test"),
            Role::Queries => ("test", "train"),
        };
        let has = |name| self.names.iter().any(|found| found == name);
        if let Some(name) = &options.column {
            return Ok(name.clone());
        } else if has(wanted) || has(other) {
            return Ok(wanted.into());
        }
        let is_matrix = |name: &&String| self.file.dataset(name).is_ok_and(|d| d.ndim() == 2);
        match self.names.iter().filter(is_matrix).collect::<Vec<_>>()[..] {
            [only] => Ok(only.clone()),
            _ => refuse!("choose the dataset of vectors with --column; {}", self.contents()),
        }
    }

    fn contents(&self) -> String {
        let names: Vec<_> = self.names.iter().take(10).map(|name| shown(name)).collect();
        format!("the top level has the datasets [{}]", names.join(", "))
    }

    fn dataset(&self, name: &str) -> Parsed<Dataset> {
        if !name.contains('/') && !self.names.iter().any(|found| found == name) {
            refuse!("has no dataset {}; {}", shown(name), self.contents());
        }
        let dataset = self.file.dataset(name).map_err(unreadable)?;
        let bytes = dataset.raw_byte_len().map_err(unreadable)?;
        if bytes as u128 > u128::from(self.length) * MAX_EXPANSION {
            let (name, length) = (shown(name), self.length);
            refuse!("the dataset {name} declares {bytes} bytes, but the file has only {length}");
        }
        Ok(dataset)
    }

    fn labels(&self, name: &str, rows: u64) -> Parsed<Labels> {
        let dataset = self.dataset(name)?;
        if dataset.shape() != [rows] {
            let (name, shape) = (shown(name), dataset.shape());
            refuse!("the dataset {name} has shape {shape:?}, but there are {rows} vectors");
        }
        Ok(match element(&dataset) {
            Some(element) => Labels::Numbers(Box::new(dataset), element),
            None => Labels::Strings(dataset.read_strings().map_err(unreadable)?.into_iter()),
        })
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

impl Labels {
    fn read(&mut self, rows: &Range<u64>) -> Parsed<Vec<String>> {
        Ok(match self {
            Self::Strings(strings) => strings.take((rows.end - rows.start) as usize).collect(),
            Self::Numbers(dataset, element) => {
                let bytes = read_rows(dataset, *element, rows)?;
                element.integers(&bytes)?.map(|number| number.to_string()).collect()
            }
        })
    }
}

fn element(dataset: &Dataset) -> Option<Element> {
    let (class, size, order) = match *dataset.dtype() {
        Datatype::FloatingPoint { size, byte_order } => (Class::Float, size, byte_order),
        Datatype::FixedPoint { size, signed, byte_order } => {
            (if signed { Class::Signed } else { Class::Unsigned }, size, byte_order)
        }
        _ => return None,
    };
    Element::new(class, size.into(), order == ByteOrder::BigEndian)
}

fn matrix_shape(dataset: &Dataset) -> Parsed<Shape> {
    let name = format!("the dataset {}", shown(dataset.name()));
    match (dataset.shape(), element(dataset)) {
        (&[rows, columns], Some(element)) => {
            let columns = checked_dimensions(columns).map_err(|fault: Fault| fault.within(name))?;
            Ok(Shape { rows, columns, element })
        }
        (shape, Some(_)) => refuse!("{name} has shape {shape:?}, not (rows, columns)"),
        (_, None) => refuse!("{name} does not hold floats or integers"),
    }
}

/// The stored bytes of some rows.
fn read_rows(dataset: &Dataset, element: Element, rows: &Range<u64>) -> Parsed<Vec<u8>> {
    fn read<const N: usize>(dataset: &Dataset, slice: &SliceInfo) -> Parsed<Vec<u8>> {
        let items = dataset.read_slice::<Stored<N>>(slice).map_err(unreadable)?;
        let items = items.as_slice().ok_or_else(|| unreadable("rows are not contiguous"))?;
        Ok(items.iter().map(|item| item.0).collect::<Vec<_>>().into_flattened())
    }
    let mut slice = SliceInfo::all(dataset.ndim());
    slice.selections[0] = SliceInfoElem::Slice { start: rows.start, end: rows.end, step: 1 };
    match element.size() {
        1 => read::<1>(dataset, &slice),
        2 => read::<2>(dataset, &slice),
        4 => read::<4>(dataset, &slice),
        _ => read::<8>(dataset, &slice),
    }
}

/// An element as it is stored. The crate has no `f16`, and this way all formats convert alike.
#[derive(Clone)]
#[repr(transparent)]
struct Stored<const N: usize>([u8; N]);

impl<const N: usize> H5Type for Stored<N> {
    fn hdf5_type() -> Datatype {
        Datatype::Opaque { size: N as u32, tag: String::new() }
    }

    fn from_bytes(bytes: &[u8], _: &Datatype) -> hdf5_reader::error::Result<Self> {
        let short = || hdf5_reader::error::Error::InvalidData("an element is cut short".into());
        bytes.first_chunk().map(|&item| Self(item)).ok_or_else(short)
    }

    fn element_size(_: &Datatype) -> usize {
        N
    }

    fn native_copy_compatible(_: &Datatype) -> bool {
        true
    }
}
