//! `nearcut get`

use std::io::Write;

use super::Result;
use super::common::{IndexArgs, id_for};
use super::output::write_entry;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    index: IndexArgs,
    /// Each is printed as a line of JSON
    #[arg(value_name = "ID", required = true)]
    ids: Vec<String>,
}

pub fn run(args: &Args, out: &mut impl Write) -> Result {
    let reader = args.index.open()?;
    let text_ids = reader.info().has_text_ids();
    let find = |text: &String| {
        let id = id_for(text_ids, text.as_str().into());
        Ok((reader.get(&id)?, reader.payload(&id)?, reader.attributes(&id)?, id))
    };
    // All are found first, so that an unknown id leaves no partial output.
    for (vector, payload, attributes, id) in
        args.ids.iter().map(find).collect::<crate::Result<Vec<_>>>()?
    {
        write_entry(out, &id, &vector, payload.as_ref(), &attributes)?;
    }
    Ok(())
}
