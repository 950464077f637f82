//! The merge policy, on sizes alone.

use fastrand::Rng;

use crate::collection::policy::{MAX_PARTS, Merge, Policy, Sizes};

const POLICY: Policy = Policy::DEFAULT;

/// Returns the rows that the merge writes.
fn apply(sizes: &mut Sizes, merge: Merge) -> usize {
    let log = if merge.urgent { 0 } else { std::mem::take(&mut sizes.log) };
    let rows = sizes.parts.drain(merge.first..).sum::<usize>() + log;
    sizes.parts.push(rows);
    sizes.deleted *= usize::from(merge.first > 0);
    rows
}

#[test]
fn one_merge_brings_any_index_to_rest_with_few_parts() {
    let mut random = Rng::with_seed(1);
    for _ in 0..20_000 {
        let count = random.usize(1..=MAX_PARTS);
        let mut rows = |most_bits: u32| random.usize(..1 << most_bits) >> random.u32(..most_bits);
        let parts = (0..count).map(|_| rows(22)).collect();
        let mut sizes = Sizes { parts, log: rows(13), deleted: rows(20), dimensions: 128 };
        POLICY.to_rest(&sizes).map(|merge| apply(&mut sizes, merge));
        assert_eq!((POLICY.to_rest(&sizes), POLICY.urgent(&sizes)), (None, None), "{sizes:?}");
        assert!(sizes.parts.len() <= 4 && !POLICY.is_behind(&sizes), "{sizes:?}");
    }
}

#[test]
fn a_merge_is_superseded_only_if_its_part_would_be_rebuilt() {
    let sizes =
        |parts: &[usize]| Sizes { parts: parts.to_vec(), dimensions: 128, ..Sizes::default() };
    assert!(POLICY.supersedes(&sizes(&[100_000, 20_000, 20_000]), &(1..3)));
    assert!(!POLICY.supersedes(&sizes(&[1_000_000, 20_000, 20_000]), &(1..3)));
    assert!(!POLICY.supersedes(&sizes(&[100_000, 100_000, 20_000]), &(0..2)));
}

#[test]
fn filling_an_index_writes_each_row_only_a_few_times() {
    for (seals, most_writes) in [(20, 3.5), (100, 4.2), (1000, 7.5)] {
        let mut sizes = Sizes { dimensions: 128, ..Sizes::default() };
        let mut written = 0;
        for _ in 0..seals {
            sizes.parts.push(13_000);
            written += 13_000 + POLICY.urgent(&sizes).map_or(0, |merge| apply(&mut sizes, merge));
        }
        written += POLICY.to_rest(&sizes).map_or(0, |merge| apply(&mut sizes, merge));
        let writes = written as f64 / f64::from(seals * 13_000);
        assert!(writes <= most_writes, "{seals} seals write each row {writes} times");
    }
}
