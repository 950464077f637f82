//! Gives changed files good checksums. The tests of damaged files use this too.

pub const TABLE: usize = 64;
pub const ENTRY: usize = 32;

pub fn number<const N: usize>(bytes: &[u8], at: usize) -> usize {
    bytes[at..at + N].iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

fn table_end(file: &[u8]) -> usize {
    (TABLE + ENTRY * number::<4>(file, 44)).min(file.len())
}

/// Makes the header's checksum right.
pub fn seal(file: &mut [u8]) {
    let checksum = crc32fast::hash(&[&file[..60], &file[TABLE..table_end(file)]].concat());
    file[60..64].copy_from_slice(&checksum.to_le_bytes());
}

/// Makes all checksums of a file right, as far as its table can be followed.
pub fn repair(file: &mut [u8]) {
    if file.len() < TABLE {
        return;
    }
    for entry in (TABLE..table_end(file) - ENTRY + 1).step_by(ENTRY) {
        let (offset, length) = (number::<8>(file, entry + 8), number::<8>(file, entry + 16));
        if let Some(checksum) = file.get(offset..offset.saturating_add(length)).map(crc32fast::hash)
        {
            file[entry + 24..entry + 28].copy_from_slice(&checksum.to_le_bytes());
        }
    }
    seal(file);
}

/// Makes `manifest` list the length and checksum of `changed` where it had those of `original`.
pub fn relist(manifest: &mut [u8], original: &[u8], changed: &[u8]) {
    let listing = |file: &[u8]| Some([file.get(32..40)?, file.get(60..64)?].concat());
    if let Some((old, new)) = listing(original).zip(listing(changed))
        && let Some(at) = manifest.windows(old.len()).rposition(|listed| listed == old)
    {
        manifest[at..at + new.len()].copy_from_slice(&new);
    }
    repair(manifest);
}

/// Overwrites without truncating first, which some file systems answer with a slow flush.
pub fn overwrite(path: &std::path::Path, bytes: &[u8]) {
    let file = std::fs::File::options().write(true).create(true).truncate(false).open(path);
    let mut file = file.unwrap();
    std::io::Write::write_all(&mut file, bytes).unwrap();
    file.set_len(bytes.len() as u64).unwrap();
}
