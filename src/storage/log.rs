//! The log's file. It is read and never mapped, since it changes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use crate::format::{LogListing, MAX_LOG_BYTES, Manifest, RECORD_HEADER_BYTES, Replay};
use crate::{Error, Result};

fn open(path: &Path) -> io::Result<File> {
    super::segment::read_start(path, 0).and_then(|_| File::open(path))
}

/// The commits in the log that `manifest` lists as `listing`, and the length of its file.
pub(crate) fn read_log(
    directory: &Path,
    manifest: &Manifest,
    listing: &LogListing,
) -> Result<(Replay, u64)> {
    let path = directory.join(listing.file_name());
    let mut file = open(&path).map_err(Error::io(&path))?;
    let mut earlier_problem = None;
    loop {
        let length = file.metadata().map_err(Error::io(&path))?.len();
        if length > MAX_LOG_BYTES {
            let problem = format!("{length} bytes is past the limit of {MAX_LOG_BYTES}");
            return Err(Error::corrupt(&path, "length", problem));
        }
        let mut bytes = Vec::with_capacity(length as usize);
        let read = file.rewind().and_then(|()| (&file).take(length).read_to_end(&mut bytes));
        read.map_err(Error::io(&path))?;
        match listing.replay(&path, &bytes, manifest.parts[0].shape.dimensions, manifest.schema()) {
            // A read that a writer overtook has a gap before a later record. Damage stays in place.
            Err(Error::Corrupt { problem, .. }) if earlier_problem.as_ref() != Some(&problem) => {
                earlier_problem = Some(problem);
            }
            replay => return replay.map(|replay| (replay, length)),
        }
    }
}

/// Whether the log's records still end at `end`. False if that is in doubt.
pub(crate) fn log_ends_at(directory: &Path, listing: &LogListing, end: u64) -> bool {
    let look = || {
        let (mut file, mut next) = (open(&directory.join(listing.file_name()))?, Vec::new());
        file.seek(SeekFrom::Start(end))?;
        (&file).take(RECORD_HEADER_BYTES as u64).read_to_end(&mut next)?;
        io::Result::Ok(file.metadata()?.len() >= end && !listing.starts_record(&next, end))
    };
    look().unwrap_or(false)
}
