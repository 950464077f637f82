//! Gives changed files good checksums. The tests of damaged files use this too.

pub const TABLE: usize = 64;
pub const ENTRY: usize = 32;
/// The header of a log's record.
pub const RECORD: usize = 16;
/// Tags of the manifest.
const CHANGES: usize = 0x112;
const PARTS: usize = 0x115;

pub fn number<const N: usize>(bytes: &[u8], at: usize) -> usize {
    bytes[at..at + N].iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

fn table_end(file: &[u8]) -> usize {
    (TABLE + ENTRY * number::<4>(file, 44)).min(file.len())
}

/// Where the table of sections lists the one with this tag.
pub fn entry_of(file: &[u8], tag: usize) -> Option<usize> {
    let mut entries = (TABLE..table_end(file).saturating_sub(ENTRY - 1)).step_by(ENTRY);
    entries.find(|&entry| number::<4>(file, entry) == tag)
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
        if number::<4>(file, entry) == PARTS {
            repair_parts(file.get_mut(offset..offset.saturating_add(length)).unwrap_or_default());
        }
        if let Some(checksum) = file.get(offset..offset.saturating_add(length)).map(crc32fast::hash)
        {
            file[entry + 24..entry + 28].copy_from_slice(&checksum.to_le_bytes());
        }
    }
    seal(file);
}

/// The parts after the first are whole manifests, one after another.
fn repair_parts(mut parts: &mut [u8]) {
    while parts.len() >= TABLE {
        let length = number::<8>(parts, 32).clamp(TABLE, parts.len());
        let part;
        (part, parts) = parts.split_at_mut(length);
        repair(part);
    }
}

/// Appends a record with good checksums to the log that `manifest` lists.
pub fn append_record(log: &mut Vec<u8>, body: &[u8], manifest: &[u8]) {
    let mut entries = (TABLE..table_end(manifest)).step_by(ENTRY);
    let changes = entries.find(|&entry| number::<4>(manifest, entry) == CHANGES).unwrap();
    let salt = &manifest[number::<8>(manifest, changes + 8) + 16..][..8];
    let header = [body.len() as u32, crc32fast::hash(body), log.len() as u32].map(u32::to_le_bytes);
    let offset = (log.len() as u64).to_le_bytes();
    let checksum = crc32fast::hash(&[salt, &offset, header.as_flattened()].concat());
    log.extend([header.as_flattened(), &checksum.to_le_bytes(), body].concat());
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
