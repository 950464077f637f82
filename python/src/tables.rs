//! Tables in memory, as Arrow: through the PyCapsule interface, or from a data frame's columns.

use std::sync::{Arc, Mutex, PoisonError};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use arrow_array::ffi_stream::RecordBatchStreamReader;
use arrow_array::{
    ArrayRef, Float32Array, Float64Array, Int64Array, LargeBinaryArray, LargeListArray,
    LargeStringArray, RecordBatch, RecordBatchIterator, RecordBatchReader, StructArray,
    UInt64Array,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{ArrowError, DataType, Field, Schema};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyCapsule, PyDict};

use crate::attributes::attributes_dict;
use crate::errors::{argument, exception};

type Batches = Box<dyn RecordBatchReader + Send>;

/// It can be read once.
#[pyclass(frozen, name = "Batches", module = "nearcut._native")]
pub struct Table(Mutex<Option<Batches>>);

fn refused(error: ArrowError) -> PyErr {
    argument("table", error.to_string())
}

/// One column of a data frame, as `nearcut/_frames.py` lays it out.
#[derive(FromPyObject)]
pub struct Column<'py> {
    name: String,
    values: Values<'py>,
    /// For a column of lists, how many of the values each row has; negative for null.
    lengths: Option<Vec<i64>>,
    is_json: bool,
}

#[derive(FromPyObject)]
enum Values<'py> {
    Singles(PyReadonlyArray1<'py, f32>),
    Doubles(PyReadonlyArray1<'py, f64>),
    Signed(PyReadonlyArray1<'py, i64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
    Texts(Vec<Option<PyBackedStr>>),
    Bytes(Vec<Option<PyBackedBytes>>),
}

impl Column<'_> {
    fn into_arrow(self) -> PyResult<(Field, ArrayRef)> {
        let mut array: ArrayRef = match self.values {
            Values::Singles(values) => Arc::new(Float32Array::from(values.as_slice()?.to_vec())),
            Values::Doubles(values) => Arc::new(Float64Array::from(values.as_slice()?.to_vec())),
            Values::Signed(values) => Arc::new(Int64Array::from(values.as_slice()?.to_vec())),
            Values::Unsigned(values) => Arc::new(UInt64Array::from(values.as_slice()?.to_vec())),
            Values::Texts(texts) => {
                Arc::new(LargeStringArray::from_iter(texts.iter().map(Option::as_deref)))
            }
            Values::Bytes(all) => {
                Arc::new(LargeBinaryArray::from_iter(all.iter().map(Option::as_deref)))
            }
        };
        if let Some(lengths) = self.lengths {
            let member = Arc::new(Field::new_list_field(array.data_type().clone(), true));
            let ends =
                OffsetBuffer::from_lengths(lengths.iter().map(|&length| length.max(0) as usize));
            let nulls = NullBuffer::from_iter(lengths.iter().map(|&length| length >= 0));
            array = Arc::new(
                LargeListArray::try_new(member, ends, array, Some(nulls)).map_err(refused)?,
            );
        }
        let field = Field::new(self.name, array.data_type().clone(), true);
        let extension = self.is_json.then_some(("ARROW:extension:name", "arrow.json"));
        Ok((extension.into_iter().fold(field, |field, pair| field.with_metadata([pair])), array))
    }
}

impl Table {
    fn new(batches: impl RecordBatchReader + Send + 'static) -> Self {
        Self(Mutex::new(Some(Box::new(batches))))
    }

    fn of_batch(schema: Schema, columns: Vec<ArrayRef>) -> PyResult<Self> {
        let batch = RecordBatch::try_new(Arc::new(schema), columns).map_err(refused)?;
        Ok(Self::new(RecordBatchIterator::new([Ok(batch.clone())], batch.schema())))
    }

    pub fn take(&self) -> PyResult<Batches> {
        let batches = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        batches.ok_or_else(|| argument("table", "it has been read"))
    }
}

#[pymethods]
impl Table {
    #[staticmethod]
    fn of_stream(capsule: &Bound<PyCapsule>) -> PyResult<Self> {
        let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
        // SAFETY: by the PyCapsule interface, a capsule of this name holds an `ArrowArrayStream`.
        // It is moved out, and what is left is marked as released.
        let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr().cast()) };
        reader.map(Self::new).map_err(refused)
    }

    #[staticmethod]
    fn of_array(schema: &Bound<PyCapsule>, array: &Bound<PyCapsule>) -> PyResult<Self> {
        let schema = schema.pointer_checked(Some(c"arrow_schema"))?.cast::<FFI_ArrowSchema>();
        let array = array.pointer_checked(Some(c"arrow_array"))?.cast();
        // SAFETY: as for a stream. The schema is only borrowed, and its capsule outlives the call.
        let data = unsafe { from_ffi(FFI_ArrowArray::from_raw(array.as_ptr()), schema.as_ref()) };
        let data = data.map_err(refused)?;
        if !matches!(data.data_type(), DataType::Struct(_)) || data.null_count() > 0 {
            return Err(argument("table", "expected an array of structs, none of them null"));
        }
        let (fields, columns, _) = StructArray::from(data).into_parts();
        Self::of_batch(Schema::new(fields), columns)
    }

    /// `metadata` is what pandas would write to a file.
    #[staticmethod]
    fn of_frame(columns: Vec<Column>, metadata: String) -> PyResult<Self> {
        let columns = columns.into_iter().map(Column::into_arrow);
        let (fields, columns): (Vec<_>, _) = columns.collect::<PyResult<_>>()?;
        Self::of_batch(Schema::new(fields).with_metadata([("pandas", metadata)]), columns)
    }

    /// Each row as a dict.
    fn attributes<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let batches = self.take()?;
        let rows =
            py.detach(|| nearcut::input::attributes_from_arrow(batches)).map_err(exception)?;
        rows.into_iter().map(|row| attributes_dict(py, &row)).collect()
    }
}
