//! Makes every slot of a shard reachable from slot 0 without leaving the shard.

use crate::format::{Link, LinkLayout, Slot};

const UNREACHED: u32 = u32::MAX;

struct Repair<'a> {
    links: &'a mut [Link],
    degree: usize,
    layout: LinkLayout,
    shard: usize,
    /// The slot whose link first reached each slot. Those links must stay.
    parents: Vec<u32>,
}

pub(super) fn connect(links: &mut [Link], degree: usize, layout: LinkLayout, shard: usize) {
    let slots = links.len() / degree;
    let mut repair = Repair { links, degree, layout, shard, parents: vec![UNREACHED; slots] };
    for slot in 0..slots {
        if repair.parents[slot] == UNREACHED {
            repair.parents[slot] = if slot == 0 { 0 } else { repair.adopt(slot) as u32 };
            repair.spread(slot);
        }
    }
}

impl Repair<'_> {
    fn list(&self, slot: usize) -> &[Link] {
        &self.links[slot * self.degree..][..self.degree]
    }

    fn local(&self, link: Link) -> Option<usize> {
        (self.layout.shard(link) == self.shard).then(|| self.layout.slot(link).0)
    }

    /// Breadth first, which spreads the links that must stay over many slots.
    fn spread(&mut self, from: usize) {
        let mut waiting = std::collections::VecDeque::from([from]);
        while let Some(slot) = waiting.pop_front() {
            for at in slot * self.degree..(slot + 1) * self.degree {
                if let Some(next) =
                    self.local(self.links[at]).filter(|&next| self.parents[next] == UNREACHED)
                {
                    self.parents[next] = slot as u32;
                    waiting.push_back(next);
                }
            }
        }
    }

    /// The place of the last link of `slot` that is free, or that nothing depends on.
    fn spare(&self, slot: usize) -> Option<usize> {
        let needed =
            |&link: &Link| self.local(link).is_some_and(|next| self.parents[next] == slot as u32);
        let list = self.list(slot);
        list.iter()
            .position(|&link| link == Link::NONE)
            .or_else(|| list.iter().rposition(|link| !needed(link)))
    }

    /// Links to `orphan` from a reached slot near it, and returns that slot.
    fn adopt(&mut self, orphan: usize) -> usize {
        // Slots are in the order of place and are repaired in order, so the one before is near and reached.
        let neighbours = self.list(orphan).iter().filter_map(|&link| self.local(link));
        let mut near =
            neighbours.filter(|&slot| self.parents[slot] != UNREACHED).take(4).chain([orphan - 1]);
        let has_room = |slot: &usize| self.list(*slot).contains(&Link::NONE);
        let mut parent = near.clone().find(has_room).or_else(|| near.next()).unwrap_or(0);
        loop {
            if let Some(place) = self.spare(parent) {
                self.links[parent * self.degree + place] =
                    self.layout.link(self.shard, Slot(orphan));
                return parent;
            }
            // All its links lead to its own children, and a descent among those ends at a leaf.
            parent = self.layout.slot(self.list(parent)[orphan % self.degree]).0;
        }
    }
}
