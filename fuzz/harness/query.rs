//! Every kind of call on an index that may be damaged.

use std::path::Path;

use nearcut::{Access, Condition, OpenOptions, ProbeFilter, Ranking, Reader, Vectors};

/// `choice` picks how the index is opened and what is searched for.
pub fn exercise(directory: &Path, choice: u8) {
    let options = OpenOptions::new().access([Access::Warm, Access::Copy][usize::from(choice & 1)]);
    let options = match choice >> 1 & 7 {
        0 => options.shards([0]),
        1 => options.shards([]),
        _ => options,
    };
    if let Ok(reader) = options.open(directory) {
        search(&reader, f32::from(choice >> 4));
        let _ = (reader.verify(), reader.refresh(), reader.info(), reader.len());
    }
}

fn search(reader: &Reader, scale: f32) {
    let dimensions = reader.dimensions();
    let values: Vec<f32> = (0..18 * dimensions).map(|at| scale * (at * at % 13) as f32).collect();
    let (query, queries) = (&values[..dimensions], Vectors::new(&values, dimensions));
    let one = || reader.query(query);
    let text = reader.info().has_text_ids();

    let mut ids = reader.shard_ids(0).unwrap_or_default();
    let sets = [3, 60, usize::MAX].map(|count| reader.allow_set(ids.iter().take(count)).ok());
    let conditions = [
        "n > 9 AND mixed != 'é1'",
        "array_has(tags, 't1') AND at < '1971-01-01' OR mixed LIKE '%2'",
        "rare IS NULL AND NOT array_has(tags, 1)",
    ];
    let conditions = conditions.map(|text| Condition::parse(text).unwrap());
    let mut searches = vec![
        (3, one()),
        (3, one().ef(4).payloads()),
        (50, one().recall(0.99)),
        (3, one().ef(4).probes(2).ranking(Ranking::Voting)),
        (3, one().ef(4).probe_filter(ProbeFilter::Spann(0.3))),
        (3, one().exact().probe_filter(ProbeFilter::Pyramid(4)).router_budget(50)),
        (3, one().ef(4).shards([0])),
        (40, one().ef(4).radius(scale * scale * 300.0)),
        match text {
            true => (3, one().ef(4).filter_text(|id| id.len() % 2 == 0)),
            false => (3, one().ef(4).filter(|id| id % 8 != 0)),
        },
    ];
    searches.extend(sets.iter().flatten().map(|set| (1, one().ef(2).allow(set))));
    for condition in conditions.iter().filter(|_| !reader.info().attributes.is_empty()) {
        searches.push((2, one().ef(2).matching(condition).attributes()));
        searches.push((5, one().probes(2).matching(condition).group_by("mixed")));
        let _ = (reader.ids(condition), reader.allow_matching(condition));
        let _ = reader.batch(queries).matching(condition).exact().threads(1).run();
    }
    for (k, search) in searches {
        assert!(search.k(k).run().map_or(0, |hits| hits.len()) <= k);
    }
    let _ = (reader.batch(queries).k(1).ef(2).threads(1).run(), reader.route(query));
    let _ =
        reader.batch(Vectors::new(&values[..8 * dimensions], dimensions)).exact().threads(1).run();

    // The last of a shard's ids are those of the newer parts and the log.
    ids = ids.iter().take(3).chain(ids.iter().rev().take(3)).cloned().collect();
    ids.extend(reader.iter().take(3).flatten().map(|entry| entry.id));
    for id in &ids {
        let _ = (reader.get(id), reader.payload(id), reader.attributes(id), reader.contains(id));
    }
}
