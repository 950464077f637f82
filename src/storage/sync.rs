//! Syncs that also work where the strongest kind does not.

use std::fs::File;
use std::io::{self, ErrorKind};

/// Runs `strongest`, which is [`File::sync_all`] or [`File::sync_data`]. On macOS both ask for
/// `F_FULLFSYNC`, which SMB mounts refuse; `fsync` is then the best there is, as in SQLite.
pub(crate) fn sync(file: &File, strongest: fn(&File) -> io::Result<()>) -> io::Result<()> {
    match strongest(file) {
        // Not after any other error: a second sync may succeed although the data is lost.
        #[cfg(any(target_os = "linux", target_vendor = "apple"))]
        Err(error) if is_unsupported(&error) => Ok(rustix::fs::fsync(file)?),
        result => result,
    }
}

/// Whether the file system has no such call, as opposed to having failed at it.
pub(crate) fn is_unsupported(error: &io::Error) -> bool {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    if let Some(rustix::io::Errno::NOTSUP | rustix::io::Errno::NOTTY) =
        rustix::io::Errno::from_io_error(error)
    {
        return true;
    }
    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
}

#[cfg(all(test, any(target_os = "linux", target_vendor = "apple")))]
mod tests {
    use rustix::io::Errno;

    use super::*;

    #[test]
    fn only_a_refused_kind_of_sync_falls_back() {
        let file = tempfile::tempfile().unwrap();
        sync(&file, |_| Err(Errno::NOTSUP.into())).unwrap();
        sync(&file, |_| Err(Errno::NOTTY.into())).unwrap();
        let failed = sync(&file, |_| Err(Errno::IO.into())).unwrap_err();
        assert_eq!(Errno::from_io_error(&failed), Some(Errno::IO));
    }
}
