//! Suggests the name that was meant.

/// Characters that are compared. Names that differ only later count as equal.
const COMPARED: usize = 64;

fn folded(name: &str) -> Vec<char> {
    name.chars().flat_map(char::to_lowercase).take(COMPARED).collect()
}

/// Levenshtein's.
fn edit_distance(a: &[char], b: &[char]) -> usize {
    let mut costs: Vec<usize> = (0..=b.len()).collect();
    for a in a {
        let mut diagonal = costs[0];
        costs[0] += 1;
        for (at, b) in b.iter().enumerate() {
            let cost = (diagonal + usize::from(a != b)).min(costs[at].min(costs[at + 1]) + 1);
            diagonal = std::mem::replace(&mut costs[at + 1], cost);
        }
    }
    costs[b.len()]
}

pub(crate) fn closest_name<'a>(
    name: &str,
    known: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let name = folded(name);
    known.min_by_key(|known| edit_distance(&name, &folded(known)))
}
