//! Checks how the parts, their deleted sets and the log fit together.

use super::live::LivePart;
use super::request::Names;
use super::snapshot::{Files, Place, Snapshot};
use crate::format::{Key, MANIFEST_NAME};
use crate::storage::read_log;
use crate::{Error, Id, Result};

pub(super) fn verify(snapshot: &Snapshot) -> Result<()> {
    let Files { directory, manifest, deleted, .. } = &*snapshot.files;
    let corrupt = |field, problem| Error::corrupt(&directory.join(MANIFEST_NAME), field, problem);
    let Some(state) = manifest.state else { return Ok(()) };
    if let Some(changes) = &manifest.changes {
        // The log was checked when it was read, but may have been damaged since, or replaced.
        match read_log(directory, manifest, &changes.log) {
            Err(error) if !error.is_not_found() => return Err(error),
            _ => {}
        }
    }
    if let Some(file) = deleted {
        file.verify()?;
        if let Some(number) = snapshot.parts.iter().position(|part| !bits_agree(part)) {
            let problem = format!("those of part {number} disagree with its counts or its copies");
            return Err(file.container.corrupt("deleted slots", problem));
        }
    }

    for (number, part) in snapshot.parts.iter().enumerate() {
        let keys = || (0..part.part.shape().vectors as u32).map(Key);
        let highest = keys().next_back().and_then(|key| part.part.catalog.number(key));
        if highest.is_some_and(|id| id.saturating_add(1) > state.next_id) {
            return Err(corrupt("state", format!("part {number} has an id past the next one")));
        }
        for key in keys().filter(|&key| number > 0 && part.is_live(key)) {
            let id = part.id(key)?;
            if !matches!(snapshot.find(&id), Some(Place::Part(found, _)) if found == number) {
                return Err(corrupt("parts", twice(&id)));
            }
        }
    }
    for row in snapshot.log.iter() {
        snapshot.attributes(Place::Log(row), &Names::All)?;
        if !matches!(snapshot.find(row.id), Some(Place::Log(found)) if found.place == row.place) {
            return Err(snapshot.corrupt_log("record", twice(row.id)));
        }
    }
    Ok(())
}

fn twice(id: &Id) -> String {
    format!("two live rows have the id {id:?}")
}

/// Whether exactly the homes and copies of the counted number of keys are marked.
fn bits_agree(part: &LivePart) -> bool {
    let catalog = &part.part.catalog;
    let homes = catalog.homes.iter().filter(|&&home| part.is_deleted(home)).count();
    let copies = catalog.copies.iter().filter(|copy| !part.is_live(copy.key)).count();
    let marked: usize = (0..part.deleted_bits().len()).map(|shard| part.deleted_in(shard)).sum();
    catalog.copies.iter().all(|copy| part.is_live(copy.key) != part.is_deleted(copy.link))
        && homes == part.count.vectors as usize
        && [homes + copies, marked] == [part.count.slots as usize; 2]
}
