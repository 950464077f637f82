//! Tables with typed columns.

mod parquet;

pub(super) use parquet::Parquet;
