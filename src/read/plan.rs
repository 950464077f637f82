//! A query's options, checked and resolved.

use super::calibration::{self, Setting};
use super::filter::{Conditions, Filter};
use super::part::Part;
use super::request::{Extras, Names};
use super::warning::{FULL_RECALL, Warnings};
use crate::route::Routing;
use crate::{Error, GraphKind, ProbeFilter, Result};

/// What benchmarks and most applications ask for.
const DEFAULT_K: usize = 10;
/// The cap on a radius search that sets none.
const DEFAULT_RADIUS_K: usize = 10_000;
const DEFAULT_RECALL: f32 = 0.95;

/// The options as they were given.
#[derive(Default)]
pub(super) struct Options<'a> {
    pub k: Option<usize>,
    pub ef: Option<usize>,
    pub recall: Option<f32>,
    pub exact: bool,
    pub probes: Option<usize>,
    pub shards: Option<Vec<usize>>,
    pub routing: Routing,
    pub radius: Option<f32>,
    pub conditions: Conditions<'a>,
    pub group_by: Option<&'a str>,
    pub extras: Extras,
    pub warnings: Warnings<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Effort {
    Ef(usize),
    Recall(f32),
    Exact,
}

/// Which shards are searched.
#[derive(Clone, Copy)]
pub(super) enum Scope<'a> {
    /// All that are open, under one beam.
    Walk,
    /// The first so many that the router names, each alone.
    Probes(usize),
    /// These, each alone.
    Shards(&'a [usize]),
}

#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    /// At most the number of open slots.
    pub k: usize,
    /// The beam width for `k`; for a recall, what a typical query takes.
    pub ef: usize,
    pub effort: Effort,
    pub scope: Scope<'a>,
    /// Whether other shards make up for probed ones that hold too few results.
    pub must_fill: bool,
    pub routing: Routing,
    /// Infinite unless this is a radius search.
    pub radius: f32,
    /// The filter, and about what share of the slots it passes.
    pub filter: Option<(&'a Filter<'a>, f32)>,
    pub warnings: &'a Warnings<'a>,
}

impl Options<'_> {
    fn effort(&self) -> Result<Effort> {
        match (self.ef, self.recall, self.exact) {
            (Some(0), None, false) => Err(Error::argument("ef", "must be at least 1")),
            (Some(ef), None, false) => Ok(Effort::Ef(ef)),
            (None, None, true) => Ok(Effort::Exact),
            (None, None, false) => Ok(Effort::Recall(DEFAULT_RECALL)),
            (None, Some(recall), false) if recall > 0.0 && recall <= 1.0 => {
                Ok(Effort::Recall(recall))
            }
            (None, Some(recall), false) => {
                Err(Error::argument("recall", format!("{recall} is not above 0 and at most 1")))
            }
            _ => Err(Error::argument("ef, recall and exact", "give at most one of them")),
        }
    }

    fn scope(&self, part: &Part, filter: &Filter, calibrated_probes: usize) -> Result<Scope<'_>> {
        let probes = self.probes.or(self.routing.filter.map(|_| usize::MAX));
        match (probes, &self.shards) {
            (Some(_), Some(_)) => {
                Err(Error::argument("probes and shards", "give at most one of them"))
            }
            (Some(0), None) => Err(Error::argument("probes", "must be at least 1")),
            (None, Some(shards)) => {
                shards.iter().try_for_each(|&shard| part.shard(shard).map(drop))?;
                Ok(Scope::Shards(shards))
            }
            _ if part.open_shards.is_empty() => Err(Error::ShardNotOpen { shard: 0 }),
            (Some(probes), None) => Ok(Scope::Probes(probes)),
            // The matches of a filter may all be in shards that the router ranks last.
            (None, None) if calibrated_probes > 0 && filter.is_active() => {
                Ok(Scope::Probes(usize::MAX))
            }
            (None, None) if calibrated_probes > 0 => Ok(Scope::Probes(calibrated_probes)),
            (None, None) => Ok(Scope::Walk),
        }
    }

    pub fn k(&self) -> usize {
        self.k.unwrap_or(if self.radius.is_some() { DEFAULT_RADIUS_K } else { DEFAULT_K })
    }

    /// Those that any option names, each once.
    pub fn attribute_names(&self) -> Vec<&str> {
        let mut names = Vec::from_iter(self.group_by);
        self.conditions.attributes.iter().for_each(|expression| expression.add_names(&mut names));
        if let Some(Names::Only(returned)) = &self.extras.attributes {
            names.extend(returned.iter().map(String::as_str));
        }
        names.sort_unstable();
        names.dedup();
        names
    }

    pub fn routing(&self) -> Result<Routing> {
        self.routing.filter.map(ProbeFilter::check).transpose()?;
        Ok(self.routing)
    }

    pub fn plan<'a>(&'a self, part: &Part, filter: &'a Filter<'a>, k: usize) -> Result<Plan<'a>> {
        if self.radius.is_some_and(f32::is_nan) {
            return Err(Error::argument("radius", "is not a number"));
        }
        let k = k.min(part.open_slots);
        let effort = self.effort()?;
        let setting = effort.setting(part, k);
        if let Effort::Recall(recall) = effort {
            self.warnings.check_reach(part, k, recall, !part.is_worth_walking(None, setting.ef));
        }
        Ok(Plan {
            k,
            ef: setting.ef,
            effort,
            scope: self.scope(part, filter, setting.probes)?,
            must_fill: self.probes.is_none()
                && self.routing.filter.is_none()
                && self.shards.is_none()
                && self.radius.is_none(),
            routing: self.routing()?,
            radius: self.radius.unwrap_or(f32::INFINITY),
            filter: filter.is_active().then(|| (filter, filter.share(part))),
            warnings: &self.warnings,
        })
    }
}

impl Part {
    /// The shards that go with a beam of `ef`, or zero if the graph crosses shards and can be walked.
    /// Misses from routing and from the beam then fall at about the same pace.
    pub fn probes_for(&self, ef: usize) -> usize {
        match self.shape().graph {
            GraphKind::Carve => 0,
            GraphKind::Hnsw => {
                (ef.isqrt() * self.shards.len().isqrt()).div_ceil(5).min(self.shards.len())
            }
        }
    }
}

impl Effort {
    /// The beam width for `k` results, which is at least `k`.
    pub fn setting(self, part: &Part, k: usize) -> Setting {
        let setting = match self {
            Self::Ef(ef) => Setting { ef, probes: part.probes_for(ef) },
            Self::Recall(_) if part.shape().is_tiny() => Setting { ef: usize::MAX, probes: 0 },
            Self::Recall(recall) => {
                let setting = calibration::setting_for(&part.manifest.calibration, k, recall);
                // A walk too wide to be worth it is no reason to scan, if a sweep can be had.
                let widest = part.cells.as_ref().map_or(usize::MAX, |_| part.scan_width(None));
                let sweeps = (k.saturating_mul(2).saturating_add(1)..=setting.ef).contains(&widest)
                    && recall <= FULL_RECALL
                    && part.sweep_for(self, k, setting.ef).is_some();
                Setting { ef: if sweeps { widest - 1 } else { setting.ef }, ..setting }
            }
            Self::Exact => Setting { ef: usize::MAX, probes: 0 },
        };
        Setting { ef: setting.ef.max(k), ..setting }
    }
}
