//! Many files as one stream of rows.

use std::collections::HashSet;
use std::fmt;
use std::path::Path;

use super::agreement::Agreement;
use super::base::{Batch, Fault, Options, Parsed, Part, Remarks, refuse};
use super::open::Input;
use super::{folder, ids, preview};
use crate::storage::release_freed_memory;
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
    inputs: Vec<Input>,
    options: Options,
    /// The file being read, or the next to open.
    current: usize,
    part: Option<Box<dyn Part>>,
    /// The first batch, which `open` reads so that a bad file fails early.
    first: Option<Batch>,
    rows: Option<usize>,
    agreement: Agreement,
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
    /// file and reads the first batch. For attributes, it reads tables of text once through.
    pub fn open(paths: &[impl AsRef<Path>], options: &Options) -> Result<Self> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let mut notes = Vec::new();
        let files = folder::expand(&paths, options, &mut notes)?;
        let paths: Vec<&Path> = files.iter().map(AsRef::as_ref).collect();
        let attributes = folder::partition_attributes(&paths, options);
        let mut inputs: Vec<_> =
            files.into_iter().zip(attributes).map(|(f, a)| Input::new(f, a)).collect();
        let mut remarks = Remarks::default();
        if options.wants_attributes() {
            remarks.spellings = preview::spellings(&mut inputs, options)?;
        }
        let rows = if inputs.len() > 1 { preview::count_rows(&inputs, options)? } else { None };
        Self { rows, notes, ..Self::of(inputs, options, remarks) }.started()
    }

    /// Reads a table that is in memory, or that a query yields, by the rules for a file. `rows` is
    /// their number, if it is known. Messages call it `table`.
    #[cfg(feature = "arrow")]
    pub fn from_arrow(
        batches: impl arrow_array::RecordBatchReader + Send + 'static,
        rows: Option<u64>,
        options: &Options,
    ) -> Result<Self> {
        use super::arrow::{NAME, Pulled, Table};

        // Queries will come as plain arrays, whose columns nothing would sort.
        let (options, mut remarks) =
            (Options { keep_order: true, ..options.clone() }, Remarks::default());
        let open =
            || Table::open(Box::new(Pulled::from_reader(batches, rows)?), &options, &mut remarks);
        let part = Some(super::base::Guarded::open(open).map_err(Fault::at(NAME.as_ref()))?);
        let inputs = vec![Input::new(NAME.into(), crate::Attributes::new())];
        Self { part, ..Self::of(inputs, &options, remarks) }.started()
    }

    fn of(inputs: Vec<Input>, options: &Options, remarks: Remarks) -> Self {
        Self {
            inputs,
            options: options.clone(),
            current: 0,
            part: None,
            first: None,
            rows: None,
            agreement: Agreement::default(),
            remarks,
            notes: Vec::new(),
            noted: HashSet::new(),
            failed: false,
        }
    }

    fn started(mut self) -> Result<Self> {
        self.first = self.next_batch()?;
        Ok(self)
    }

    /// The next rows, at least one and a few megabytes at most, or `None` at the end.
    ///
    /// After an error every later call fails too, so that no row is skipped unnoticed.
    pub fn next_batch(&mut self) -> Result<Option<Batch>> {
        if let Some(batch) = self.first.take() {
            return Ok(Some(batch));
        }
        while self.current < self.inputs.len() {
            let batch = self.read_current();
            self.failed = batch.is_err();
            let path = &self.inputs[self.current].path;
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
            if self.current == self.inputs.len() && self.options.memory.is_some() {
                release_freed_memory();
            }
        }
        Ok(None)
    }

    /// The batch that [`next_batch`](Self::next_batch) gives first, until it has.
    pub fn first_batch(&self) -> Option<&Batch> {
        self.first.as_ref()
    }

    /// The length of each row. `None` only if there are no rows and no file says.
    pub fn dimensions(&self) -> Option<usize> {
        self.agreement.dimensions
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

    /// Whether the ids are no more than an export's row numbers. Ask after the last batch.
    #[cfg(feature = "build")]
    pub(crate) fn ids_are_rows(&self) -> bool {
        self.agreement.ids_are_rows(&self.remarks)
    }

    /// Turns the ids of all batches into [`Id::Number`] if each is a `u64` in its shortest spelling,
    /// and no file marks them as strings. Call it after the last batch: until then, a later `007` or
    /// `a1` can make every id a string.
    pub fn settle_ids(&self, ids: &mut [Id]) {
        if self.agreement.ids_are_numbers(&self.remarks) {
            ids::settle(ids);
        }
    }

    /// All remaining rows as one batch, with their ids settled.
    pub fn read_all(&mut self) -> Result<Batch> {
        let mut all = Batch::of(self.dimensions().unwrap_or(0), Vec::new());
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
        let input = &self.inputs[self.current];
        self.remarks.rows_before = self.agreement.rows;
        let mut part = match self.part.take() {
            Some(part) => part,
            None => input.open(&self.options, &mut self.remarks)?,
        };
        if self.inputs.len() == 1 {
            self.rows = part.rows().and_then(|rows| rows.try_into().ok());
        }
        let mut batch = part.next_batch(&mut self.remarks)?;
        match &mut batch {
            Some(batch) => {
                self.agreement.check(batch, &mut self.remarks)?;
                batch.share_attributes(&input.attributes);
            }
            None => part.dimensions().map_or(Ok(()), |d| self.agreement.check_dimensions(d))?,
        }
        self.part = Some(part);
        Ok(batch)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files: Vec<_> = self.inputs.iter().map(|input| &input.path).collect();
        f.debug_struct("Source").field("files", &files).finish_non_exhaustive()
    }
}

/// Reads all rows into memory. To see the notes too, use [`Source::read_all`].
pub fn read(paths: &[impl AsRef<Path>], options: &Options) -> Result<Batch> {
    Source::open(paths, options)?.read_all()
}
