//! Twigs: subtrees so small that scoring all their nodes costs less than queueing them.

use std::ops::Range;
use std::sync::OnceLock;

use super::tree::{MAX_CHILDREN, Tree};

pub(super) const MAX_TWIG: usize = 2 * MAX_CHILDREN;
const LEVELS: usize = 4;

/// A node's descendants: a run of consecutive nodes on each level.
#[derive(Clone, Copy, Default)]
pub(super) struct Twig([(u32, u32); LEVELS]);

impl Twig {
    /// `None` if the descendants are too many, or scattered.
    fn below(tree: &Tree, parent: usize) -> Option<Self> {
        let (mut twig, mut run) = (Self::default(), tree.children(parent));
        for level in 0..LEVELS {
            twig.0[level] = (u32::try_from(run.start).ok()?, run.len() as u32);
            let mut next: Option<Range<usize>> = None;
            for children in run.map(|node| tree.children(node)).filter(|run| !run.is_empty()) {
                let next = next.get_or_insert(children.start..children.start);
                if next.end != children.start || twig.len() + next.len() + children.len() > MAX_TWIG
                {
                    return None;
                }
                next.end = children.end;
            }
            let Some(next) = next else { return Some(twig) };
            run = next;
        }
        None
    }

    pub fn runs(self) -> impl Iterator<Item = Range<usize>> {
        self.0.into_iter().map(|(first, count)| first as usize..first as usize + count as usize)
    }

    pub fn len(self) -> usize {
        self.0.iter().map(|run| run.1 as usize).sum()
    }
}

/// Remembers the twigs of the first nodes, which most queries meet.
pub(super) struct Twigs {
    count: usize,
    /// Made on first use, since most readers never rank shards.
    known: OnceLock<Box<[OnceLock<Option<Twig>>]>>,
}

impl Twigs {
    /// A build puts the roots first, and then their children.
    pub fn new(forest: &Tree, roots: usize) -> Self {
        Self { count: forest.nodes.len().min(roots * (1 + MAX_CHILDREN)), known: OnceLock::new() }
    }

    pub fn remembered(&self) -> usize {
        self.count
    }

    pub fn below(&self, forest: &Tree, parent: usize) -> Option<Twig> {
        let known = self.known.get_or_init(|| vec![OnceLock::new(); self.count].into());
        let find = || Twig::below(forest, parent);
        known.get(parent).map_or_else(find, |twig| *twig.get_or_init(find))
    }
}
