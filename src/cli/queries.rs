//! Files and pipes of queries.

use std::path::{Path, PathBuf};

use crate::input::{Batch, Options, Source};
use crate::{Id, Vectors};

use super::Result;
use super::output::warn;

pub struct Queries {
    batch: Batch,
    /// The metric that the file declares.
    pub metric: Option<&'static str>,
}

impl Queries {
    /// Reads a whole file of queries that must have `dimensions` values each.
    pub fn read(path: &Path, options: &Options, dimensions: usize) -> Result<Self> {
        let mut source = Source::open(&[path], options)?;
        Self::checked(source.read_all()?, &mut source, path, dimensions)
    }

    fn checked(
        mut batch: Batch,
        source: &mut Source,
        path: &Path,
        dimensions: usize,
    ) -> Result<Self> {
        source.take_notes().iter().for_each(warn);
        if let Some(found) = source.dimensions().filter(|&found| found != dimensions) {
            let problem =
                format!("the queries have {found} dimensions, but the index has {dimensions}");
            return Err(crate::Error::Input { path: path.to_owned(), problem }.into());
        }
        batch.dimensions = dimensions;
        Ok(Self { batch, metric: source.metric_hint() })
    }

    pub fn vectors(&self) -> Vectors<'_> {
        Vectors::new(&self.batch.values, self.batch.dimensions)
    }

    /// Those that their file gives them.
    pub fn ids(&self) -> Option<&[Id]> {
        self.batch.ids.as_deref()
    }

    /// Runs of at most `rows` queries.
    pub fn chunks(&self, rows: usize) -> impl Iterator<Item = Vectors<'_>> {
        let dimensions = self.batch.dimensions;
        self.batch
            .values
            .chunks(rows * dimensions)
            .map(move |values| Vectors::new(values, dimensions))
    }
}

/// Queries in lots. A file is one lot, so that a bad row in it leaves no partial output.
pub struct Arrivals {
    path: PathBuf,
    dimensions: usize,
    first: Option<Queries>,
    pipe: Option<Source>,
}

impl Arrivals {
    pub fn open(path: &Path, mut options: Options, dimensions: usize) -> Result<Self> {
        let mut arrivals = Self { path: path.to_owned(), dimensions, first: None, pipe: None };
        options.interactive = path == "-" || !(path.is_file() || path.is_dir());
        if options.interactive {
            let mut source = Source::open(&[path], &options)?;
            Queries::checked(Batch::default(), &mut source, path, dimensions)?;
            arrivals.pipe = Some(source);
            arrivals.first = arrivals.next()?;
        } else {
            arrivals.first = Some(Queries::read(path, &options, dimensions)?);
        }
        Ok(arrivals)
    }

    /// Ask before the first lot is taken.
    pub fn lack_ids(&self) -> bool {
        self.first.as_ref().is_some_and(|first| first.batch.rows() > 0 && first.ids().is_none())
    }

    pub fn next(&mut self) -> Result<Option<Queries>> {
        let Some(source) = self.pipe.as_mut().filter(|_| self.first.is_none()) else {
            return Ok(self.first.take());
        };
        let Some(mut batch) = source.next_batch()? else { return Ok(None) };
        source.settle_ids(batch.ids.as_deref_mut().unwrap_or_default());
        Queries::checked(batch, source, &self.path, self.dimensions).map(Some)
    }
}
