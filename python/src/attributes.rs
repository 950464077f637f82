//! Attributes and conditions, to and from Python. `nearcut/_attributes.py` knows the rarer types.

use nearcut::{Attributes, Condition, Timestamp, Value};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::errors::{argument, exception, warn};

/// Past the library's limits, which it reports itself. These stop a list that holds itself, or holds
/// another many times over, before the stack or the memory runs out.
const MAX_DEPTH: usize = 256;
const MAX_VALUES: usize = 1 << 24;

fn helper<'py>(py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    let import = || py.import("nearcut._attributes").map(Bound::unbind);
    MODULE.get_or_try_init(py, import)?.bind(py).getattr(name)
}

/// Reads one row or one condition. An error is the problem, in words.
#[derive(Default)]
struct Intake {
    values: usize,
    /// The outermost name on the way to the problem.
    name: Option<String>,
}

fn text_from(text: &Bound<PyString>) -> Result<String, String> {
    text.to_cow().map(Into::into).map_err(|_| "text with a lone surrogate cannot be UTF-8".into())
}

impl Intake {
    fn value(&mut self, object: &Bound<PyAny>, depth: usize) -> Result<Value, String> {
        self.values += 1;
        if depth > MAX_DEPTH || self.values > MAX_VALUES {
            return Err("it is nested too deep, or is too large".into());
        }
        Ok(if let Ok(text) = object.cast::<PyString>() {
            Value::Text(text_from(text)?)
        } else if let Ok(value) = object.cast::<PyBool>() {
            Value::Bool(value.is_true())
        } else if object.is_instance_of::<PyInt>() {
            Value::Integer(
                object.extract().map_err(|_| "an integer must fit 64 bits, with a sign")?,
            )
        } else if let Ok(number) = object.cast::<PyFloat>() {
            Value::Float(number.value())
        } else if object.is_none() {
            Value::Null
        } else if let Ok(dict) = object.cast::<PyDict>() {
            Value::Map(self.map(dict, depth)?)
        } else if let Ok(list) = object.cast::<PyList>() {
            Value::List(
                list.iter().map(|each| self.value(&each, depth + 1)).collect::<Result<_, _>>()?,
            )
        } else if let Ok(tuple) = object.cast::<PyTuple>() {
            self.value(&tuple.to_list(), depth)?
        } else {
            let plain = helper(object.py(), "plain").and_then(|plain| plain.call1((object,)));
            let plain = plain.map_err(|error| error.value(object.py()).to_string())?;
            match plain.cast::<PyTuple>().ok().and_then(|pair| pair.extract().ok()) {
                Some((microseconds, has_zone)) => Timestamp { microseconds, has_zone }.into(),
                None => self.value(&plain, depth + 1)?,
            }
        })
    }

    fn map(&mut self, dict: &Bound<PyDict>, depth: usize) -> Result<Attributes, String> {
        let mut map = Attributes::new();
        for (name, value) in dict {
            let name =
                text_from(name.cast().map_err(|_| format!("the name {name:?} is not a str"))?)?;
            match self.value(&value, depth + 1) {
                Ok(value) => map.insert(name, value),
                Err(problem) => {
                    self.name = Some(name);
                    return Err(problem);
                }
            };
        }
        Ok(map)
    }
}

fn row_from(row: usize, object: &Bound<PyAny>) -> PyResult<Attributes> {
    let mut intake = Intake::default();
    let problem = match intake.value(object, 0) {
        Ok(Value::Map(attributes)) => return Ok(attributes),
        Ok(value) if value.is_missing() => return Ok(Attributes::new()),
        Ok(_) => format!("expected a dict, found {}", object.get_type().name()?),
        Err(problem) => problem,
    };
    let name = intake.name.map(|name| format!(", {name:?}")).unwrap_or_default();
    Err(argument("attributes", format!("row {row}{name}: {problem}")))
}

/// Each of an iterable's dicts, made only when it is asked for.
pub fn rows_from<'py>(
    rows: &Bound<'py, PyAny>,
) -> PyResult<impl Iterator<Item = PyResult<Attributes>> + use<'py>> {
    Ok(rows.try_iter()?.enumerate().map(|(row, object)| row_from(row, &object?)))
}

/// Lets `take` have the rows up to the first that is refused, which is then the error.
pub fn with_rows<T>(
    rows: &Bound<PyAny>,
    take: impl FnOnce(&mut dyn Iterator<Item = Attributes>) -> T,
) -> PyResult<T> {
    let mut refused = None;
    let taken = take(
        &mut rows_from(rows)?.map_while(|row| row.map_err(|error| refused = Some(error)).ok()),
    );
    refused.map_or(Ok(taken), Err)
}

/// From text, a dict, or `None` for all rows.
pub fn condition_from(given: &Bound<PyAny>) -> PyResult<Condition> {
    let mut intake = Intake::default();
    match intake.value(given, 0) {
        Ok(Value::Null) => Ok(Condition::default()),
        Ok(Value::Text(text)) => Condition::parse(&text).map_err(exception),
        Ok(map @ Value::Map(_)) => Condition::from_value(map).map_err(exception),
        Ok(_) => Err(argument(
            "where",
            format!("expected a str or a dict, found {}", given.get_type().name()?),
        )),
        Err(problem) => {
            let place = intake.name.map(|name| format!("at {name:?}: ")).unwrap_or_default();
            Err(argument("where", place + &problem))
        }
    }
}

pub fn warn_of_unknown(py: Python, warnings: Vec<String>) -> PyResult<()> {
    warnings.iter().try_for_each(|warning| warn(py, "AttributeWarning", warning))
}

fn value_object<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Bool(value) => value.into_bound_py_any(py),
        Value::Integer(number) => number.into_bound_py_any(py),
        Value::Float(number) => number.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::Timestamp(time) => helper(py, "instant")?.call1((time.microseconds, time.has_zone)),
        Value::List(members) => {
            let members = members.iter().map(|member| value_object(py, member));
            members.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)
        }
        Value::Map(fields) => attributes_dict(py, fields).map(Bound::into_any),
        _ => Ok(py.None().into_bound(py)),
    }
}

pub fn attributes_dict<'py>(
    py: Python<'py>,
    attributes: &Attributes,
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    attributes
        .iter()
        .try_for_each(|(name, value)| dict.set_item(name, value_object(py, value)?))?;
    Ok(dict)
}
