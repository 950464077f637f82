//! The writer's lock on an index directory. The system releases it when its holder dies.
//!
//! It is two locks. That on a file reaches the other hosts of a network file system, where one on
//! a directory does not. That on the directory excludes release 0.1, which takes no other.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

pub(super) const LOCK_NAME: &str = "nearcut.lock";
/// Each try after the first means that a writer came and went meanwhile.
const MAX_TRIES: usize = 16;

pub(super) struct Lock {
    /// `None` where a directory cannot be locked: Windows, and some network file systems.
    directory: Option<File>,
    file: File,
    path: PathBuf,
}

impl Lock {
    /// Fails with [`Error::Busy`] rather than wait.
    pub fn take(directory: &Path) -> Result<Self> {
        let (path, busy) = (directory.join(LOCK_NAME), Error::Busy { path: directory.to_owned() });
        let directory = match File::open(directory).map(|file| (file.try_lock(), file)) {
            Ok((Ok(()), file)) => Some(file),
            Ok((Err(TryLockError::WouldBlock), _)) => return Err(busy),
            _ => None,
        };
        for _ in 0..MAX_TRIES {
            let file = open(&path).map_err(Error::io(&path))?;
            match file.try_lock() {
                Err(TryLockError::WouldBlock) => break,
                Err(TryLockError::Error(error)) if directory.is_none() => {
                    return Err(Error::io(&path)(error));
                }
                Ok(()) if is_retired(&file).map_err(Error::io(&path))? => {}
                // A mount without a lock server still has the directory's lock, for this host.
                _ => return Ok(Self { directory, file, path }),
            }
        }
        Err(busy)
    }

    /// Closing the files would not be enough while a forked child has them open too.
    pub fn release(&self) {
        // Without a lock on the directory, release 0.1 locks the file and expects it to stay.
        if self.directory.is_some() && fs::remove_file(&self.path).is_ok() {
            let _ = (&self.file).write_all(RETIRED);
        }
        let _ = self.file.unlock();
        let _ = self.directory.as_ref().map(File::unlock);
    }
}

/// Written to the file once it has lost its name. Another host may still have that name cached,
/// but taking a lock makes it look at the file's length anew.
const RETIRED: &[u8] = b"retired\n";

fn open(path: &Path) -> io::Result<File> {
    let writable = File::options().append(true).read(true).create(true).open(path);
    // Another user's killed writer may have left it.
    writable.or_else(|error| File::open(path).map_err(|_| error))
}

/// Whether the last holder removed the file after we opened it, so that its lock excludes nobody.
fn is_retired(file: &File) -> io::Result<bool> {
    let metadata = file.metadata()?;
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::nlink(&metadata) == 0 {
        return Ok(true);
    }
    Ok(metadata.len() == RETIRED.len() as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_was_opened_before_its_holder_left_is_known_to_be_retired() {
        let folder = tempfile::tempdir().unwrap();
        let lock = Lock::take(folder.path()).unwrap();
        let late = open(&folder.path().join(LOCK_NAME)).unwrap();
        assert!(!is_retired(&late).unwrap());
        lock.release();
        assert_eq!(is_retired(&late).unwrap(), cfg!(unix));
    }
}
