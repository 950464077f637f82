//! What must be known of all files before the first row is handed over.

use std::collections::HashMap;

use super::agreement::Agreement;
use super::base::{Fault, Format, Options, Parsed, Remarks};
use super::open::Input;
use crate::Result;

fn named_format(input: &Input, options: &Options) -> Option<Format> {
    options.format.or_else(|| Format::of_path(&input.path))
}

/// Sums the headers' counts, which also finds a cut-off last part before the first is read.
pub(super) fn count_rows(inputs: &[Input], options: &Options) -> Result<Option<usize>> {
    let (mut total, mut agreement, mut remarks) =
        (Some(0_u64), Agreement::default(), Remarks::default());
    for input in inputs {
        if Format::is_text(named_format(input, options)) || !input.can_reopen() {
            total = None;
            continue;
        }
        let part = input.open(options, &mut remarks).map_err(Fault::at(&input.path))?;
        if let Some(found) = part.dimensions() {
            agreement.check_dimensions(found).map_err(Fault::at(&input.path))?;
        }
        total = total.zip(part.rows()).and_then(|(total, rows)| total.checked_add(rows));
    }
    Ok(total.and_then(|total| total.try_into().ok()))
}

/// Reads the tables of text once through, since the last field of a column may decide the kind of
/// its first.
pub(super) fn spellings(inputs: &mut [Input], options: &Options) -> Result<HashMap<String, u8>> {
    let is_table = |format| Format::is_text(format) && format != Some(Format::JsonLines);
    let mut remarks = Remarks::default();
    for input in inputs.iter_mut().filter(|input| is_table(named_format(input, options))) {
        let mut read = || -> Parsed<()> {
            input.keep(options)?;
            if is_table(input.stream(options)?.format) {
                let mut part = input.open(options, &mut remarks)?;
                while part.next_batch(&mut remarks)?.is_some() {}
            }
            Ok(())
        };
        read().map_err(Fault::at(&input.path))?;
    }
    Ok(remarks.spellings)
}
