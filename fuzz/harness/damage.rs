//! Reads an input as a list of changes to one of the golden indexes.
//!
//! The first byte picks the index and the second how it is queried. Each change is nine bytes: a
//! file, a part of it, an operation, a 16-bit place and a 32-bit value. Sections are laid out
//! anew and all checksums repaired, so that a change reaches the code behind them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::forge::{ENTRY, RECORD, TABLE, append_record, number, overwrite, relist, repair};
use super::query::exercise;

const MANIFEST: &str = "MANIFEST";
const MAX_CHANGES: usize = 64;
const ALIGNMENT: usize = 128;

type Change = [u8; 9];

struct Golden {
    files: BTreeMap<String, Vec<u8>>,
    copy: tempfile::TempDir,
}

fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).unwrap().map(|each| each.unwrap().path()).collect();
    paths.sort();
    paths
}

pub fn golden_root() -> PathBuf {
    let mut roots = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    roots.find_map(|root| root.join("tests/golden").canonicalize().ok()).unwrap()
}

fn load() -> Vec<Golden> {
    let golden = |folder: PathBuf| {
        let (copy, mut files) = (tempfile::tempdir().unwrap(), BTreeMap::new());
        for path in entries(&folder) {
            let name = path.file_name().unwrap().to_str().unwrap().to_owned();
            files.insert(name, fs::read(path).unwrap());
        }
        // If laying a file out anew broke it, every input would stop at the open.
        let mut manifest = files[MANIFEST].clone();
        for (name, original) in files.iter().filter(|(name, _)| *name != MANIFEST) {
            let file =
                if name.ends_with(".log") { original.clone() } else { changed(original, &[]) };
            relist(&mut manifest, original, &file);
            overwrite(&copy.path().join(name), &file);
        }
        overwrite(&copy.path().join(MANIFEST), &changed(&manifest, &[]));
        nearcut::Reader::open(&copy).and_then(|reader| reader.verify()).unwrap();
        files.iter().for_each(|(name, original)| overwrite(&copy.path().join(name), original));
        Golden { files, copy }
    };
    entries(&golden_root())
        .iter()
        .flat_map(|set| entries(set))
        .filter(|path| path.is_dir())
        .map(golden)
        .collect()
}

/// Changes only files whose names contain `kind`.
pub fn run(kind: &str, data: &[u8]) {
    thread_local!(static GOLDEN: Vec<Golden> = load());
    let [index, choice, changes @ ..] = data else { return };
    GOLDEN.with(|all| {
        let has_kind = |golden: &&Golden| golden.files.keys().any(|name| name.contains(kind));
        let all: Vec<_> = all.iter().filter(has_kind).collect();
        let Golden { files, copy } = all[usize::from(*index) % all.len()];
        let names: Vec<&str> =
            files.keys().map(|name| &name[..]).filter(|name| name.contains(kind)).collect();
        let mut by_file = BTreeMap::<&str, Vec<Change>>::new();
        for change in changes.as_chunks::<9>().0.iter().take(MAX_CHANGES) {
            by_file.entry(names[usize::from(change[0]) % names.len()]).or_default().push(*change);
        }
        let own = by_file.remove(MANIFEST).unwrap_or_default();
        let mut manifest = files[MANIFEST].clone();
        for (&name, changes) in &by_file {
            let file = match name.ends_with(".log") {
                true => changed_log(&files[name], changes, &manifest),
                false => changed(&files[name], changes),
            };
            relist(&mut manifest, &files[name], &file);
            overwrite(&copy.path().join(name), &file);
        }
        overwrite(&copy.path().join(MANIFEST), &changed(&manifest, &own));
        exercise(copy.path(), *choice);
        by_file.keys().for_each(|&name| overwrite(&copy.path().join(name), &files[name]));
    });
}

/// The parts are the sections, and then the header with its table.
fn changed(original: &[u8], changes: &[Change]) -> Vec<u8> {
    let count = number::<4>(original, 44);
    let of_part =
        |part| changes.iter().filter(move |change| usize::from(change[1]) % (count + 1) == part);
    let mut file = original[..number::<8>(original, TABLE + 8)].to_vec();
    for part in 0..count {
        let entry = TABLE + part * ENTRY;
        let (offset, length) =
            (number::<8>(original, entry + 8), number::<8>(original, entry + 16));
        let mut section = original[offset..][..length].to_vec();
        of_part(part).for_each(|change| apply(change, &mut section));
        let offset = file.len().next_multiple_of(ALIGNMENT);
        file[entry + 8..][..8].copy_from_slice(&(offset as u64).to_le_bytes());
        file[entry + 16..][..8].copy_from_slice(&(section.len() as u64).to_le_bytes());
        file.resize(offset, 0);
        file.extend(section);
    }
    let length = file.len() as u64;
    file[32..40].copy_from_slice(&length.to_le_bytes());
    let mut header = file[..TABLE + count * ENTRY].to_vec();
    of_part(count).for_each(|change| apply(change, &mut header));
    file.splice(..TABLE + count * ENTRY, header);
    repair(&mut file);
    file
}

/// The parts are the bodies of the records, and then the whole file.
fn changed_log(original: &[u8], changes: &[Change], manifest: &[u8]) -> Vec<u8> {
    let (mut bodies, mut rest) = (Vec::new(), original);
    while let Some(body) = rest.get(RECORD..).and_then(|after| after.get(..number::<4>(rest, 0))) {
        bodies.push(body.to_vec());
        rest = &rest[RECORD + body.len()..];
    }
    let count = bodies.len();
    let of_part =
        |part| changes.iter().filter(move |change| usize::from(change[1]) % (count + 1) == part);
    let mut log = Vec::new();
    for (part, mut body) in bodies.into_iter().enumerate() {
        of_part(part).for_each(|change| apply(change, &mut body));
        append_record(&mut log, &body, manifest);
    }
    of_part(count).for_each(|change| apply(change, &mut log));
    log
}

fn apply(change: &Change, bytes: &mut Vec<u8>) {
    let (place, value) = (number::<2>(change, 3), &change[5..]);
    let at = 4 * place % bytes.len().next_multiple_of(4).max(1);
    let mut set_every = |stride: usize| {
        for target in bytes[at..].chunks_mut(stride) {
            target.iter_mut().zip(value).for_each(|(byte, new)| *byte = *new);
        }
    };
    match change[2] % 8 {
        0..=3 => set_every(usize::MAX),
        // The same field of every record.
        4 | 5 => set_every(4 * (1 + usize::from(change[2] >> 3))),
        6 => bytes.resize(place, value[0]),
        _ => bytes.resize(bytes.len() * (place % 5) / 2 % (1 << 20), value[0]),
    }
}
