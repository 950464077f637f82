//! `nearcut add`

use std::io::{ErrorKind, Write};

use crate::{Error, Id, Metric, NewRows, Vectors};

use super::Result;
use super::changing::ChangeArgs;
use super::common::{id_for, one_of, with};
use super::output::warn;
use super::rows::RowArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: ChangeArgs,
    /// Replace rows whose ids are taken, which is otherwise an error
    #[arg(long)]
    upsert: bool,
    /// For an index that does not exist yet [default: l2, or what the input declares]
    #[arg(long, value_parser = one_of!(Metric))]
    metric: Option<Metric>,
    #[command(flatten)]
    rows: RowArgs,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let existing = match args.index.info() {
        Err(Error::Io { source, .. }) if source.kind() == ErrorKind::NotFound => None,
        info => Some(info?),
    };
    let mut source = args.rows.open(None)?;
    let dimensions = source.dimensions().or(existing.as_ref().map(|info| info.dimensions));
    let dimensions = dimensions.ok_or_else(|| args.rows.unknown_dimensions())?;
    let declared = source.metric_hint().map(str::parse).transpose()?;
    let metric = args.metric.or(existing.map(|info| info.metric)).or(declared).unwrap_or_default();
    let given_ids = args.rows.ids(&source)?;
    let mut batch = source.read_all()?;
    source.take_notes().iter().for_each(warn);
    let (ids, payloads) = (given_ids.or(batch.ids.take()), batch.take_payloads());
    if args.upsert && ids.is_none() && batch.rows() > 0 {
        return Err("--upsert: the rows have no ids; give --ids or --id-column".into());
    }

    let changed = args.index.change(metric, Some(dimensions), |collection| {
        let (vectors, before) =
            (Vectors::new(&batch.values, dimensions), collection.reader().info());
        // A file whose ids all look like numbers is read as numbers.
        let spell = |id| if before.has_text_ids() { id_for(true, id) } else { id };
        let ids: Option<Vec<Id>> = ids.map(|ids| ids.into_iter().map(spell).collect());
        let (has_ids, rows) = (ids.is_some(), with(NewRows::new(vectors), ids, NewRows::ids));
        let rows = with(rows, payloads, NewRows::payloads);
        let rows = with(rows, batch.attributes.as_ref(), NewRows::attributes);
        let numbered = match args.upsert {
            true => collection.upsert(rows).map(|()| Vec::new()),
            false => collection.add(rows).map(|ids| if has_ids { Vec::new() } else { ids }),
        };
        Ok((numbered?, before.vectors))
    });
    let ((numbered, before), info) = changed.map_err(|error| args.rows.blame(error))?;
    let added = info.vectors - before;
    write!(out, "added {added} rows")?;
    if let Some((first, last)) = numbered.first().zip(numbered.last()) {
        write!(out, " with ids {first} to {last}")?;
    }
    if args.upsert {
        write!(out, " and replaced {}", batch.rows() - added)?;
    }
    Ok(writeln!(out, "; the index has {}", info.vectors)?)
}
