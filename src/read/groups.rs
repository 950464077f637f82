//! The best row of each of the k closest groups.
//!
//! A first search asks for a few rows for each group. Each later one leaves out the groups that are
//! known, so it finds a new one however many rows those have, and ends at once if none is left.

use std::collections::HashMap;

use super::Hit;
use super::request::{Extras, Names, Request};
use crate::attributes::Expression;
use crate::{Result, Value};

/// Rows that a search asks for, for each group that is still wanted. A group's best row is harder to
/// find than its next, so the groups must not be taken from the very end of the results either.
const ROWS_PER_GROUP: usize = 4;
/// Each round asks for this many times more, so that the rounds are few even if the groups are large.
const GROWTH: usize = 4;

pub(super) struct Grouping<'a> {
    request: Request<'a>,
    name: &'a str,
    /// What a round needs of its hits.
    extras: Extras,
}

/// Equal for values that are one group.
#[derive(PartialEq, Eq, Hash)]
enum Group {
    Whole(i64),
    Text(String),
    Instant(i64),
    Other(String),
}

impl Group {
    fn of(value: &Value) -> Self {
        match *value {
            Value::Integer(number) => Self::Whole(number),
            Value::Float(number)
                if value.item().compare(Value::from(number as i64).item()).is_eq() =>
            {
                Self::Whole(number as i64)
            }
            Value::Text(ref text) => Self::Text(text.clone()),
            Value::Timestamp(time) => Self::Instant(time.microseconds),
            _ => Self::Other(format!("{value:?}")),
        }
    }
}

impl<'a> Grouping<'a> {
    pub fn new(request: Request<'a>, name: &'a str) -> Self {
        let extras = Extras { payloads: false, attributes: Some(Names::Only(vec![name.into()])) };
        Self { request, name, extras }
    }

    pub fn first_round(&self) -> Request<'_> {
        let k = self.request.k.saturating_mul(ROWS_PER_GROUP);
        Request { k, extras: &self.extras, ..self.request }
    }

    /// The groups of `query`, given the `hits` of its first round.
    pub fn complete(&self, query: &[f32], mut hits: Vec<Hit>) -> Result<Vec<Hit>> {
        let (mut round, k) = (self.first_round(), self.request.k);
        let (mut best, mut values, mut places) = (Vec::<Hit>::new(), Vec::new(), HashMap::new());
        let mut rows_per_group = ROWS_PER_GROUP;
        loop {
            let is_last = hits.len() < round.k;
            for mut hit in hits {
                let value = hit.attributes.take().and_then(|mut named| named.pop_first());
                let value = value.map_or(Value::Null, |(_, value)| value);
                let place = *places.entry(Group::of(&value)).or_insert(best.len());
                match best.get_mut(place) {
                    Some(known) if hit.closest_first(known).is_lt() => *known = hit,
                    Some(_) => {}
                    None => {
                        best.push(hit);
                        values.push(value);
                    }
                }
            }
            if is_last || best.len() >= k {
                break;
            }
            // Groups that are lists cannot be left out, and then only the growth ends the search.
            rows_per_group = rows_per_group.saturating_mul(GROWTH);
            round.k = (k - best.len()).saturating_mul(rows_per_group);
            let unknown = Expression::outside(self.name, values.clone());
            hits = Request { also: Some(&unknown), ..round }.run(query)?;
        }
        best.sort_by(Hit::closest_first);
        best.truncate(k);
        let Request { snapshot, extras, .. } = self.request;
        if !extras.payloads && extras.attributes.is_none() {
            return Ok(best);
        }
        let with_extras =
            |hit: Hit| self.request.hit_at(snapshot.place(hit.id.clone())?, hit.id, hit.distance);
        best.into_iter().map(with_extras).collect()
    }
}
