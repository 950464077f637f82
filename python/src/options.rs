//! The options of a search, as the Python half passes them.

use std::sync::Arc;

use nearcut::{Query, Reader, Vectors};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::allow::AllowSet;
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
    pub radius: Option<f32>,
    allow: Option<Arc<nearcut::AllowSet>>,
    pub payloads: bool,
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
                "ranking" => options.ranking = Some(parse(&text()?)?),
                "probe_filter" => options.probe_filter = Some(parse(&text()?)?),
                "router_budget" => options.router_budget = value.extract()?,
                "threads" => options.threads = value.extract()?,
                name => return Err(PyTypeError::new_err(format!("{name}: no such option"))),
            }
        }
        Ok(options)
    }

    pub fn allow(&self) -> Option<&nearcut::AllowSet> {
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
        batch = if self.exact { batch.exact() } else { batch };
        if self.payloads { batch.payloads() } else { batch }
    }
}
