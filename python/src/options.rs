//! The options of a search, as the Python half passes them.

use std::sync::Arc;

use nearcut::{Condition, Query, Reader, Vectors};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyString};

use crate::allow::AllowSet;
use crate::attributes::{condition_from, warn_of_unknown};
use crate::errors::parse;

/// Calls `set` if there is a value.
pub fn with<B, T>(builder: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(builder, value),
        None => builder,
    }
}

#[derive(Default)]
pub struct SearchOptions {
    ef: Option<usize>,
    recall: Option<f32>,
    exact: bool,
    probes: Option<usize>,
    shards: Option<Vec<usize>>,
    radius: Option<f32>,
    allow: Option<Arc<nearcut::AllowSet>>,
    condition: Condition,
    group_by: Option<String>,
    pub payloads: bool,
    pub attributes: bool,
    /// Those to return, unless all are.
    names: Option<Vec<String>>,
    ranking: Option<nearcut::Ranking>,
    probe_filter: Option<nearcut::ProbeFilter>,
    router_budget: Option<usize>,
    threads: Option<usize>,
}

impl SearchOptions {
    /// Options that are `None` or absent keep their defaults.
    pub fn new(given: &Bound<PyDict>, reader: &Reader) -> PyResult<Self> {
        let mut options = Self::default();
        for (name, value) in given.iter().filter(|(_, value)| !value.is_none()) {
            let text = || value.extract::<String>();
            match &*name.cast::<PyString>()?.to_cow()? {
                "ef" => options.ef = value.extract()?,
                "recall" => options.recall = value.extract()?,
                "exact" => options.exact = value.extract()?,
                "probes" => options.probes = value.extract()?,
                "shards" => options.shards = value.extract()?,
                "radius" => options.radius = value.extract()?,
                "allow" => {
                    options.allow =
                        Some(value.cast::<AllowSet>()?.get().for_reader(given.py(), reader)?)
                }
                "payloads" => options.payloads = value.extract()?,
                "where" => options.condition = condition_from(&value)?,
                "group_by" => options.group_by = Some(text()?),
                "attributes" => {
                    options.attributes = true;
                    options.names =
                        (!value.is_instance_of::<PyBool>()).then(|| value.extract()).transpose()?;
                }
                "ranking" => options.ranking = Some(parse(&text()?)?),
                "probe_filter" => options.probe_filter = Some(parse(&text()?)?),
                "router_budget" => options.router_budget = value.extract()?,
                "threads" => options.threads = value.extract()?,
                name => return Err(PyTypeError::new_err(format!("{name}: no such option"))),
            }
        }
        let named =
            options.group_by.iter().chain(options.names.iter().flatten()).map(String::as_str);
        warn_of_unknown(given.py(), reader, named.chain(options.condition.names()))?;
        Ok(options)
    }

    /// The places in each query's results, given how many the longest takes.
    pub fn width(&self, reader: &Reader, k: usize, longest: usize) -> usize {
        let allowed = || k.min(self.allow().map_or_else(|| reader.len(), nearcut::AllowSet::len));
        let is_probing =
            self.probes.is_some() || self.shards.is_some() || self.probe_filter.is_some();
        match self.radius.is_some() || self.group_by.is_some() || longest == k {
            true => longest,
            false if self.condition.is_empty() => allowed(),
            // Unless only some shards were searched, the longest has every match.
            false if is_probing || longest == 0 && self.allow.is_none() => {
                allowed().min(reader.count(&self.condition))
            }
            false => longest,
        }
    }

    fn allow(&self) -> Option<&nearcut::AllowSet> {
        self.allow.as_deref()
    }

    pub fn apply<'a>(&'a self, mut batch: Query<'a, Vectors<'a>>) -> Query<'a, Vectors<'a>> {
        batch = with(batch, self.ef, Query::ef);
        batch = with(batch, self.recall, Query::recall);
        batch = with(batch, self.probes, Query::probes);
        batch = with(batch, self.shards.clone(), Query::shards);
        batch = with(batch, self.radius, Query::radius);
        batch = with(batch, self.allow(), Query::allow);
        batch = with(batch, self.ranking, Query::ranking);
        batch = with(batch, self.probe_filter, Query::probe_filter);
        batch = with(batch, self.router_budget, Query::router_budget);
        batch = with(batch, self.threads, Query::threads);
        batch = with(batch.matching(&self.condition), self.group_by.as_deref(), Query::group_by);
        batch = if self.attributes { batch.attributes() } else { batch };
        batch = with(batch, self.names.as_ref(), Query::attributes_named);
        batch = if self.exact { batch.exact() } else { batch };
        if self.payloads { batch.payloads() } else { batch }
    }
}
