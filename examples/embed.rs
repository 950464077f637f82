//! An application's own vector store: string ids, payloads and a filter, with no side table.
//!
//!     cargo run --example embed

use nearcut::{Builder, Metric, Reader};

/// Stands in for an embedding model: a histogram of the text's letter pairs.
fn embed(text: &str) -> Vec<f32> {
    let mut counts = vec![0.0; 256];
    for pair in text.to_lowercase().as_bytes().windows(2) {
        counts[(usize::from(pair[0]) * 31 + usize::from(pair[1])) % 256] += 1.0;
    }
    counts
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let notes = [
        ("home/bread", "Feed the sourdough starter the night before baking"),
        ("home/bike", "The bicycle needs a new chain and brake pads"),
        ("work/backup", "Restore last night's backup to check that it works"),
        ("work/release", "Tag the release once the benchmarks have run"),
    ];
    let folder = tempfile::tempdir()?;
    let mut writer = Builder::new(Metric::Cosine).stream(256, &folder)?;
    for (id, text) in notes {
        writer.push_row(&embed(text), Some(id.into()), Some(text.into()))?;
    }
    writer.finish()?;

    let (reader, query) = (Reader::open(&folder)?, embed("checking the backups"));
    for hit in
        reader.query(&query).k(2).filter_text(|id| id.starts_with("work/")).payloads().run()?
    {
        let text = hit.payload.as_ref().and_then(|payload| payload.as_str()).unwrap_or_default();
        println!("{:.3}  {}  {text}", hit.distance, hit.id);
    }
    Ok(())
}
