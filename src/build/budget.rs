//! What a build needs of memory and disk, and how it shares out a memory budget.
//!
//! The figures for each row are upper bounds on what `benches/run bounded` and builds with most
//! options were measured to take, with what the allocator keeps back.

use std::io;
use std::path::Path;

use super::{Options, Partitioner};
use crate::cluster::Block;
use crate::{Error, GraphKind, Result, Router};

const MIB: u64 = 1 << 20;
/// The program, the input's batches and the spill files' blocks.
const FIXED: u64 = 24 * MIB;
/// A segment's block, a chunk being encoded, and a task's share of the candidates.
const PER_THREAD: u64 = 8 * MIB;
/// The sample that the codes are trained on, and what is made of it.
const MAX_SAMPLE: u64 = 128 * MIB;
/// Bytes for each row while the table of candidates is in memory: the carving's balls, keys and places.
const CARVING: u64 = 80;
/// Bytes for each row while the carving makes its first split, and while the neighbour graph is cut.
/// The graph itself is in spill files, since its coarser levels grow with the intrinsic dimension.
const SPLITTING: u64 = 120;
/// The size of the vectors as f32 from which memory is worth saving unasked.
pub(super) const MIN_THRIFTY: u64 = 32 * MIB;
/// A row's records in all runs.
const RUN_BYTES: u64 = 1536;
/// A row's links, at the widest degree that a build chooses.
const LINK_BYTES: u64 = 256;

/// The size of an input.
#[derive(Clone, Copy)]
pub(super) struct Size {
    pub rows: usize,
    pub dimensions: usize,
    /// What the ids, and the list of the payloads, take in memory.
    pub label_bytes: u64,
    pub attributes: AttributeSize,
}

/// Bytes, without overlap copies.
#[derive(Clone, Copy, Default)]
pub(super) struct AttributeSize {
    /// In memory, while it is sorted.
    pub longest_column: u64,
    pub disk: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    /// Zero for one on each core.
    pub threads: usize,
    /// What a stage may use for its own table or window, if there is a limit.
    working: Option<u64>,
}

impl Budget {
    /// Refuses a budget that is too small. Unless threads were asked for, takes as many as fit.
    pub fn new(options: &Options, size: Size) -> Result<Self> {
        let Some(limit) = options.memory else {
            return Ok(Self { threads: options.threads.unwrap_or(0), working: None });
        };
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let (fewest, most) = options.threads.map_or_else(|| (1, cores()), |asked| (asked, asked));
        let fits = |&threads: &usize| size.memory(options, threads) <= limit;
        let Some(threads) = (fewest..=most).rev().find(fits) else {
            let problem = format!(
                "{} rows of {} dimensions need at least {}M, but the budget is {}M",
                size.rows,
                size.dimensions,
                size.memory(options, fewest).div_ceil(MIB),
                limit / MIB
            );
            return Err(Error::argument("memory", problem));
        };
        let taken = size.overhead(threads) + size.rows as u64 * CARVING;
        Ok(Self { threads, working: Some(limit.saturating_sub(taken)) })
    }

    /// Without a limit, a large build still keeps its working memory to a share of the vectors'
    /// size, if the disk has plenty of room for the rest. The bytes are the same either way.
    pub fn or_thrifty(self, options: &Options, size: Size, directory: &Path) -> Self {
        let raw = size.bytes_of(size.rows);
        let has_room = |free: u64| free / 2 > size.disk(options);
        let is_thrifty = raw >= MIN_THRIFTY
            && options.graph == GraphKind::Carve
            && fs4::available_space(directory).is_ok_and(has_room);
        Self { working: self.working.or(is_thrifty.then_some(raw / 5 * 2)), ..self }
    }

    pub fn is_bounded(&self) -> bool {
        self.working.is_some()
    }

    /// How many rows of `bytes` a stage may hold at once. Always a whole leaf of the carving.
    pub fn rows_that_fit(&self, bytes: usize) -> usize {
        let rows = self.working.map_or(u64::MAX, |working| working / bytes.max(1) as u64);
        usize::try_from(rows).unwrap_or(usize::MAX).max(Block::MAX_POINTS)
    }
}

impl Size {
    fn row_bytes(&self) -> u64 {
        4 * self.dimensions as u64
    }

    fn bytes_of(&self, most_rows: usize) -> u64 {
        self.rows.min(most_rows) as u64 * self.row_bytes()
    }

    /// All that does not grow with the rows, and the labels.
    fn overhead(&self, threads: usize) -> u64 {
        // A block is held as rows and as columns, and a thread may be in the middle of two.
        let blocks = 4 * self.bytes_of(Block::MAX_POINTS);
        FIXED + threads as u64 * (PER_THREAD + blocks) + self.label_bytes
    }

    fn memory(&self, options: &Options, threads: usize) -> u64 {
        let (rows, (shards, _)) = (self.rows as u64, options.shards_for(self.rows));
        let slots = (rows as f64 * options.overlap()) as u64;
        let by_centres = options.partitioner() != Partitioner::Graph;
        let extras = [
            (options.overlap() > 1.0, 128),
            (by_centres, 480),
            (options.export_graph.is_some() || options.partition.is_some(), 48),
        ];
        let extra: u64 = extras.iter().filter(|extra| extra.0).map(|extra| extra.1).sum();
        let splitting = rows * (SPLITTING + extra);

        // A centroid is held by its tree, by the clustering of the leaves, and as a code.
        let centroids = options.router_size.map_or(slots / 24, |size| slots.min(size as u64) * 2);
        let router = centroids * (3 * self.row_bytes() + 128)
            + match options.router {
                Router::Krt => 0,
                Router::KrtHnsw => centroids * (self.row_bytes() + 4096),
                Router::Hrt => {
                    let samples = options.router_size.map_or(slots / 8, |size| size as u64);
                    samples.min(slots) * (2 * self.row_bytes() + 24 * options.hash_orders() as u64)
                }
            };
        // A given partition may have all its rows in one shard.
        let at_once = if options.partition.is_some() { shards } else { threads.min(shards) };
        // With a row's sketch, at the longest.
        let links = 4 * options.degree.unwrap_or(64) as u64 + 16 + 56;
        let sorting = (self.attributes.longest_column as f64 * options.overlap()) as u64;
        let in_hand = slots / shards as u64 * at_once as u64 * links;
        // The attributes are written after the shards.
        let writing = slots * 48 + router + in_hand.max(sorting + sorting / 8);
        let sampling = rows * CARVING + (2 * self.bytes_of(16_384)).min(MAX_SAMPLE);
        self.overhead(threads) + sampling.max(splitting).max(writing)
    }

    /// The most that the index and the spill files take together.
    fn disk(&self, options: &Options) -> u64 {
        let vector = self.row_bytes();
        let index = ((vector + vector / 4 + LINK_BYTES + 128) as f64 * options.overlap()) as u64;
        // The sorted rows stay to the end. The input, the runs and the index each go or come in turn.
        let per_row = vector + LINK_BYTES + index.max(RUN_BYTES);
        let attributes = (self.attributes.disk as f64 * options.overlap()) as u64;
        (self.rows as u64).saturating_mul(per_row) + self.label_bytes + attributes
    }

    /// Refuses a bounded build that the disk of `directory` may not hold, beyond `spilled` bytes.
    pub fn check_disk(&self, options: &Options, directory: &Path, spilled: u64) -> Result<()> {
        if options.memory.is_none() {
            return Ok(());
        }
        let needed = self.disk(options);
        let free = fs4::available_space(directory).map_err(Error::io(directory))? + spilled;
        if needed <= free {
            return Ok(());
        }
        let problem = format!(
            "the index and its spill files need up to {}M of disk, but {}M are free",
            needed.div_ceil(MIB),
            free / MIB
        );
        Err(Error::io(directory)(io::Error::new(io::ErrorKind::StorageFull, problem)))
    }
}
