//! The native half of the Python package. `python/nearcut/` converts arguments and is the public face.

mod allow;
mod attributes;
mod builder;
mod collection;
mod command;
mod convert;
mod errors;
mod input;
mod options;
mod reader;
mod signals;
mod tables;
mod watch;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::allow::AllowSet;
    #[pymodule_export]
    use crate::builder::{Builder, RowWriter};
    #[pymodule_export]
    use crate::collection::{Collection, Transaction};
    #[pymodule_export]
    use crate::command::run_command;
    #[pymodule_export]
    use crate::input::{Files, read_ids};
    #[pymodule_export]
    use crate::reader::{Entries, Reader};
    #[pymodule_export]
    use crate::tables::Table;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
