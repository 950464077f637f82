//! Building from the user's files.

use super::{RowWriter, Stage};
use crate::Result;
use crate::input::Source;

impl RowWriter {
    /// Pushes every row of `source`, a batch at a time, with its ids, payloads and attributes
    /// unless the builder was given its own. If the files declare their number of rows, a build that cannot
    /// fit its [memory budget](super::Builder::memory) is refused after the first batch.
    ///
    /// ```no_run
    /// use nearcut::input::{Options, Source};
    /// use nearcut::{Builder, Metric};
    ///
    /// let mut source = Source::open(&["parts/"], &Options::default())?;
    /// let mut writer = Builder::new(Metric::Cosine).memory(2 << 30).stream(768, "index")?;
    /// writer.push_all(&mut source)?;
    /// writer.finish()?;
    /// # Ok::<(), nearcut::Error>(())
    /// ```
    pub fn push_all(&mut self, source: &mut Source) -> Result<()> {
        let (earlier_ids, declared) = (self.ids.len(), source.rows_hint().unwrap_or(0));
        let expected = self.size.rows.saturating_add(declared);
        self.expect_rows(expected)?;
        self.monitor.begin(Stage::Read, declared)?;
        while let Some(mut batch) = source.next_batch()? {
            let rows = batch.rows();
            let payloads = batch.take_payloads().filter(|_| self.builder.payloads.is_none());
            let mut payloads = payloads.into_iter().flatten();
            let mut ids = batch.ids.filter(|_| self.builder.ids.is_none()).into_iter().flatten();
            let attributes = batch.attributes.filter(|_| self.builder.attributes.is_none());
            let mut attributes = attributes.into_iter().flatten();
            for vector in batch.values.chunks(batch.dimensions) {
                let (id, payload) = (ids.next(), payloads.next());
                match attributes.next() {
                    Some(attributes) => self.push_with_attributes(vector, id, payload, &attributes),
                    None => self.push_row(vector, id, payload),
                }?;
            }
            // The labels' size is known only from those seen so far.
            self.expect_rows(expected.max(self.size.rows))?;
            self.monitor.advance(rows)?;
        }
        source.settle_ids(&mut self.ids[earlier_ids..]);
        self.ids_are_rows = earlier_ids == 0 && source.ids_are_rows();
        Ok(())
    }
}
