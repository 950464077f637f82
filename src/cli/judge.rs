//! Counts recall by distance: a result is a hit if it is no farther than the true k-th neighbour.

use std::path::Path;

use crate::input::read_truth;
use crate::{Error, Hit, Id, Reader, Vectors};

use super::Result;

pub struct Judge {
    /// Each query's true neighbours.
    pub truth: Vec<Vec<Id>>,
    /// The distance of the farthest of them.
    limits: Vec<f32>,
    /// The truth is from the vectors as given, but the index has them rounded. Rounded distances
    /// would flatter it, so only true neighbours and ties count.
    by_id: bool,
}

impl Judge {
    /// The truth by exact search.
    pub fn exact(reader: &Reader, queries: Vectors, k: usize) -> Result<Self> {
        let results = reader.batch(queries).k(k).exact().run()?;
        let limits =
            results.iter().map(|hits| hits.last().map_or(0.0, |last| last.distance)).collect();
        let truth =
            results.into_iter().map(|hits| hits.into_iter().map(|hit| hit.id).collect()).collect();
        Ok(Self { truth, limits, by_id: false })
    }

    /// The truth from a file of row numbers. Distances are recomputed, since files disagree on their unit.
    pub fn from_file<'a>(
        reader: &Reader,
        queries: impl Iterator<Item = Vectors<'a>>,
        (count, k): (usize, usize),
        path: &Path,
    ) -> Result<Self> {
        let refuse = |problem| Error::Input { path: path.to_owned(), problem };
        let (file, info) = (read_truth(path)?, reader.info());
        let k = k.min(info.vectors);
        if file.k < k || file.ids.len() / file.k < count {
            let (rows, depth) = (file.ids.len() / file.k, file.k);
            return Err(refuse(format!(
                "has {depth} neighbours for {rows} queries; {k} for {count} are needed"
            ))
            .into());
        }
        let named: Vec<Id> = match info.ids {
            "rows" => Vec::new(),
            _ => reader.iter().map(|entry| Ok(entry?.id)).collect::<Result<_>>()?,
        };
        let id_of = |&row: &u64| {
            let id = match info.numbered {
                Some(_) => Some(Id::Number(row)).filter(|id| reader.contains(id)),
                None => usize::try_from(row)
                    .ok()
                    .filter(|&at| at < info.vectors)
                    .map(|at| named.get(at).cloned().unwrap_or(Id::Number(row))),
            };
            id.ok_or_else(|| match info.numbered.is_some_and(|numbered| row < numbered) {
                true => refuse(format!("names row {row}, which has been deleted")),
                false => {
                    refuse(format!("names row {row}, but the index has {} rows", info.vectors))
                }
            })
        };
        let (mut truth, mut limits) = (Vec::new(), Vec::new());
        for (query, rows) in queries.zip(file.ids.chunks(file.k)) {
            let ids = rows[..k].iter().map(id_of).collect::<Result<Vec<_>, _>>()?;
            let measured =
                reader.batch(query).k(k).allow(&reader.allow_set(&ids)?).exact().run()?.concat();
            limits.push(measured.last().map_or(0.0, |last| last.distance));
            truth.push(ids);
        }
        Ok(Self { truth, limits, by_id: matches!(info.store, "scaled-i8" | "f16") })
    }

    pub fn recall(&self, results: &[Vec<Hit>]) -> f64 {
        let hits =
            results.iter().zip(&self.truth).zip(&self.limits).map(|((hits, truth), &limit)| {
                let counts = |hit: &&Hit| {
                    if self.by_id {
                        hit.distance == limit || truth.contains(&hit.id)
                    } else {
                        hit.distance <= limit
                    }
                };
                hits.iter().filter(counts).count().min(truth.len())
            });
        share(hits.sum(), self.truth.iter().map(Vec::len).sum())
    }
}

/// All of nothing is found.
pub fn share(found: usize, wanted: usize) -> f64 {
    if wanted == 0 { 1.0 } else { found as f64 / wanted as f64 }
}
