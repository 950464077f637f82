//! Moves to each new generation of an index while searches go on.
//!
//!     cargo run --example reload

use std::sync::atomic::{AtomicBool, Ordering};

use nearcut::{Builder, Metric, Reader};

fn rebuild(directory: &std::path::Path, rows: usize) -> nearcut::Result<()> {
    let vectors: Vec<[f32; 2]> =
        (0..rows).map(|row| [(row % 97) as f32, (row / 97) as f32]).collect();
    Builder::new(Metric::L2).threads(1).build(&vectors, directory).map(drop)
}

/// A reader keeps its generation for as long as it lives, so no search ever waits or sees a mixture.
fn serve(mut reader: Reader, stop: &AtomicBool) -> nearcut::Result<()> {
    while !stop.load(Ordering::Relaxed) {
        for _ in 0..1000 {
            reader.search(&[48.0, 5.0], 10)?;
        }
        // This reads only the manifest unless there is something new.
        if let Some(newer) = reader.refresh()? {
            reader = newer;
            println!(
                "now serving generation {} with {} vectors",
                reader.info().generation,
                reader.len()
            );
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (folder, stop) = (tempfile::tempdir()?, AtomicBool::new(false));
    rebuild(folder.path(), 1000)?;
    let reader = Reader::open(&folder)?;
    std::thread::scope(|scope| {
        let server = scope.spawn(|| serve(reader, &stop));
        let rebuilt = (2..6).try_for_each(|step| rebuild(folder.path(), step * 2000));
        stop.store(true, Ordering::Relaxed);
        server.join().map_err(|_| "the server panicked")??;
        Ok(rebuilt?)
    })
}
