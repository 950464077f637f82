//! A condition on attributes, as applications hold it.

use super::Expression;

/// Each one may have to be tried on every row. A list counts as one, however long it is.
pub(super) const MAX_COMPARISONS: usize = 10_000;
/// In all the lists of a condition.
pub(super) const MAX_VALUES: usize = 2_000_000;

/// Which rows a search, a count or a deletion is about. The default is all rows.
///
/// It belongs to no index, and is cheap to make, so each query can have its own.
///
/// ```
/// use nearcut::{Attributes, Builder, Condition, Metric, Reader};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path();
/// let years = [2019, 2021, 2024].map(|year| Attributes::from([("year".into(), year.into())]));
/// Builder::new(Metric::L2).attributes(years).build(&[[0.0], [1.0], [2.0]], path)?;
/// let recent = Condition::parse("year >= 2020")?;
/// assert_eq!(Reader::open(path)?.query(&[0.0]).matching(&recent).run()?[0].id, 1);
/// # Ok::<(), nearcut::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Condition(pub(crate) Option<Expression>);

impl Condition {
    /// Parses a condition as in SQL, such as `year >= 2020 AND lang IN ('en', 'de')`. A missing
    /// value is NULL. An error points at the place in the text.
    ///
    /// Give values that come from users to [`from_value`](Self::from_value), and not to this.
    #[cfg(feature = "where")]
    pub fn parse(text: &str) -> crate::Result<Self> {
        super::sql::parse(text).map(|expression| Self(Some(expression)))
    }

    /// Reads a condition as Chroma and Pinecone write it, such as `{"year": {"$gte": 2020}}`.
    /// A missing value matches `$ne` and `$nin`. An empty map is no condition.
    #[cfg(feature = "where")]
    pub fn from_value(map: super::Value) -> crate::Result<Self> {
        super::dict::read(map).map(Self)
    }

    /// Whether this says nothing, and so passes every row.
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The attributes that it names, each once.
    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        self.0.iter().for_each(|expression| expression.add_names(&mut names));
        names.sort_unstable();
        names.dedup();
        names
    }
}
