//! Keeps an index of notes up to date as they are written, edited and thrown away, while another
//! part of the application reads it.
//!
//! Run with `cargo run --example change`.

use nearcut::{Builder, CollectionOptions, Metric, NewRows, Reader, Result};

/// Stands in for an embedding model: texts that share letters are close.
fn embed(text: &str) -> [f32; 26] {
    let mut counts = [0.0; 26];
    for letter in text.bytes().filter(u8::is_ascii_lowercase) {
        counts[usize::from(letter - b'a')] += 1.0;
    }
    counts
}

fn closest(reader: &Reader, question: &str) -> Result<String> {
    let hits = reader.query(&embed(question)).k(1).payloads().run()?;
    let text = hits[0].payload.as_ref().and_then(|payload| payload.as_str());
    Ok(format!("{}: {}", hits[0].id, text.unwrap_or_default()))
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let options = CollectionOptions::new().dimensions(26).builder(Builder::new(Metric::Cosine));
    let notes = options.open(folder.path())?;

    // Each call is on the disk when it returns.
    for (name, text) in
        [("shopping", "buy bananas"), ("work", "fix the fuzzer"), ("trip", "pack skis")]
    {
        notes.add(NewRows::new(&[embed(text)]).ids([name]).payloads([text]))?;
    }
    let reader = Reader::open(folder.path())?;
    println!("{}", closest(&reader, "bananas")?);

    // No reader ever sees one of these two changes without the other.
    let mut edit = notes.transaction()?;
    edit.upsert(NewRows::new(&[embed("buy mangoes")]).ids(["shopping"]).payloads(["buy mangoes"]))?;
    edit.delete(["trip"])?;
    edit.commit()?;

    // A reader keeps its commit until it asks for a later one.
    assert_eq!(reader.len(), 3);
    let reader = reader.refresh()?.unwrap_or(reader);
    assert_eq!(closest(&reader, "mangoes")?, "shopping: buy mangoes");
    println!("{} notes are left", reader.len());
    notes.close()
}
