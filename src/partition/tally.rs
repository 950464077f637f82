//! Sums of edge weights by the label at the far end: the inner loop of every stage.

/// Sums for labels that are few enough to have a counter each.
pub(super) struct ShardTally {
    sums: Vec<u64>,
    /// The shards with a sum, then one spare place so that `add` needs no branch.
    seen: Vec<u16>,
    count: usize,
}

impl ShardTally {
    pub fn new(shards: usize) -> Self {
        Self { sums: vec![0; shards], seen: vec![0; shards + 1], count: 0 }
    }

    /// Starts over with `edges`, whose weights must be positive.
    #[inline]
    pub fn fill(&mut self, edges: impl Iterator<Item = (u16, u32)>) {
        let (sums, seen) = (&mut self.sums[..], &mut self.seen[..]);
        seen[..self.count].iter().for_each(|&shard| sums[usize::from(shard)] = 0);
        let mut count = 0;
        edges.for_each(|(shard, weight)| {
            let sum = &mut sums[usize::from(shard)];
            seen[count] = shard;
            count += usize::from(*sum == 0);
            *sum += u64::from(weight);
        });
        self.count = count;
    }

    pub fn get(&self, shard: u16) -> u64 {
        self.sums[usize::from(shard)]
    }

    /// In order of first appearance.
    pub fn sums(&self) -> impl Iterator<Item = (u16, u64)> + '_ {
        self.seen[..self.count].iter().map(|&shard| (shard, self.get(shard)))
    }
}

/// Sums for labels as many as the nodes. A hash table keeps a thread's memory in step with the
/// degree, and in cache.
#[derive(Default)]
pub(super) struct ClusterTally {
    /// Label and sum; a sum of 0 marks a free slot.
    slots: Vec<(u32, u32)>,
    used: Vec<usize>,
}

impl ClusterTally {
    /// Calls `visit` with each label of `edges` and its sum, in order of first appearance. Labels
    /// are below `labels` and weights positive. Sums saturate.
    #[inline]
    pub fn sum(&mut self, edges: &[(u32, u32)], labels: usize, mut visit: impl FnMut(u32, u32)) {
        // A sparse table makes collisions, and so mispredictions, rare.
        let wanted = (4 * edges.len()).max(1024).min(labels).next_power_of_two();
        if self.slots.len() < wanted {
            self.slots.resize(wanted, (0, 0));
        }
        if self.used.len() <= edges.len() {
            self.used.resize(edges.len() + 1, 0);
        }
        let (slots, used, mask) = (&mut self.slots[..wanted], &mut self.used[..], wanted - 1);
        // With a slot for every label, the identity is a perfect hash. Otherwise Fibonacci hashing.
        let multiplier = if wanted >= labels { 1 << 32 } else { 0x9E37_79B9_7F4A_7C15_u64 };
        let mut count = 0;
        for &(label, weight) in edges {
            let mut slot = (u64::from(label).wrapping_mul(multiplier) >> 32) as usize & mask;
            while (slots[slot].0 ^ label).min(slots[slot].1) != 0 {
                slot = (slot + 1) & mask;
            }
            let sum = slots[slot].1;
            used[count] = slot;
            count += usize::from(sum == 0);
            slots[slot] = (label, sum.saturating_add(weight));
        }
        for &slot in &used[..count] {
            let (label, sum) = std::mem::take(&mut slots[slot]);
            visit(label, sum);
        }
    }
}
