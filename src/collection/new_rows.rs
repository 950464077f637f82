//! The rows that one call adds.

use std::borrow::Borrow;
use std::fmt;

use crate::attributes::EncodedRows;
use crate::{Attributes, Id, Payload, Vectors};

/// Vectors to add to a [`Collection`](super::Collection), with whatever else belongs to each.
/// Where they have nothing else, the vectors themselves will do.
#[derive(Clone)]
#[must_use]
pub struct NewRows<'a> {
    pub(super) vectors: Vectors<'a>,
    pub(super) ids: Option<Vec<Id>>,
    pub(super) payloads: Option<Vec<Payload>>,
    pub(super) attributes: Option<EncodedRows>,
}

impl<'a> NewRows<'a> {
    /// Rows that are only vectors.
    pub fn new(vectors: impl Into<Vectors<'a>>) -> Self {
        Self { vectors: vectors.into(), ids: None, payloads: None, attributes: None }
    }

    /// An id for each row. Without them, rows are numbered on from the highest number ever given.
    /// The index's first ids decide whether all are numbers or strings.
    pub fn ids<I: Into<Id>>(mut self, ids: impl IntoIterator<Item = I>) -> Self {
        self.ids = Some(ids.into_iter().map(Into::into).collect());
        self
    }

    /// A payload for each row. The index's first payloads decide whether all are text or bytes. From
    /// then on a row that was given none has an empty one.
    pub fn payloads<P: Into<Payload>>(mut self, payloads: impl IntoIterator<Item = P>) -> Self {
        self.payloads = Some(payloads.into_iter().map(Into::into).collect());
        self
    }

    /// The attributes of each row.
    pub fn attributes(mut self, rows: impl IntoIterator<Item = impl Borrow<Attributes>>) -> Self {
        self.attributes = Some(EncodedRows::new(rows));
        self
    }
}

impl<'a, V: Into<Vectors<'a>>> From<V> for NewRows<'a> {
    fn from(vectors: V) -> Self {
        Self::new(vectors)
    }
}

impl fmt::Debug for NewRows<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NewRows").field("rows", &self.vectors.len()).finish_non_exhaustive()
    }
}
