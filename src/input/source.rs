//! Many files as one stream of rows.

use std::collections::HashSet;
use std::fmt;
use std::path::{Path, PathBuf};

use super::base::{Batch, Fault, Format, Options, Parsed, Part, Remarks, refuse, shown};
use super::open::open;
use super::{folder, ids};
use crate::{Id, Result};

/// The rows of one or more files, in order, a batch at a time.
///
/// All files must agree on the dimensions and on whether they have ids and payloads.
///
/// ```no_run
/// use nearcut::input::{Options, Source};
///
/// let mut source = Source::open(&["parts/"], &Options::default())?;
/// let mut ids = Vec::new();
/// while let Some(batch) = source.next_batch()? {
///     ids.extend(batch.ids.unwrap_or_default());
/// }
/// source.settle_ids(&mut ids);
/// for note in source.take_notes() {
///     eprintln!("warning: {note}");
/// }
/// # Ok::<(), nearcut::Error>(())
/// ```
pub struct Source {
    files: Vec<PathBuf>,
    options: Options,
    /// The file being read, or the next to open.
    current: usize,
    part: Option<Box<dyn Part>>,
    /// The first batch, which `open` reads so that a bad file fails early.
    first: Option<Batch>,
    rows: Option<usize>,
    dimensions: Option<usize>,
    /// Whether rows have ids, payloads, and text for payloads.
    columns: Option<[bool; 3]>,
    /// Whether an id so far was a number, and whether one was not.
    number_id: bool,
    other_id: bool,
    remarks: Remarks,
    notes: Vec<String>,
    noted: HashSet<String>,
    failed: bool,
}

impl Source {
    /// Opens files, folders of parts, or `-` for standard input.
    ///
    /// A folder's files are read in natural order (`part-2` before `part-10`), without those whose
    /// names start with `.` or `_` or end in `.crc`. This call checks the header of every binary
    /// file and reads the first batch.
    pub fn open(paths: &[impl AsRef<Path>], options: &Options) -> Result<Self> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let mut notes = Vec::new();
        let files = folder::expand(&paths, options.format, &mut notes)?;
        let mut source = Self {
            rows: if files.len() > 1 { count_rows(&files, options)? } else { None },
            files,
            options: options.clone(),
            current: 0,
            part: None,
            first: None,
            dimensions: None,
            columns: None,
            number_id: false,
            other_id: false,
            remarks: Remarks::default(),
            notes,
            noted: HashSet::new(),
            failed: false,
        };
        source.first = source.next_batch()?;
        Ok(source)
    }

    /// The next rows, at least one and a few megabytes at most, or `None` at the end.
    ///
    /// After an error every later call fails too, so that no row is skipped unnoticed.
    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        if let Some(batch) = self.first.take() {
            return Ok(Some(batch));
        }
        while self.current < self.files.len() {
            let batch = self.read_current();
            self.failed = batch.is_err();
            let path = &self.files[self.current];
            for note in self.remarks.notes.drain(..) {
                if self.noted.insert(note.clone()) {
                    self.notes.push(format!("{}: {note}", path.display()));
                }
            }
            if let Some(batch) = batch.map_err(Fault::at(path))? {
                return Ok(Some(batch));
            }
            self.part = None;
            self.current += 1;
        }
        Ok(None)
    }

    /// The batch that [`next_batch`](Self::next_batch) gives first, until it has.
    pub fn first_batch(&self) -> Option<&Batch> {
        self.first.as_ref()
    }

    /// The length of each row. `None` only if there are no rows and no file says.
    pub fn dimensions(&self) -> Option<usize> {
        self.dimensions
    }

    /// The number of rows that the files declare, if they all do. Meant for progress: a damaged
    /// Parquet or HDF5 file may declare any number, so allocate by it only fallibly.
    pub fn rows_hint(&self) -> Option<usize> {
        self.rows
    }

    /// The metric that the input declares: `"l2"`, `"cosine"` or `"ip"`.
    pub fn metric_hint(&self) -> Option<&'static str> {
        self.remarks.metric
    }

    /// What the user must be told about the rows read so far, each naming its file. A note is
    /// given once, however many files it applies to.
    pub fn take_notes(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notes)
    }

    fn ids_are_numbers(&self) -> bool {
        self.number_id && !self.other_id && !self.remarks.string_ids
    }

    /// Turns the ids of all batches into [`Id::Number`] if each is a `u64` in its shortest spelling,
    /// and no file marks them as strings. Call it after the last batch: until then, a later `007` or `a1` can make every id a string.
    pub fn settle_ids(&self, ids: &mut [Id]) {
        if self.ids_are_numbers() {
            ids::settle(ids);
        }
    }

    /// All remaining rows as one batch, with their ids settled.
    pub fn read_all(&mut self) -> Result<Batch> {
        let mut all = Batch::of(self.dimensions.unwrap_or(0), Vec::new());
        // Only a saving: if the hint is absurd, the vector grows with the rows that exist.
        let _ = all.values.try_reserve_exact(self.rows.unwrap_or(0).saturating_mul(all.dimensions));
        while let Some(batch) = self.next_batch()? {
            all.append(batch);
        }
        self.settle_ids(all.ids.as_deref_mut().unwrap_or_default());
        Ok(all)
    }

    fn read_current(&mut self) -> Parsed<Option<Batch>> {
        if self.failed {
            refuse!("reading stopped at an earlier error");
        }
        let mut part = match self.part.take() {
            Some(part) => part,
            None => open(&self.files[self.current], &self.options, &mut self.remarks)?,
        };
        if self.files.len() == 1 {
            self.rows = part.rows().and_then(|rows| rows.try_into().ok());
        }
        let batch = part.next_batch(&mut self.remarks)?;
        if let Some(found) = batch.as_ref().map(|batch| batch.dimensions).or(part.dimensions()) {
            check_dimensions(&mut self.dimensions, found)?;
        }
        if let Some(batch) = &batch {
            self.check_columns(batch)?;
            self.watch_ids(batch.ids.as_deref().unwrap_or_default());
        }
        self.part = Some(part);
        Ok(batch)
    }

    fn check_columns(&mut self, batch: &Batch) -> Parsed<()> {
        let found = [batch.ids.is_some(), batch.payloads.is_some(), batch.text_payloads];
        let expected = *self.columns.get_or_insert(found);
        for (at, what) in ["ids", "payloads", "text payloads"].into_iter().enumerate() {
            match (expected[at], found[at]) {
                (true, false) => refuse!("has no {what}, but the files before it have"),
                (false, true) => refuse!("has {what}, but the files before it have none"),
                _ => {}
            }
        }
        Ok(())
    }

    fn watch_ids(&mut self, batch: &[Id]) {
        if self.other_id || self.remarks.string_ids {
            return;
        }
        for text in batch.iter().filter_map(Id::as_str) {
            if ids::canonical(text).is_none() {
                if self.number_id {
                    let id = shown(text);
                    self.remarks.note(format!("all ids are kept as strings, because of {id}"));
                }
                self.other_id = true;
                return;
            }
            self.number_id = true;
        }
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("files", &self.files).finish_non_exhaustive()
    }
}

/// Reads all rows into memory. To see the notes too, use [`Source::read_all`].
pub fn read(paths: &[impl AsRef<Path>], options: &Options) -> Result<Batch> {
    Source::open(paths, options)?.read_all()
}

fn check_dimensions(expected: &mut Option<usize>, found: usize) -> Parsed<()> {
    match *expected.get_or_insert(found) {
        same if same == found => Ok(()),
        other => refuse!("has {found} dimensions, but the files before it have {other}"),
    }
}

/// Sums the headers' counts, which also finds a cut-off last part before the first is read.
fn count_rows(files: &[PathBuf], options: &Options) -> Result<Option<usize>> {
    let (mut total, mut dimensions) = (Some(0_u64), None);
    for path in files {
        let text = matches!(
            options.format.or_else(|| Format::of_path(path)),
            None | Some(Format::Csv | Format::Tsv | Format::JsonLines | Format::Words)
        );
        // A pipe cannot be opened twice.
        if text || super::base::is_stdin(path) || !path.is_file() {
            total = None;
            continue;
        }
        let part = open(path, options, &mut Remarks::default()).map_err(Fault::at(path))?;
        if let Some(found) = part.dimensions() {
            check_dimensions(&mut dimensions, found).map_err(Fault::at(path))?;
        }
        total = total.zip(part.rows()).and_then(|(total, rows)| total.checked_add(rows));
    }
    Ok(total.and_then(|total| total.try_into().ok()))
}
