//! Build in one place, copy the files, and search them in another.
//!
//!     cargo run --example ship
//!
//! The receiving side needs only `nearcut = { version = "0.1", default-features = false }`.

use std::path::Path;

use nearcut::{Access, Builder, Metric, OpenOptions};

fn receive(directory: &Path) -> nearcut::Result<()> {
    // Once, after the transfer: opening alone checks only the headers.
    OpenOptions::new().open(directory)?.verify()?;
    // A short-lived program should read only the pages that its queries touch.
    let reader = OpenOptions::new().access(Access::Cold).open(directory)?;
    for hit in reader.search(&[12.2, 40.9], 3)? {
        println!(
            "row {} at {:?}, squared distance {:.2}",
            hit.id,
            reader.get(&hit.id)?,
            hit.distance
        );
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (factory, field) = (tempfile::tempdir()?, tempfile::tempdir()?);
    let grid: Vec<[f32; 2]> =
        (0..10_000).map(|row| [(row % 100) as f32, (row / 100) as f32]).collect();
    let info = Builder::new(Metric::L2).build(&grid, &factory)?;
    println!("built {} bytes, build id {:016x}", info.bytes, info.build_id);

    // Any copy will do: tar, rsync, a container image.
    for entry in std::fs::read_dir(&factory)? {
        let entry = entry?;
        std::fs::copy(entry.path(), field.path().join(entry.file_name()))?;
    }
    Ok(receive(field.path())?)
}
