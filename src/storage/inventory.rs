//! Whose files are in an index directory.

use std::fs;
use std::path::{Path, PathBuf};

use super::lock::LOCK_NAME;
use super::segment::read_start;
use crate::format::{MAGIC, MANIFEST_NAME};
use crate::{Error, Result};

/// The generation of a file that nearcut writes, or `None` for any other name.
pub(super) fn generation_of(name: &str) -> Option<u64> {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let (generation, rest) = name.split_once('-')?;
    let numbered = [("shard-", ".seg"), ("spill-", ".tmp")]
        .into_iter()
        .find_map(|(start, end)| rest.strip_prefix(start)?.strip_suffix(end));
    let known = matches!(
        rest,
        "router.seg"
            | "overlap.seg"
            | "attributes.seg"
            | "deleted.seg"
            | "changes.log"
            | "manifest.tmp"
    );
    let ours = generation.len() >= 6
        && is_number(generation)
        && (known || numbered.is_some_and(is_number));
    generation.parse().ok().filter(|&generation| ours && generation < u64::MAX)
}

/// What file managers, file systems and version control put in any directory. It is left alone.
fn is_housekeeping(name: &str) -> bool {
    const NAMES: &str = ".DS_Store/.localized/.Spotlight-V100/.fseventsd/.TemporaryItems/\
        Thumbs.db/ehthumbs.db/desktop.ini/$RECYCLE.BIN/System Volume Information/.directory/\
        lost+found/.snapshot/.snapshots/.zfs/@eaDir/.gitignore/.gitattributes/.gitkeep/.keep";
    // macOS's resource forks, bins, and files that were removed from a mount while they were open.
    const STARTS: [&str; 6] = ["._", ".Trash", ".nfs", ".smbdelete", ".fuse_hidden", ".__afs"];
    NAMES.split('/').any(|known| known.eq_ignore_ascii_case(name))
        || STARTS.iter().any(|start| name.starts_with(start))
}

/// The files that nearcut wrote, with their generations. A user's file is an error.
pub(super) fn inventory(directory: &Path) -> Result<Vec<(String, u64)>> {
    let occupied = |entry: PathBuf| Error::Occupied { path: directory.to_owned(), entry };
    let (mut files, mut has_manifest) = (Vec::new(), false);
    for entry in fs::read_dir(directory).map_err(Error::io(directory))? {
        let name = entry.map_err(Error::io(directory))?.file_name();
        let text = name.to_str().unwrap_or_default();
        match generation_of(text) {
            Some(generation) => files.push((text.to_owned(), generation)),
            None if text == MANIFEST_NAME => has_manifest = true,
            None if text == LOCK_NAME || is_housekeeping(text) => {}
            None => return Err(occupied(name.into())),
        }
    }
    // Other tools write files called MANIFEST too. Beside our segments, it is ours even if damaged.
    if has_manifest && files.is_empty() {
        let start = read_start(&directory.join(MANIFEST_NAME), MAGIC.len() as u64);
        if !start.is_ok_and(|(_, _, start)| start == MAGIC) {
            return Err(occupied(MANIFEST_NAME.into()));
        }
    }
    Ok(files)
}
