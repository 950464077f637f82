//! The jobs that there are. A `Float32Array` is borrowed, not copied, until its job has run.

use std::path::Path;
use std::sync::Arc;

use napi::bindgen_prelude::{External, Float32Array, JsObjectValue, Object};
use napi::{Env, Result, Unknown};
use napi_derive::napi;
use nearcut::bindings::{Handle, SearchOptions, condition_warnings};
use nearcut::{Condition, Id, Reader, Transaction, Vectors};

use crate::arguments::{self, condition, labels};
use crate::job::{Job, job, thrown};
use crate::replies::{Reply, Row};

#[napi(catch_unwind)]
pub fn build(
    path: String,
    values: Float32Array,
    dimensions: u32,
    rows: Object,
    options: Unknown,
) -> Result<External<Job>> {
    let (labels, options) = (labels(rows)?, arguments::options(options)?);
    Ok(job(move |_| {
        let vectors = Vectors::new(&values, dimensions as usize);
        Ok(Reply::Info(labels.build(vectors, Path::new(&path), &options)?.into()))
    }))
}

#[napi(catch_unwind)]
pub fn open(path: String, options: Unknown, for_changes: bool) -> Result<External<Job>> {
    let options = arguments::options(options)?;
    let open = if for_changes { Handle::open_collection } else { Handle::open };
    Ok(job(move |_| open(Path::new(&path), &options).map(Arc::new).map(Reply::Opened)))
}

/// Only one change is under way at a time, so a transaction needs no owner.
#[napi]
pub struct Index {
    handle: Arc<Handle<()>>,
}

impl Index {
    pub fn new(handle: Arc<Handle<()>>) -> Self {
        Self { handle }
    }

    /// The job reads the commit of this moment, even if the index is closed before it runs.
    fn reading(
        &self,
        work: impl FnOnce(&Reader, &mut Vec<String>) -> nearcut::Result<Reply> + Send + 'static,
    ) -> Result<Job> {
        let reader = self.handle.read(Reader::clone).map_err(thrown)?;
        Ok(Job::new(move |warnings| work(&reader, warnings)))
    }

    /// Without `dimensions` the values are one query.
    fn searching(
        &self,
        values: Float32Array,
        dimensions: Option<u32>,
        given: Object,
    ) -> Result<Job> {
        let (matching, allow) = (
            condition(given.get_c_named_property_unchecked(c"where")?)?.unwrap_or_default(),
            arguments::ids(given.get("allow")?)?,
        );
        let mut options = SearchOptions { matching, ..SearchOptions::default() };
        options
            .set_all(&arguments::options(given.get_c_named_property_unchecked(c"others")?)?)
            .map_err(thrown)?;
        self.reading(move |reader, warnings| {
            options.allow = allow.map(|ids| reader.allow_set(ids)).transpose()?.map(Arc::new);
            match dimensions.map(|dimensions| Vectors::new(&values, dimensions as usize)) {
                Some(queries) => options.search_batch(reader, queries, warnings).map(Reply::Batch),
                None => options.search(reader, &values, warnings).map(Reply::Hits),
            }
        })
    }

    fn selecting(
        &self,
        given: Unknown,
        work: fn(&Reader, &Condition) -> nearcut::Result<Reply>,
    ) -> Result<External<Job>> {
        let condition = condition(given)?.unwrap_or_default();
        self.reading(move |reader, warnings| {
            *warnings = condition_warnings(reader, &condition);
            work(reader, &condition)
        })
        .map(External::new)
    }

    fn changing(
        &self,
        work: impl FnOnce(&mut Transaction) -> nearcut::Result<Reply> + Send + 'static,
    ) -> External<Job> {
        let handle = self.handle.clone();
        job(move |_| handle.change((), work))
    }

    fn calling(&self, work: fn(&Handle<()>) -> nearcut::Result<()>) -> External<Job> {
        let handle = self.handle.clone();
        job(move |_| work(&handle).map(Reply::from))
    }
}

#[napi]
impl Index {
    #[napi(catch_unwind)]
    pub fn search(
        &self,
        values: Float32Array,
        dimensions: Option<u32>,
        options: Object,
    ) -> Result<External<Job>> {
        self.searching(values, dimensions, options).map(External::new)
    }

    #[napi(catch_unwind)]
    pub fn search_now<'env>(
        &self,
        env: &'env Env,
        values: Float32Array,
        options: Object,
    ) -> Result<Vec<Unknown<'env>>> {
        self.searching(values, None, options)?.run(env)
    }

    #[napi(catch_unwind)]
    pub fn count(&self, matching: Unknown) -> Result<External<Job>> {
        self.selecting(matching, |reader, condition| Ok(Reply::Count(reader.count(condition))))
    }

    #[napi(catch_unwind)]
    pub fn ids(&self, matching: Unknown) -> Result<External<Job>> {
        self.selecting(matching, |reader, condition| reader.ids(condition).map(Reply::Ids))
    }

    #[napi(catch_unwind)]
    pub fn get(&self, ids: Option<Object>) -> Result<External<Job>> {
        let ids = arguments::ids(ids)?.unwrap_or_default();
        self.reading(move |reader, _| {
            let row = |id: Id| {
                let (vector, payload) = (reader.get(&id)?, reader.payload(&id)?);
                Ok(Row { vector, payload, attributes: reader.attributes(&id)?, id })
            };
            ids.into_iter().map(row).collect::<nearcut::Result<_>>().map(Reply::Rows)
        })
        .map(External::new)
    }

    #[napi(catch_unwind)]
    pub fn has(&self, ids: Option<Object>) -> Result<bool> {
        let ids = arguments::ids(ids)?.unwrap_or_default();
        self.handle.read(|reader| ids.iter().all(|id| reader.contains(id))).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn info<'env>(&self, env: &'env Env) -> Result<Unknown<'env>> {
        Reply::Info(self.handle.read(Reader::info).map_err(thrown)?.into()).into_js(env)
    }

    #[napi(catch_unwind)]
    pub fn size(&self) -> Result<f64> {
        self.handle.read(|reader| reader.len() as f64).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn dimensions(&self) -> Result<u32> {
        self.handle.read(|reader| reader.dimensions() as u32).map_err(thrown)
    }

    #[napi(catch_unwind)]
    pub fn verify(&self) -> Result<External<Job>> {
        self.reading(|reader, _| reader.verify().map(Reply::from)).map(External::new)
    }

    #[napi(catch_unwind)]
    pub fn refresh(&self) -> External<Job> {
        let handle = self.handle.clone();
        job(move |_| handle.refresh().map(Reply::Flag))
    }

    #[napi(catch_unwind)]
    pub fn add(
        &self,
        values: Float32Array,
        dimensions: u32,
        rows: Object,
    ) -> Result<External<Job>> {
        let labels = labels(rows)?;
        Ok(self.changing(move |open| {
            open.add(labels.on(Vectors::new(&values, dimensions as usize))).map(Reply::Ids)
        }))
    }

    #[napi(catch_unwind)]
    pub fn upsert(
        &self,
        values: Float32Array,
        dimensions: u32,
        rows: Object,
    ) -> Result<External<Job>> {
        let labels = labels(rows)?;
        Ok(self.changing(move |open| {
            open.upsert(labels.on(Vectors::new(&values, dimensions as usize))).map(Reply::from)
        }))
    }

    #[napi(catch_unwind)]
    pub fn update(&self, rows: Object) -> Result<External<Job>> {
        let labels = labels(rows)?;
        Ok(self.changing(move |open| labels.update(open).map(Reply::from)))
    }

    #[napi(catch_unwind)]
    pub fn delete(&self, ids: Option<Object>, matching: Unknown) -> Result<External<Job>> {
        let (handle, ids, condition) =
            (self.handle.clone(), arguments::ids(ids)?, condition(matching)?);
        Ok(job(move |warnings| handle.delete((), ids, condition, warnings).map(Reply::Count)))
    }

    #[napi(catch_unwind)]
    pub fn begin(&self) -> External<Job> {
        self.calling(|handle| handle.begin(()))
    }

    #[napi(catch_unwind)]
    pub fn commit(&self) -> External<Job> {
        self.calling(|handle| handle.end(())?.commit())
    }

    #[napi(catch_unwind)]
    pub fn rollback(&self) -> External<Job> {
        self.calling(|handle| handle.end(()).map(drop))
    }

    #[napi(catch_unwind)]
    pub fn wait(&self) -> External<Job> {
        self.calling(Handle::wait)
    }

    #[napi(catch_unwind)]
    pub fn compact(&self) -> External<Job> {
        self.calling(Handle::compact)
    }

    #[napi(catch_unwind)]
    pub fn close(&self) -> External<Job> {
        self.calling(Handle::close)
    }
}
