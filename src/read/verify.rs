//! Checks everything that opening does not: all checksums, then the structure.

use super::catalog::Ids;
use super::part::Part;
use super::shard::{Shard, Strings};
use super::snapshot::Snapshot;
use crate::Result;
use crate::format::{Container, Key, Link, PayloadKind, Section, Slot};
use crate::kernel::PANEL;
use crate::route::{MAX_CHILDREN, Retriever, Tree};
use crate::storage::SegmentFile;
use crate::sweep::Cells;

pub(super) fn verify(snapshot: &Snapshot) -> Result<()> {
    snapshot.parts.iter().try_for_each(|part| check_part(&part.part))?;
    super::verify_changes::verify(snapshot)
}

fn check_part(part: &Part) -> Result<()> {
    let shards = || {
        part.shards.iter().enumerate().filter_map(|(number, shard)| Some((number, shard.as_ref()?)))
    };
    part.files().flatten().try_for_each(SegmentFile::verify)?;

    check_tree(part, &part.routes.entry_tree, Section::EntryNodes)?;
    check_tree(part, &part.routes.forest, Section::ForestNodes)?;
    check_retriever(part)?;
    part.cells.iter().try_for_each(|cells| check_cells(part, cells))?;
    check_ids(part)?;
    check_overlap_map(part)?;
    part.columns.iter().try_for_each(|columns| columns.verify(|key| part.catalog.slots(key)))?;
    shards().try_for_each(|(number, shard)| check_shard(part, number, shard))
}

fn ensure(
    sound: bool,
    file: &Container,
    section: Section,
    problem: impl FnOnce() -> String,
) -> Result<()> {
    if sound { Ok(()) } else { Err(file.corrupt(section.name(), problem())) }
}

/// Whether `link` names a slot, in a shard that need not be open.
fn exists(part: &Part, link: Link) -> bool {
    let layout = part.graph.layout;
    let shard = part.manifest.shards().get(layout.shard(link));
    shard.is_some_and(|shard| layout.slot(link).0 < shard.slots as usize)
}

/// Children come after their parent and have only one, and a shard's tree leads only into that shard.
fn check_tree(part: &Part, tree: &Tree, section: Section) -> Result<()> {
    let (file, layout) = (&part.router.container, part.graph.layout);
    let per_shard = section == Section::ForestNodes;
    let mut roots: Vec<Option<u32>> = vec![None; tree.nodes.len()];
    for (root, own) in
        roots.iter_mut().take(if per_shard { part.shards.len() } else { 1 }).enumerate()
    {
        *own = Some(root as u32);
    }
    for (number, node) in tree.nodes.iter().enumerate() {
        let root = roots[number];
        ensure(root.is_some(), file, section, || format!("node {number} has no parent before it"))?;
        let in_shard = !per_shard || root == Some(layout.shard(node.entry) as u32);
        let empty = node.entry == Link::NONE && node.children == 0;
        ensure(empty || exists(part, node.entry) && in_shard, file, section, || {
            format!("the entry of node {number} is out of range")
        })?;
        let (first, count) = (node.first_child as usize, node.children as usize);
        let children = roots.get_mut(first..first.saturating_add(count));
        match children
            .filter(|children| count <= MAX_CHILDREN && children.iter().all(Option::is_none))
        {
            Some(children) => children.fill(root),
            None => {
                return Err(file.corrupt(
                    section.name(),
                    format!("the children of node {number} are out of range"),
                ));
            }
        }
    }
    Ok(())
}

fn check_retriever(part: &Part) -> Result<()> {
    let check = |sound, section| {
        ensure(sound, &part.router.container, section, || {
            "a value is out of range or out of order".into()
        })
    };
    match &part.routes.retriever {
        Retriever::Forest => Ok(()),
        Retriever::Graph(graph) => {
            let in_range = |&link: &Link| link == Link::NONE || graph.code(link).is_some();
            check(graph.shards[0].links.iter().all(in_range), Section::ForestLinks)
        }
        Retriever::Hash(orders) => {
            let count = orders.slots.len();
            check(orders.hashes.chunks(count.max(1)).all(<[u32]>::is_sorted), Section::Hashes)?;
            check(
                orders.samples.iter().all(|&sample| (sample as usize) < count),
                Section::HashSamples,
            )?;
            check(orders.slots.iter().all(|&slot| exists(part, slot)), Section::SampleSlots)
        }
    }
}

/// The cells take every slot once and in order, and so every block of sketches.
fn check_cells(part: &Part, cells: &Cells) -> Result<()> {
    let (file, layout) = (&part.router.container, part.graph.layout);
    let mut records = cells.records.iter().enumerate();
    for (number, segment) in part.manifest.shards().iter().enumerate() {
        let (mut slot, mut block) = (0, 0);
        while slot < segment.slots {
            let Some((at, cell)) = records.next() else {
                return Err(file.corrupt("cells", format!("shard {number} has slots in none")));
            };
            let factors = [cell.centroid_offset, cell.bias_offset, cell.bias_step, cell.scale_step];
            let sound = (cell.first, cell.block)
                == (layout.link(number, Slot(slot as usize)), block)
                && (1..=segment.slots - slot).contains(&cell.rows)
                && factors.iter().all(|factor| factor.is_finite());
            ensure(sound, file, Section::Cells, || {
                format!("cell {at} is out of range or out of order")
            })?;
            (slot, block) = (slot + cell.rows, block + cell.rows.div_ceil(PANEL as u32));
        }
        if let Some(shard) = &part.shards[number] {
            let bytes = u64::from(block) * cells.block_bytes as u64;
            shard.file.container.expect("sketches", bytes, cells.sketches[number].len() as u64)?;
        }
    }
    ensure(records.len() == 0, file, Section::Cells, || "some are past the last slot".into())
}

fn check_strings(
    strings: &Strings,
    is_text: bool,
    file: &Container,
    section: Section,
) -> Result<()> {
    for at in 0..strings.ends.len() {
        let sound = strings.get(at).is_some_and(|bytes| !is_text || str::from_utf8(bytes).is_ok());
        ensure(sound, file, section, || format!("string {at} is out of range or is not UTF-8"))?;
    }
    file.expect(
        section.name(),
        strings.ends.last().copied().unwrap_or(0),
        strings.bytes.len() as u64,
    )
}

fn check_ids(part: &Part) -> Result<()> {
    let catalog = &part.catalog;
    let file = &catalog.file.container;
    let unordered = || "the ids are not distinct and ascending".to_owned();
    match &catalog.ids {
        Ids::Rows => {}
        Ids::Numbers(ids) => {
            ensure(ids.is_sorted_by(|a, b| a < b), file, Section::IdNumbers, unordered)?
        }
        Ids::Text(ids) => {
            check_strings(ids, true, file, Section::IdText)?;
            let ascending = (0..ids.ends.len()).map(|key| ids.get(key)).is_sorted_by(|a, b| a < b);
            ensure(ascending, file, Section::IdText, unordered)?;
        }
    }
    let mut seen = vec![false; catalog.input_order.len()];
    for (row, &key) in catalog.input_order.iter().enumerate() {
        let first = seen.get_mut(key.index()).is_some_and(|seen| !std::mem::replace(seen, true));
        ensure(first, file, Section::InputOrder, || format!("row {row} has no key of its own"))?;
    }
    Ok(())
}

/// The map lists as many slots as there are. So if each holds the key that it is listed under, and
/// none is listed twice, the map and the shards agree.
fn check_overlap_map(part: &Part) -> Result<()> {
    let catalog = &part.catalog;
    let (file, layout) = (&catalog.file.container, part.graph.layout);
    let holds = |link, key| exists(part, link) && part.key(link).is_none_or(|&found| found == key);
    for (key, &home) in catalog.homes.iter().enumerate() {
        ensure(holds(home, Key(key as u32)), file, Section::Homes, || {
            format!("key {key} is not at its home")
        })?;
    }
    let ascending = catalog
        .copies
        .is_sorted_by(|a, b| (a.key, layout.shard(a.link)) < (b.key, layout.shard(b.link)));
    ensure(ascending, file, Section::Copies, || {
        "the copies are not distinct and ascending".into()
    })?;
    for copy in catalog.copies.iter() {
        let home = catalog.homes.get(copy.key.index()).copied();
        let sound = home.is_some_and(|home| {
            let same_vector = part.row(home).zip(part.row(copy.link)).is_none_or(|(a, b)| a == b);
            layout.shard(home) != layout.shard(copy.link)
                && holds(copy.link, copy.key)
                && same_vector
        });
        ensure(sound, file, Section::Copies, || {
            format!("a copy of key {} does not match it", copy.key)
        })?;
    }
    Ok(())
}

fn check_shard(part: &Part, number: usize, shard: &Shard) -> Result<()> {
    let (file, layout) = (&shard.file.container, part.graph.layout);
    let links = |slot| part.graph.links(layout.link(number, Slot(slot))).unwrap_or_default();
    let mut vector = vec![0.0; part.shape().dimensions];
    for (slot, row) in shard.vectors.chunks_exact(part.shape().row_bytes()).enumerate() {
        let in_range = links(slot).iter().all(|&link| link == Link::NONE || exists(part, link));
        ensure(in_range, file, Section::Links, || {
            format!("a link of slot {slot} is out of range")
        })?;
        part.codec.stored.decode(row, &mut vector);
        let finite = vector.iter().fold(true, |all, value| all & value.is_finite());
        ensure(finite, file, Section::Vectors, || format!("slot {slot} is not finite"))?;
    }
    check_strings(
        &shard.payloads,
        part.shape().payloads == PayloadKind::Text,
        file,
        Section::Payloads,
    )?;

    let mut reached = vec![false; shard.keys.len()];
    let mut waiting = vec![0];
    while let Some(slot) = waiting.pop() {
        if reached.get_mut(slot).is_some_and(|reached| !std::mem::replace(reached, true)) {
            let local = links(slot).iter().filter(|&&link| layout.shard(link) == number);
            waiting.extend(local.map(|&link| layout.slot(link).0).filter(|&slot| !reached[slot]));
        }
    }
    match reached.iter().position(|reached| !reached) {
        Some(slot) => {
            Err(file.corrupt("links", format!("slot {slot} cannot be reached from slot 0")))
        }
        None => Ok(()),
    }
}
