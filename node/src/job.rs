//! Work that needs nothing more from JavaScript, and so can run on any thread.

use napi::bindgen_prelude::{AsyncTask, External, ToNapiValue};
use napi::{Env, Result, ScopedTask, Unknown};
use napi_derive::napi;
use nearcut::bindings::{ErrorKind, catch_panic};

use crate::replies::Reply;

/// `lib/native.js` makes a `NearcutError` of a message in this form.
fn coded(code: &str, message: &str) -> napi::Error {
    napi::Error::from_reason(format!("nearcut.{code}: {message}"))
}

pub fn thrown(error: nearcut::Error) -> napi::Error {
    coded(&format!("{:?}", ErrorKind::from(&error)), &error.to_string())
}

type Work = dyn FnOnce(&mut Vec<String>) -> nearcut::Result<Reply> + Send;

/// It runs once.
pub struct Job(Option<Box<Work>>);

impl Job {
    /// `work` may add warnings.
    pub fn new(
        work: impl FnOnce(&mut Vec<String>) -> nearcut::Result<Reply> + Send + 'static,
    ) -> Self {
        Self(Some(Box::new(work)))
    }

    /// Node frees an `External` only between turns of the event loop, so calls that a loop may
    /// repeat without yielding use this and return none.
    pub fn run(mut self, env: &Env) -> Result<Vec<Unknown<'_>>> {
        let output = self.compute()?;
        self.resolve(env, output)
    }
}

pub fn job(
    work: impl FnOnce(&mut Vec<String>) -> nearcut::Result<Reply> + Send + 'static,
) -> External<Job> {
    Job::new(work).into()
}

impl<'env> ScopedTask<'env> for Job {
    type Output = (Reply, Vec<String>);
    type JsValue = Vec<Unknown<'env>>;

    fn compute(&mut self) -> Result<Self::Output> {
        let work = self.0.take().ok_or_else(|| coded("Internal", "the job has run"))?;
        let mut warnings = Vec::new();
        let reply = catch_panic(|| work(&mut warnings)).map_err(|bug| coded("Internal", &bug))?;
        Ok((reply.map_err(thrown)?, warnings))
    }

    /// The reply, and then each warning.
    fn resolve(
        &mut self,
        env: &'env Env,
        (reply, warnings): Self::Output,
    ) -> Result<Self::JsValue> {
        let warnings = warnings.into_iter().map(|warning| warning.into_unknown(env));
        std::iter::once(reply.into_js(env)).chain(warnings).collect()
    }
}

#[napi(catch_unwind)]
pub fn run_now<'env>(env: &'env Env, job: &mut External<Job>) -> Result<Vec<Unknown<'env>>> {
    Job(job.0.take()).run(env)
}

#[napi(catch_unwind)]
pub fn run_on_pool(job: &mut External<Job>) -> AsyncTask<Job> {
    AsyncTask::new(Job(job.0.take()))
}
