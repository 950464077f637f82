//! The beam search, shared by routing, reading and building.

mod beam;
mod candidate;
mod visited;
mod walk;

pub(crate) use beam::Beam;
pub(crate) use candidate::{Candidate, flip_negative};
pub(crate) use walk::{Course, Reach, Stop, Walker, ones};

use crate::format::{Link, LinkLayout};
use crate::storage::Shared;

/// The hot bytes of one shard. Both are empty if the shard is not open.
#[derive(Clone, Default)]
pub(crate) struct Nodes {
    pub codes: Shared<u8>,
    pub links: Shared<Link>,
}

/// Codes and links by shard. A link that leads nowhere, for whatever reason, gives `None`.
pub(crate) struct Graph {
    pub shards: Vec<Nodes>,
    pub layout: LinkLayout,
    pub degree: usize,
    pub code_bytes: usize,
}

/// Record `index` of an array of records of `width` values each.
#[inline(always)]
pub(crate) fn record<T>(array: &[T], index: usize, width: usize) -> Option<&[T]> {
    // Indexes fit 32 bits and widths 20. Knowing that, the compiler makes one comparison of it all.
    let (index, width) = (u64::from(index as u32), width as u64 % (1 << 20));
    array.get(usize::try_from(index * width).ok()?..usize::try_from(index * width + width).ok()?)
}

impl Graph {
    #[inline(always)]
    pub fn code(&self, link: Link) -> Option<&[u8]> {
        let nodes = self.shards.get(self.layout.shard(link))?;
        record(&nodes.codes, self.layout.slot(link).0, self.code_bytes)
    }

    #[inline(always)]
    pub fn links(&self, link: Link) -> Option<&[Link]> {
        let nodes = self.shards.get(self.layout.shard(link))?;
        record(&nodes.links, self.layout.slot(link).0, self.degree)
    }
}
