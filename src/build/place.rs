//! Gives each row its slot. A shard's k-means tree is trained here, since its leaf order puts
//! neighbours on the same pages at no cost.

use rayon::prelude::*;

use super::shard::Members;
use super::{Job, SlotOrder, Stage};
use crate::cluster::{Branch, TreeShape, into_cells};
use crate::format::{Link, LinkLayout, Slot};
use crate::random::{Random, mix};
use crate::route::MAX_CHILDREN;
use crate::{Error, Result, Router};

/// A representative for about 3% of the rows.
const LEAF_ROWS: usize = 32;

pub(super) struct Placement {
    pub layout: LinkLayout,
    /// Each shard's rows, by slot.
    pub shards: Vec<Vec<u32>>,
    /// The sizes of each shard's cells, if the part has any.
    pub cells: Option<Vec<Vec<u32>>>,
    /// Each row's home.
    pub homes: Vec<Link>,
    /// Each shard's overlap copies and their slots, by row.
    pub copies: Vec<Vec<(u32, Link)>>,
}

impl Placement {
    /// Where a link from `shard` to `row` leads: to the copy there if there is one, else home.
    #[inline]
    pub fn link_from(&self, shard: usize, row: u32) -> Link {
        let copies = &self.copies[shard];
        copies
            .binary_search_by_key(&row, |copy| copy.0)
            .map_or(self.homes[row as usize], |at| copies[at].1)
    }
}

/// The slots, and each shard's tree.
pub(super) fn arrange(
    job: &Job,
    members: Members,
    cell_rows: Option<usize>,
) -> Result<(Placement, Vec<Branch>)> {
    let Members { homes: home_shards, mut shards } = members;
    let largest = shards.iter().map(Vec::len).max().unwrap_or(0);
    let layout =
        LinkLayout::new(shards.len(), largest.next_power_of_two().ilog2()).ok_or_else(|| {
            let problem = format!(
                "{} of up to {largest} vectors do not fit 32-bit links; balance them or use fewer",
                shards.len()
            );
            Error::argument("shards", problem)
        })?;

    let slots: usize = shards.iter().map(Vec::len).sum();
    job.monitor.begin(Stage::Route, slots)?;
    let asked = job.options.router_size.filter(|_| job.options.router != Router::Hrt);
    let leaf_rows = asked.map_or(LEAF_ROWS, |size| (slots / size).max(1));
    let shape = TreeShape {
        max_children: MAX_CHILDREN,
        leaf_rows,
        advance: &|rows| job.monitor.advance(rows),
    };
    let grow = |(shard, rows): (usize, &mut Vec<u32>)| {
        let seed = mix(job.seed("forest"), shard as u64);
        let tree = shape.grow(job.points, rows, seed)?;
        let check = || job.monitor.check();
        let cells = cell_rows.map(|size| into_cells(job.points, rows, (size, seed), &check));
        if job.options.slot_order == SlotOrder::Shuffled {
            Random::new(seed).shuffle(rows);
        }
        Ok((tree, cells.transpose()?))
    };
    let (forest, cells): (_, Vec<_>) =
        shards.par_iter_mut().enumerate().map(grow).collect::<Result<_>>()?;
    let cells = cells.into_iter().collect();

    let (mut homes, mut copies) =
        (vec![Link::NONE; home_shards.len()], vec![Vec::new(); shards.len()]);
    for (shard, rows) in shards.iter().enumerate() {
        for (slot, &row) in rows.iter().enumerate() {
            match home_shards[row as usize] as usize == shard {
                true => homes[row as usize] = layout.link(shard, Slot(slot)),
                false => copies[shard].push((row, layout.link(shard, Slot(slot)))),
            }
        }
        copies[shard].sort_unstable();
    }
    Ok((Placement { layout, shards, cells, homes, copies }, forest))
}
