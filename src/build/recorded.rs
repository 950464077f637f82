//! The options that an index records, so that a merge builds as the first build did.

use std::collections::BTreeMap;

use super::options::{CarvingOptions, Options};
use super::{Builder, Store};
use crate::format::{Manifest, OptionRecord, PartManifest, Storage};
use crate::named::{Numbered, named_enum};
use crate::{Error, Result};

named_enum! {
    /// An option that shapes the index. Threads and memory do not, so they are not recorded.
    #[derive(PartialOrd, Ord)]
    pub(super) enum Name as "option" {
        Shards = 1 "shards",
        Overlap = 2 "overlap",
        Partitioner = 3 "partitioner",
        Graph = 4 "graph",
        Degree = 5 "degree",
        CarveFanout = 6 "carve fanout",
        CarveLeafSize = 7 "carve leaf size",
        CarveNeighbours = 8 "carve neighbours",
        CarveRepetitions = 9 "carve repetitions",
        Router = 10 "router",
        RouterSize = 11 "router size",
        RouterBudget = 12 "router budget",
        HashOrders = 13 "hash orders",
        HashWindow = 14 "hash window",
        Store = 15 "store",
        SlotOrder = 16 "slot order",
        Seed = 17 "seed",
    }
}

type Values = BTreeMap<Name, u64>;

impl Options {
    /// Each option that has a value. Some always do.
    fn values(&self) -> Values {
        let count = |count: Option<usize>| count.map(|count| count as u64);
        let CarvingOptions { fanout, leaf_size, neighbours, repetitions } = self.carving;
        // A partition is of the rows of one build. Its number of shards can be kept.
        let of_partition = self.partition.as_ref().map(|rows| self.shards_for(rows.len()).1);
        let values = [
            (Name::Shards, count(self.shards.or(of_partition))),
            (Name::Overlap, Some(self.overlap().to_bits())),
            (Name::Partitioner, Some(self.partitioner() as u64)),
            (Name::Graph, Some(self.graph as u64)),
            (Name::Degree, count(self.degree)),
            (Name::CarveFanout, fanout.map(|[first, second]| first as u64 | (second as u64) << 32)),
            (Name::CarveLeafSize, count(leaf_size)),
            (Name::CarveNeighbours, count(neighbours)),
            (Name::CarveRepetitions, count(repetitions)),
            (Name::Router, Some(self.router as u64)),
            (Name::RouterSize, count(self.router_size)),
            (Name::RouterBudget, count(self.router_budget)),
            (Name::HashOrders, count(self.hash_orders)),
            (Name::HashWindow, count(self.hash_window)),
            (Name::Store, Some(self.store as u64)),
            (Name::SlotOrder, Some(self.slot_order as u64)),
            (Name::Seed, Some(self.seed)),
        ];
        values.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
    }

    /// `None` if `value` is not one that the option can have.
    fn set(&mut self, name: Name, value: u64) -> Option<()> {
        fn variant<T: Numbered>(value: u64) -> Option<T> {
            T::from_code(value.try_into().ok()?)
        }
        let count = Some(usize::try_from(value).unwrap_or(usize::MAX));
        match name {
            Name::Shards => self.shards = count,
            Name::Overlap => self.overlap = Some(f64::from_bits(value)),
            Name::Partitioner => self.partitioner = Some(variant(value)?),
            Name::Graph => self.graph = variant(value)?,
            Name::Degree => self.degree = count,
            Name::CarveFanout => {
                self.carving.fanout = Some([value as u32 as usize, (value >> 32) as usize]);
            }
            Name::CarveLeafSize => self.carving.leaf_size = count,
            Name::CarveNeighbours => self.carving.neighbours = count,
            Name::CarveRepetitions => self.carving.repetitions = count,
            Name::Router => self.router = variant(value)?,
            Name::RouterSize => self.router_size = count,
            Name::RouterBudget => self.router_budget = count,
            Name::HashOrders => self.hash_orders = count,
            Name::HashWindow => self.hash_window = count,
            Name::Store => self.store = variant(value)?,
            Name::SlotOrder => self.slot_order = variant(value)?,
            Name::Seed => self.seed = value,
        }
        Some(())
    }

    fn changed_values(&self) -> Values {
        let (mut values, defaults) = (self.values(), Self::default().values());
        values.retain(|name, value| defaults.get(name) != Some(value));
        values
    }

    /// What a part shows of the options that built it. Its f16 vectors may have been exact as they
    /// were given, so later rows are not rounded to match.
    fn shown_by(part: &PartManifest) -> Self {
        let shape = &part.shape;
        let mut options = Self { graph: shape.graph, router: shape.router, ..Self::default() };
        if shape.storage == Storage::ScaledI8 {
            options.store = Store::I8;
        }
        if part.slots() > shape.vectors {
            let overlap = part.slots() as f64 / shape.vectors as f64;
            options.overlap =
                Some(((overlap * 100.0).ceil() / 100.0).min(super::options::MAX_OVERLAP));
        }
        if options.shards_for(shape.vectors).0 != shape.shards {
            options.shards =
                Some(((shape.shards as f64 / options.overlap()).round() as usize).max(1));
        }
        options
    }
}

/// Whether `part` cannot have been built with this option.
fn rules_out(part: &PartManifest, name: Name, given: &Options) -> bool {
    let shape = &part.shape;
    match name {
        Name::Graph => given.graph != shape.graph,
        Name::Router => given.router != shape.router,
        Name::Degree => given.degree != Some(shape.degree),
        Name::Shards if part.slots() == shape.vectors || given.overlap.is_some() => {
            given.shards_for(shape.vectors).0 != shape.shards
        }
        Name::Store => match given.store {
            Store::Auto => shape.storage == Storage::ScaledI8,
            Store::F32 => shape.storage != Storage::F32,
            Store::F16 => shape.storage != Storage::F16,
            Store::I8 => shape.storage.element().bytes() != 1,
        },
        _ => false,
    }
}

impl Builder {
    /// The options that are not at their defaults.
    pub(crate) fn recorded(&self) -> Vec<OptionRecord> {
        let record = |(name, value)| OptionRecord { option: name as u32, reserved: 0, value };
        self.options.changed_values().into_iter().map(record).collect()
    }

    /// Refuses what belongs to the rows of one build, and what no build could satisfy.
    pub(crate) fn check_for_collection(&self) -> Result<()> {
        let of_one_build = [
            ("ids", self.ids.is_some()),
            ("payloads", self.payloads.is_some()),
            ("attributes", self.attributes.is_some()),
            ("partition", self.options.partition.is_some()),
            ("export graph", self.options.export_graph.is_some()),
        ];
        match of_one_build.into_iter().find(|option| option.1) {
            Some((name, _)) => {
                Err(Error::argument(name, "belongs to one build, not to a collection"))
            }
            None => self.options.check(),
        }
    }

    /// This builder with the options of the index of `manifest`. It is an error if it was given others.
    pub(crate) fn continuing(mut self, manifest: &Manifest) -> Result<Self> {
        let (part, given) = (&manifest.parts[0], &self.options);
        if given.metric != part.shape.metric {
            let problem = format!("the index has {}, not {}", part.shape.metric, given.metric);
            return Err(Error::argument("metric", problem));
        }
        let mut options = match manifest.options {
            Some(_) => Options::default(),
            None => Options::shown_by(part),
        };
        for record in manifest.options.iter().flatten() {
            // What a later release recorded and this one lacks is left at its default.
            Name::from_code(record.option).and_then(|name| options.set(name, record.value));
        }
        let (recorded, changed) = (options.values(), given.changed_values());
        let was_given = |name: &Name| changed.contains_key(name) || self.named.contains(name);
        for (name, value) in given.values().into_iter().filter(|(name, _)| was_given(name)) {
            let disagrees = match manifest.options {
                Some(_) => recorded.get(&name) != Some(&value),
                None => rules_out(part, name, given),
            };
            if disagrees {
                return Err(Error::argument(name.name(), "is not what the index was built with"));
            }
            options.set(name, value);
        }
        let Options { metric, threads, memory, sample_queries, .. } = self.options;
        self.options = Options { metric, threads, memory, sample_queries, ..options };
        self.options.check().map(|()| self)
    }

    /// For a part that is not the first. It is always searched whole, so nothing about shards or
    /// routing applies.
    pub(crate) fn for_newer_part(mut self) -> Self {
        let Options {
            metric, degree, carving, store, seed, threads, memory, sample_queries, ..
        } = self.options;
        let kept = Options { metric, degree, carving, store, seed, ..Options::default() };
        self.options = Options { threads, memory, sample_queries, is_newer_part: true, ..kept };
        self
    }

    pub(crate) fn given_store(&self) -> Store {
        self.options.store
    }

    pub(crate) fn has_memory_budget(&self) -> bool {
        self.options.memory.is_some()
    }

    pub(crate) fn has_sample_queries(&self) -> bool {
        self.options.sample_queries.is_some()
    }
}
