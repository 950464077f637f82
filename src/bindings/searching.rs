//! The options of a search, owned, so that they can be set by name and sent to another thread.

use std::sync::{Arc, OnceLock};

use super::setting::{Setting, by_name};
use super::with;
use crate::{
    AllowSet, Attributes, Condition, Error, Hit, ProbeFilter, Query, Ranking, Reader, Result,
    Value, Vectors,
};

/// Each field stands for the method of [`Query`] that has its name.
#[derive(Clone, Default)]
#[allow(missing_docs)]
pub struct SearchOptions {
    pub k: Option<usize>,
    pub ef: Option<usize>,
    pub recall: Option<f32>,
    pub exact: bool,
    pub probes: Option<usize>,
    pub shards: Option<Vec<usize>>,
    pub radius: Option<f32>,
    pub allow: Option<Arc<AllowSet>>,
    pub matching: Condition,
    pub group_by: Option<String>,
    pub payloads: bool,
    pub attributes: bool,
    pub attributes_named: Option<Vec<String>>,
    pub ranking: Option<Ranking>,
    pub probe_filter: Option<ProbeFilter>,
    pub router_budget: Option<usize>,
    pub threads: Option<usize>,
}

impl SearchOptions {
    /// Sets any option but `allow` and `where`, which each binding reads in its own way.
    pub fn set<S: Setting>(&mut self, name: &str, value: &S) -> Result<(), S::Error> {
        match name {
            "k" => self.k = Some(value.count()?),
            "ef" => self.ef = Some(value.count()?),
            "recall" => self.recall = Some(value.number()? as f32),
            "exact" => self.exact = value.flag()?,
            "probes" => self.probes = Some(value.count()?),
            "shards" => self.shards = Some(value.counts()?),
            "radius" => self.radius = Some(value.number()? as f32),
            "group_by" => self.group_by = Some(value.text()?),
            "payloads" => self.payloads = value.flag()?,
            "attributes" => match value.flag() {
                Ok(all) => self.attributes = all,
                Err(_) => self.attributes_named = Some(value.texts()?),
            },
            "ranking" => self.ranking = Some(value.parse()?),
            "probe_filter" => self.probe_filter = Some(value.parse()?),
            "router_budget" => self.router_budget = Some(value.count()?),
            "threads" => self.threads = Some(value.count()?),
            _ => return Err(value.unknown()),
        }
        Ok(())
    }

    /// [Sets](Self::set) each of `options`.
    pub fn set_all(&mut self, options: &Attributes) -> Result<()> {
        by_name(options).try_for_each(|(name, value)| self.set(&name, &value))
    }

    /// Gives `query` all these options but the threads.
    pub fn apply<'a, Q>(&'a self, mut query: Query<'a, Q>) -> Query<'a, Q> {
        query = with(query, self.k, Query::k);
        query = with(query, self.ef, Query::ef);
        query = with(query, self.recall, Query::recall);
        query = with(query, self.probes, Query::probes);
        query = with(query, self.shards.clone(), Query::shards);
        query = with(query, self.radius, Query::radius);
        query = with(query, self.allow.as_deref(), Query::allow);
        query = with(query, self.ranking, Query::ranking);
        query = with(query, self.probe_filter, Query::probe_filter);
        query = with(query, self.router_budget, Query::router_budget);
        query = with(query.matching(&self.matching), self.group_by.as_deref(), Query::group_by);
        query = if self.attributes { query.attributes() } else { query };
        query = with(query, self.attributes_named.as_ref(), Query::attributes_named);
        query = if self.exact { query.exact() } else { query };
        if self.payloads { query.payloads() } else { query }
    }

    /// A search for `queries` with these options.
    pub fn batch<'a>(&'a self, reader: &'a Reader, queries: Vectors<'a>) -> Query<'a, Vectors<'a>> {
        with(self.apply(reader.batch(queries)), self.threads, Query::threads)
    }

    /// Searches for one query, and appends to `warnings`.
    pub fn search(
        &self,
        reader: &Reader,
        query: &[f32],
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Hit>> {
        let warning = OnceLock::new();
        let hits = self.apply(reader.query(query)).on_warning(keep_in(&warning)).run();
        warnings.extend(self.warnings(reader).into_iter().chain(warning.into_inner()));
        hits
    }

    /// Searches for each of `queries`, and appends to `warnings`.
    pub fn search_batch(
        &self,
        reader: &Reader,
        queries: Vectors,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<Vec<Hit>>> {
        let warning = OnceLock::new();
        let hits = self.batch(reader, queries).on_warning(keep_in(&warning)).run();
        warnings.extend(self.warnings(reader).into_iter().chain(warning.into_inner()));
        hits
    }

    /// Whether the hits come with any attributes.
    pub fn returns_attributes(&self) -> bool {
        self.attributes || self.attributes_named.is_some()
    }

    /// One for each attribute that an option names and no row has.
    pub fn warnings(&self, reader: &Reader) -> Vec<String> {
        if self.matching.is_empty() && self.group_by.is_none() && self.attributes_named.is_none() {
            return Vec::new();
        }
        warnings_for(reader, self.apply(reader.query(&[])).attribute_names())
    }

    /// The columns of a table with a row for each query's results, given how many the longest takes.
    pub fn width(&self, reader: &Reader, k: usize, longest: usize) -> usize {
        let allowed = || k.min(self.allow.as_deref().map_or_else(|| reader.len(), AllowSet::len));
        let is_probing =
            self.probes.is_some() || self.shards.is_some() || self.probe_filter.is_some();
        match self.radius.is_some() || self.group_by.is_some() || longest == k {
            true => longest,
            false if self.matching.is_empty() => allowed(),
            // Unless only some shards were searched, the longest has every match.
            false if is_probing || longest == 0 && self.allow.is_none() => {
                allowed().min(reader.count(&self.matching))
            }
            false => longest,
        }
    }
}

fn keep_in(warning: &OnceLock<String>) -> impl Fn(&str) + Send + Sync {
    |message| _ = warning.set(message.to_owned())
}

fn warnings_for(reader: &Reader, names: Vec<&str>) -> Vec<String> {
    names.into_iter().filter_map(|name| reader.attribute_warning(name)).collect()
}

/// One for each attribute that `condition` names and no row has.
pub fn condition_warnings(reader: &Reader, condition: &Condition) -> Vec<String> {
    warnings_for(reader, condition.names())
}

/// Either form of a condition: JSON if it starts with a brace, and otherwise SQL.
pub fn condition_from_text(text: &str) -> Result<Condition> {
    if !text.trim_start().starts_with('{') {
        return Condition::parse(text);
    }
    let map = Value::parse_json(text).map_err(|error| Error::argument("where", error.to_string()));
    Condition::from_value(map?)
}
