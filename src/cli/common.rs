//! Flags and steps that several subcommands share.

use std::collections::BTreeSet;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Mutex;

pub use crate::bindings::with;
use crate::input::{Format, Options};
use crate::{Access, Id, OpenOptions, ProbeFilter, Query, Ranking, Reader, Vectors};

use super::Result;
use super::output::warn;
use super::queries::{Arrivals, Queries};

/// A parser for one of the library's enums, whose names then show in `--help`.
macro_rules! one_of {
    ($enum:ty) => {
        clap::builder::TypedValueParser::try_map(
            clap::builder::PossibleValuesParser::new(<$enum>::ALL.iter().map(|each| each.name())),
            |name: String| name.parse::<$enum>(),
        )
    };
}
pub(crate) use one_of;

pub fn parse_recall(text: &str) -> Result<f32, &'static str> {
    text.parse()
        .ok()
        .filter(|&recall| recall > 0.0 && recall <= 1.0)
        .ok_or("expected a number above 0 and at most 1")
}

#[derive(clap::Args)]
pub struct IndexArgs {
    /// The index directory
    #[arg(value_name = "DIR")]
    directory: PathBuf,
    /// How the files are brought into memory
    #[arg(long, default_value_t, value_parser = one_of!(Access))]
    access: Access,
    /// Open only these shards; the others' files need not be there
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    shards: Option<Vec<usize>>,
}

impl IndexArgs {
    pub fn open(&self) -> Result<Reader> {
        self.open_or(None)
    }

    /// Opens no shard unless some are named.
    pub fn open_router(&self) -> Result<Reader> {
        self.open_or(Some(&[]))
    }

    fn open_or(&self, default_shards: Option<&[usize]>) -> Result<Reader> {
        let mut options = OpenOptions::new().access(self.access);
        if let Some(shards) = self.shards.as_deref().or(default_shards) {
            options = options.shards(shards.iter().copied());
        }
        Ok(options.open(&self.directory)?)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// The format, if the file's name and first bytes do not show it
    #[arg(long)]
    format: Option<Format>,
    /// The column, key or array that holds the vectors
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// The column of ids, or `none`
    #[arg(long, value_name = "NAME")]
    pub id_column: Option<String>,
    /// Whether a text table starts with column names
    #[arg(long, value_name = "yes|no", value_parser = clap::builder::BoolishValueParser::new())]
    header: Option<bool>,
    /// What separates the fields of a text table; `tab` for a tab
    #[arg(long, value_name = "CHAR", value_parser = parse_delimiter)]
    delimiter: Option<char>,
    /// The decimal mark of a text table
    #[arg(long, value_name = "CHAR")]
    decimal: Option<char>,
    /// The encoding of text without a byte-order mark, such as windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

fn parse_delimiter(text: &str) -> Result<char, std::char::ParseCharError> {
    if matches!(text, "tab" | "\\t") { Ok('\t') } else { text.parse() }
}

impl InputArgs {
    pub fn apply(&self, mut options: Options) -> Options {
        (options.format, options.header) = (self.format, self.header);
        (options.delimiter, options.decimal) = (self.delimiter, self.decimal);
        options.column.clone_from(&self.column);
        options.id_column.clone_from(&self.id_column);
        options.encoding.clone_from(&self.encoding);
        options
    }
}

#[derive(clap::Args)]
pub struct QueryArgs {
    /// A file or folder of queries, or - for standard input
    pub queries: PathBuf,
    /// The most threads to use [default: one for each core; for eval, one]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// How the router's findings order the shards
    #[arg(long, default_value_t, value_parser = one_of!(Ranking), help_heading = "Routing")]
    ranking: Ranking,
    /// Choose the shards to probe for each query: spann:SLACK or pyramid:COUNT
    #[arg(long, value_name = "FILTER", help_heading = "Routing")]
    pub probe_filter: Option<ProbeFilter>,
    /// Distance computations that routing may spend
    #[arg(long, value_name = "N", help_heading = "Routing")]
    router_budget: Option<usize>,
    #[command(flatten)]
    input: InputArgs,
}

impl QueryArgs {
    pub fn read(&self, reader: &Reader) -> Result<Queries> {
        Queries::read(&self.queries, &self.input.apply(Options::queries()), reader.dimensions())
    }

    /// The queries of a pipe as they come, and those of a file all at once.
    pub fn arrivals(&self, reader: &Reader) -> Result<Arrivals> {
        Arrivals::open(&self.queries, self.input.apply(Options::queries()), reader.dimensions())
    }

    /// A batch with the threads and the router's settings, but no probe filter.
    pub fn unfiltered<'a>(
        &self,
        reader: &'a Reader,
        queries: Vectors<'a>,
    ) -> Query<'a, Vectors<'a>> {
        let batch = with(reader.batch(queries), self.threads.map(usize::from), Query::threads);
        with(
            batch.ranking(self.ranking).on_warning(warn_once),
            self.router_budget,
            Query::router_budget,
        )
    }

    pub fn batch<'a>(&self, reader: &'a Reader, queries: Vectors<'a>) -> Query<'a, Vectors<'a>> {
        with(self.unfiltered(reader, queries), self.probe_filter, Query::probe_filter)
    }
}

/// Text can spell an id of either kind; the index says which it is.
pub fn id_for(text_ids: bool, id: Id) -> Id {
    match id {
        Id::Number(number) if text_ids => Id::Text(number.to_string()),
        Id::Text(text) if !text_ids => text.parse().map_or(Id::Text(text), Id::Number),
        id => id,
    }
}

/// Prints each of the searches' warnings once, however many batches give it.
fn warn_once(message: &str) {
    static GIVEN: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
    if GIVEN.lock().is_ok_and(|mut given| given.insert(message.to_owned())) {
        warn(message);
    }
}
