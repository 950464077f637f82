//! From the library's results to JavaScript's values.

use std::sync::Arc;

use napi::bindgen_prelude::{
    BufferSlice, Float32Array, JsObjectValue, Null, Object, Property, ToNapiValue, i64n,
};
use napi::{Env, JsValue, Result, Unknown};
use nearcut::bindings::Handle;
use nearcut::{Attributes, Hit, Id, Info, Payload, Value};

use crate::arguments::MAX_SAFE;
use crate::index::Index;

pub struct Row {
    pub id: Id,
    pub vector: Vec<f32>,
    pub payload: Option<Payload>,
    pub attributes: Attributes,
}

pub enum Reply {
    Nothing,
    Flag(bool),
    Count(usize),
    Ids(Vec<Id>),
    Hits(Vec<Hit>),
    Batch(Vec<Vec<Hit>>),
    Rows(Vec<Row>),
    Info(Box<Info>),
    Opened(Arc<Handle<()>>),
}

impl From<()> for Reply {
    fn from((): ()) -> Self {
        Self::Nothing
    }
}

impl Reply {
    pub fn into_js(self, env: &Env) -> Result<Unknown<'_>> {
        match self {
            Self::Nothing => ().into_unknown(env),
            Self::Flag(flag) => flag.into_unknown(env),
            Self::Count(count) => (count as f64).into_unknown(env),
            Self::Ids(ids) => array(env, ids, id),
            Self::Hits(hits) => array(env, hits, hit),
            Self::Batch(results) => array(env, results, |env, hits| array(env, hits, hit)),
            Self::Rows(rows) => array(env, rows, row),
            Self::Info(described) => info(env, *described),
            Self::Opened(handle) => Index::new(handle).into_unknown(env),
        }
    }
}

fn array<T>(
    env: &Env,
    members: Vec<T>,
    each: fn(&Env, T) -> Result<Unknown<'_>>,
) -> Result<Unknown<'_>> {
    let members = members.into_iter().map(|member| each(env, member));
    members.collect::<Result<Vec<_>>>()?.into_unknown(env)
}

/// A number is always a bigint, so that no id's type depends on its size.
fn id(env: &Env, id: Id) -> Result<Unknown<'_>> {
    match id {
        Id::Number(number) => number.into_unknown(env),
        Id::Text(text) => text.into_unknown(env),
    }
}

fn value(env: &Env, given: Value) -> Result<Unknown<'_>> {
    match given {
        Value::Bool(flag) => flag.into_unknown(env),
        Value::Integer(number) if (-MAX_SAFE..=MAX_SAFE).contains(&number) => {
            (number as f64).into_unknown(env)
        }
        Value::Integer(number) => i64n(number).into_unknown(env),
        Value::Float(number) => number.into_unknown(env),
        Value::Text(text) => text.into_unknown(env),
        Value::Timestamp(time) => {
            Ok(env.create_date(time.microseconds.div_euclid(1000) as f64)?.to_unknown())
        }
        Value::List(members) => array(env, members, value),
        Value::Map(fields) => attributes(env, fields),
        _ => Null.into_unknown(env),
    }
}

fn attributes(env: &Env, fields: Attributes) -> Result<Unknown<'_>> {
    // Defined and not assigned, so that a name such as __proto__ is only a name.
    let property =
        |(name, field)| Ok(Property::new().with_name(env, name)?.with_value(&value(env, field)?));
    let mut object = Object::new(env)?;
    object.define_properties(&fields.into_iter().map(property).collect::<Result<Vec<_>>>()?)?;
    object.into_unknown(env)
}

fn with_extras<'env>(
    env: &'env Env,
    mut object: Object,
    payload: Option<Payload>,
    fields: Option<Attributes>,
) -> Result<Unknown<'env>> {
    match payload {
        Some(Payload::Text(text)) => object.set_c_named_property(c"payload", text)?,
        Some(Payload::Bytes(bytes)) => {
            object.set_c_named_property(c"payload", BufferSlice::copy_from(env, bytes)?)?
        }
        None => {}
    }
    if let Some(fields) = fields {
        object.set_c_named_property(c"attributes", attributes(env, fields)?)?;
    }
    object.into_unknown(env)
}

fn hit(env: &Env, hit: Hit) -> Result<Unknown<'_>> {
    let mut object = Object::new(env)?;
    object.set_c_named_property(c"id", id(env, hit.id)?)?;
    object.set_c_named_property(c"distance", f64::from(hit.distance))?;
    with_extras(env, object, hit.payload, hit.attributes)
}

fn row(env: &Env, row: Row) -> Result<Unknown<'_>> {
    let mut object = Object::new(env)?;
    object.set_c_named_property(c"id", id(env, row.id)?)?;
    object.set_c_named_property(c"vector", Float32Array::new(row.vector))?;
    with_extras(env, object, row.payload, Some(row.attributes))
}

fn info(env: &Env, info: Info) -> Result<Unknown<'_>> {
    let count = |count: usize| Value::Float(count as f64);
    let fields = [
        ("vectors", count(info.vectors)),
        ("dimensions", count(info.dimensions)),
        ("metric", info.metric.name().into()),
        ("shards", count(info.shards.len())),
        ("parts", count(info.parts)),
        ("deleted", count(info.deleted)),
        ("bytes", Value::Float(info.bytes as f64)),
        ("store", info.store.into()),
        ("codes", info.codes.into()),
        ("ids", info.ids.into()),
        ("payloads", info.payloads.into()),
        ("attributes", info.attributes.into()),
    ];
    attributes(env, fields.into_iter().map(|(name, value)| (name.into(), value)).collect())
}
