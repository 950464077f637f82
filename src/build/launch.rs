//! Sets up a build's budget and threads, and publishes what it writes.

use std::borrow::Cow;

use super::budget::{Budget, Size};
use super::labels::{check_count, id_bytes};
use super::{Builder, Input, Monitor, Rounded, Setting};
use crate::attributes::{Columns, EncodedRows, Row};
use crate::format::{Manifest, PartManifest};
use crate::storage::Draft;
use crate::{Access, Error, Info, Result};

impl Builder {
    /// Adds the labels that were given all at once, and writes a part. Nothing is published.
    pub(super) fn build_part<'a>(
        &'a self,
        mut input: Input<'a>,
        monitor: &Monitor,
        draft: &Draft,
        rounded: Option<&Rounded>,
    ) -> Result<PartManifest> {
        let (options, dimensions) = (&self.options, input.dimensions);
        let rows = input.values.len() / dimensions;
        options.check_rows(rows)?;
        check_count("ids", self.ids.as_ref().map(Vec::len), rows)?;
        check_count("payloads", self.payloads.as_ref().map(Vec::len), rows)?;
        if let Some(ids) = &self.ids {
            input.ids = Cow::Borrowed(ids);
        }
        self.payloads.iter().flatten().try_for_each(|payload| input.payloads.push(payload))?;
        if let Some(attributes) = self.attributes.as_ref().map(EncodedRows::get).transpose()? {
            check_count("attributes", Some(attributes.len()), rows)?;
            let mut numbered = attributes.iter().enumerate();
            numbered.try_for_each(|(number, row)| input.attributes.push(number, Row(row)))?;
        }
        let label_bytes = input.ids.iter().map(id_bytes).sum::<u64>()
            + input.payloads.memory()
            + input.attributes.memory();
        let size = Size { rows, dimensions, label_bytes, attributes: input.attributes.size() };
        let budget = Budget::new(options, size)?;
        let budget = if input.is_thrifty {
            budget.or_thrifty(options, size, draft.directory())
        } else {
            budget
        };
        size.check_disk(options, draft.directory(), size_of_val::<[f32]>(&input.values) as u64)?;

        // A pool of its own: the global one may be the application's, or dead after a fork.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(budget.threads).build();
        let pool = pool.map_err(|error| Error::argument("threads", error.to_string()))?;
        let setting = Setting { options, monitor, budget, draft, rounded };
        pool.install(|| super::run(&setting, input))
    }

    /// Makes `part` the whole index of the draft's directory.
    pub(super) fn publish(&self, part: PartManifest, draft: &Draft) -> Result<Info> {
        let columns = Columns::open(draft.directory(), &part, Access::Cold)?;
        let mut manifest = Manifest::new(part, Some(self.recorded()));
        draft.publish(&mut manifest)?;
        let attributes =
            columns.iter().flat_map(|columns| columns.names()).map(String::from).collect();
        Ok(Info { attributes, ..Info::new(&manifest) })
    }
}
