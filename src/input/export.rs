//! What `nearcut export` leaves beside a file, so that a build from it gives the same index.
//!
//! `OUT.npy.nearcut.json` has the metric and the shape, and lists the files of ids, payloads and
//! attributes by their suffixes. It is the same beside `OUT.jsonl`, whose rows hold those three.

use std::ffi::OsString;
use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::arrays::{Labelled, Labels};
use super::base::{
    AttributeColumns, Batch, Datum, Fault, Options, Parsed, Part, Remarks, Role, Stream,
    checked_dimensions, refuse,
};
use super::binary::npy;
use super::spelling::json_value;
use super::text::{Lines, payload_of};
use crate::{Metric, Value};

const SUFFIX: &str = ".nearcut.json";
const IDS: &str = "ids.npy";
const PAYLOADS: &str = "payloads.jsonl";
const ATTRIBUTES: &str = "attributes.jsonl";
/// Far more than one ever takes.
const MAX_BYTES: u64 = 1 << 16;

pub(super) struct Description {
    file: PathBuf,
    metric: Metric,
    rows: u64,
    dimensions: usize,
    /// Whether the ids were the row numbers.
    numbered: bool,
    suffixes: Vec<&'static str>,
}

fn path_beside(file: &Path) -> PathBuf {
    OsString::from_iter([file.as_os_str(), SUFFIX.as_ref()]).into()
}

impl Description {
    /// That of `file`, if it has one. Queries need none.
    pub fn of(file: &Path, options: &Options) -> Parsed<Option<Self>> {
        let (path, mut text) = (path_beside(file), String::new());
        if options.role != Role::Base || !path.is_file() {
            return Ok(None);
        }
        File::open(&path)?.take(MAX_BYTES).read_to_string(&mut text)?;
        let json: Json = serde_json::from_str(&text).unwrap_or_default();
        let listed = |suffix: &&str| {
            json["files"].as_array().is_some_and(|all| all.contains(&(*suffix).into()))
        };
        let described = || {
            Some(Self {
                file: file.to_owned(),
                metric: json["metric"].as_str()?.parse().ok()?,
                rows: json["rows"].as_u64()?,
                dimensions: checked_dimensions(json["dimensions"].as_u64()?).ok()?,
                numbered: json["numbered"].as_bool()?,
                suffixes: [IDS, PAYLOADS, ATTRIBUTES].into_iter().filter(listed).collect(),
            })
        };
        match described() {
            None => refuse!("{path:?} is damaged; export again, or remove it"),
            description => Ok(description),
        }
    }

    /// The files that belong to the export, besides that of its vectors.
    pub fn companions(&self) -> impl Iterator<Item = PathBuf> {
        let listed = self.suffixes.iter().map(|suffix| self.file.with_extension(suffix));
        listed.chain([path_beside(&self.file)])
    }

    /// `part` with all that belongs to its rows.
    pub fn complete(
        &self,
        part: Box<dyn Part>,
        options: &Options,
        remarks: &mut Remarks,
    ) -> Parsed<Box<dyn Part>> {
        if part.rows().is_some_and(|rows| rows != self.rows)
            || part.dimensions().is_some_and(|dimensions| dimensions != self.dimensions)
        {
            let path = path_beside(&self.file);
            remarks.note(format!("ignored {path:?}, which describes other vectors"));
            return Ok(part);
        }
        (remarks.metric, remarks.numbered_rows) = (Some(self.metric.name()), self.numbered);
        if self.rows == 0 && self.file.metadata()?.len() == 0 {
            return Ok(Box::new(Empty(self.dimensions)));
        }
        let is_wanted =
            |suffix, choice: &Option<String>| self.suffixes.contains(&suffix) && choice.is_none();
        let mut labelled = Labelled::new(part);
        if is_wanted(IDS, &options.id_column) {
            let (place, stream) = self.open(IDS, options)?;
            let ids = npy::open_list(stream).map_err(|fault| fault.within(&place))?;
            labelled.ids = Some(Labels { place, values: Box::new(ids) });
        }
        if is_wanted(PAYLOADS, &options.payload_column) {
            labelled.payloads = Some(self.lines(PAYLOADS, options, payload_of)?);
        }
        if self.suffixes.contains(&ATTRIBUTES) {
            let wanted = options.attributes.clone();
            let attributes = self.lines(ATTRIBUTES, options, move |text| {
                let mut value = json_value(text)?;
                if let (Value::Map(all), Some(AttributeColumns::Named(names))) =
                    (&mut value, &wanted)
                {
                    all.retain(|name, _| names.contains(name));
                }
                Ok(Datum::Other(value))
            });
            labelled.attributes.push((None, attributes?));
        }
        Ok(Box::new(labelled))
    }

    pub fn has_attributes(&self) -> bool {
        self.suffixes.contains(&ATTRIBUTES)
    }

    fn open(&self, suffix: &str, options: &Options) -> Parsed<(String, Stream)> {
        let path = self.file.with_extension(suffix);
        match Stream::open(&path, &Options { memory: options.memory, ..Options::default() }) {
            Err(Fault::Io(error)) if error.kind() == ErrorKind::NotFound => refuse!(
                "its export also wrote {path:?}, which is missing; to do without, remove {:?}",
                path_beside(&self.file)
            ),
            stream => Ok((format!("{path:?}"), stream?)),
        }
    }

    fn lines(
        &self,
        suffix: &str,
        options: &Options,
        parse: impl Fn(&str) -> Parsed<Datum> + Send + 'static,
    ) -> Parsed<Labels> {
        let (place, stream) = self.open(suffix, options)?;
        let mut lines = Lines::new(stream, &Options { encoding: None, ..options.clone() })?;
        let values = std::iter::from_fn(move || lines.next().transpose()).map(move |line| {
            let line = line?;
            parse(&line.text).map_err(|fault| fault.within(format_args!("line {}", line.number)))
        });
        Ok(Labels { place, values: Box::new(values) })
    }
}

/// No rows of so many dimensions.
struct Empty(usize);

impl Part for Empty {
    fn next_batch(&mut self, _: &mut Remarks) -> Parsed<Option<Batch>> {
        Ok(None)
    }

    fn dimensions(&self) -> Option<usize> {
        Some(self.0)
    }
}
