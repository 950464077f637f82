//! Writes the attribute segment: the rows as they came, and a sorted column for each name.

use rayon::prelude::*;

use super::Job;
use super::attributes::{StoredAttributes, offset_in};
use super::place::Placement;
use crate::Result;
use crate::attributes::{Item, Kind, Row};
use crate::format::{ColumnRecord, Key, Link, Section};
use crate::storage::FileWriter;

/// Without a budget, columns are sorted together up to this many entries, to save passes over the rows.
const ENTRIES_AT_ONCE: usize = 1 << 22;
/// A column has each slot's rank if one slot in this many has a value. The ranks then take no more
/// than a few times what its postings do.
const FULL_COLUMN: usize = 16;
/// The bytes of a text that are in its sort key.
const KEYED_TEXT: usize = 14;

/// A value in a slot.
#[derive(Clone, Copy)]
pub(super) struct Entry {
    /// Orders as the value does, but for texts that share a long start.
    key: [u64; 2],
    offset: u64,
    link: Link,
}

/// One column, before it is written.
struct Planned<'a> {
    name: &'a [u8],
    of_members: bool,
    name_offset: u64,
    entries: usize,
}

/// The kind in the first byte, and then what orders values of that kind.
fn sort_key(item: Item) -> [u64; 2] {
    let signed = |number: i64| u128::from(number.cast_unsigned() ^ 1 << 63);
    // An integer is its nearest float, and how far it is from that.
    let number = |float: f64, rest: i16| {
        let bits = (float + 0.0).to_bits().cast_signed();
        signed(if bits < 0 { bits ^ i64::MAX } else { bits }) << 16
            | u128::from(rest.cast_unsigned() ^ 1 << 15)
    };
    let within = match item {
        Item::Bool(value) => value.into(),
        Item::Integer(whole) => {
            number(whole as f64, (i128::from(whole) - whole as f64 as i128) as i16)
        }
        Item::Float(float) => number(float, 0),
        Item::Timestamp(time) => signed(time.microseconds),
        Item::Text(text) => {
            let (mut bytes, kept) = ([0; 16], text.len().min(KEYED_TEXT));
            bytes[1..=kept].copy_from_slice(&text[..kept]);
            bytes[15] = text.len().min(KEYED_TEXT + 1) as u8;
            u128::from_be_bytes(bytes)
        }
        Item::Null | Item::List(_) | Item::Map(_) => 0,
    };
    [(item.kind() as u64) << 56 | (within >> 64) as u64, within as u64]
}

impl Entry {
    fn has_whole_value(&self) -> bool {
        self.key[0] >> 56 != Kind::Text as u64 || self.key[1] as u8 as usize <= KEYED_TEXT
    }
}

impl StoredAttributes {
    pub fn write(&self, job: &Job, placement: &Placement, writer: &mut FileWriter) -> Result<()> {
        writer.section(Section::AttributeRows, &self.bytes)?;
        writer.section_from(Section::AttributeStarts, |writer| {
            (0..job.points.len()).try_for_each(|key| {
                let input = job.labels.input(job.labels.row(Key(key as u32)));
                writer.put(&[self.starts.get(input).copied().unwrap_or(u64::MAX)])
            })
        })?;
        let planned = self.names.iter().flat_map(|(name, used)| {
            let column = |of_members| Planned {
                name,
                of_members,
                name_offset: used.offset,
                entries: used.entries[usize::from(of_members)],
            };
            [column(false), column(true)].into_iter().filter(|column| column.entries > 0)
        });
        let planned: Vec<_> = planned.collect();
        // A budget has room for the longest column, and no more.
        let longest = planned.iter().map(|column| column.entries).max().unwrap_or(0);
        let at_once = if job.budget.is_bounded() { longest } else { longest.max(ENTRIES_AT_ONCE) };
        let (mut records, mut offset, mut rest) = (Vec::new(), 0, &planned[..]);
        writer.section_from(Section::ColumnData, |writer| {
            while !rest.is_empty() {
                let mut entries = 0;
                let count = rest.iter().take_while(|column| {
                    entries += column.entries;
                    entries <= at_once
                });
                let group = rest.split_off(..count.count()).unwrap_or_default();
                for (column, mut entries) in group.iter().zip(self.gather(job, placement, group)) {
                    job.monitor.check()?;
                    self.sort(&mut entries);
                    records.push(self.write_column(
                        column,
                        &entries,
                        placement,
                        &mut offset,
                        writer,
                    )?);
                }
            }
            Ok(())
        })?;
        writer.section(Section::Columns, &records)
    }

    /// The entries of each of `columns`, which are in order.
    fn gather(&self, job: &Job, placement: &Placement, columns: &[Planned]) -> Vec<Vec<Entry>> {
        let copies = placement.copies.iter().map(Vec::len).sum::<usize>() as f64;
        let room =
            |entries: usize| (entries as f64 * (1.0 + copies / job.points.len() as f64)) as usize;
        let mut all: Vec<Vec<_>> =
            columns.iter().map(|column| Vec::with_capacity(room(column.entries))).collect();
        let homes = (0..).zip(placement.homes.iter().copied());
        for (row, link) in homes.chain(placement.copies.iter().flatten().copied()) {
            let start = self.starts.get(job.labels.input(row)).filter(|&&start| start != u64::MAX);
            for field in
                start.into_iter().flat_map(|&start| Row(&self.bytes[start as usize..]).fields())
            {
                let first = columns.partition_point(|column| column.name < field.name);
                let named = columns[first..].iter().take_while(|column| column.name == field.name);
                for (column, entries) in named.zip(&mut all[first..]) {
                    let entry = |(item, at)| Entry {
                        key: sort_key(item),
                        offset: offset_in(&self.bytes, at),
                        link,
                    };
                    match column.of_members {
                        true => entries.extend(field.value.members().map(entry)),
                        false => entries.push(entry((field.value, field.starts[1]))),
                    }
                }
            }
        }
        all
    }

    fn text(&self, entry: &Entry) -> Option<&[u8]> {
        Item::at(&self.bytes, entry.offset).text()
    }

    fn has_same_value(&self, a: &Entry, b: &Entry) -> bool {
        a.key == b.key && (a.has_whole_value() || self.text(a) == self.text(b))
    }

    /// By value and then by link, without the repeats within a list.
    fn sort(&self, entries: &mut Vec<Entry>) {
        entries.par_sort_unstable_by_key(|entry| (entry.key, entry.link, entry.offset));
        for run in
            entries.chunk_by_mut(|a, b| a.key == b.key).filter(|run| !run[0].has_whole_value())
        {
            run.par_sort_unstable_by_key(|entry| (self.text(entry), entry.link, entry.offset));
        }
        entries.dedup_by(|a, b| a.link == b.link && self.has_same_value(a, b));
    }

    /// Writes at `offset` in the section, and moves that on.
    fn write_column(
        &self,
        column: &Planned,
        entries: &[Entry],
        placement: &Placement,
        offset: &mut u64,
        writer: &mut FileWriter,
    ) -> Result<ColumnRecord> {
        let ranks = || entries.chunk_by(|a, b| self.has_same_value(a, b));
        let (mut values, mut end) = (0, 0);
        ranks().inspect(|_| values += 1).try_for_each(|rank| writer.put(&[rank[0].offset]))?;
        ranks().try_for_each(|rank| {
            end += rank.len() as u64;
            writer.put(&[end])
        })?;
        for entries in entries.chunks(1024) {
            writer.put(&entries.iter().map(|entry| entry.link).collect::<Vec<_>>())?;
        }

        let slots: usize = placement.shards.iter().map(Vec::len).sum();
        let rank_bytes = match values {
            _ if column.of_members || entries.len() * FULL_COLUMN < slots => 0,
            ..=0xFF => 1,
            0x100..=0xFFFF => 2,
            _ => 4,
        };
        if rank_bytes > 0 {
            let (layout, shards) = (placement.layout, placement.shards.iter());
            let mut by_shard: Vec<_> =
                shards.map(|rows| vec![0; rows.len() * rank_bytes]).collect();
            for (rank, entries) in (1u32..).zip(ranks()) {
                for &Entry { link, .. } in entries {
                    by_shard[layout.shard(link)][layout.slot(link).0 * rank_bytes..][..rank_bytes]
                        .copy_from_slice(&rank.to_le_bytes()[..rank_bytes]);
                }
            }
            by_shard.iter().try_for_each(|ranks| writer.put(ranks))?;
        }
        let length = 16 * values + 4 * entries.len() + rank_bytes * slots;
        writer.put(&[0u8; 8][..length.next_multiple_of(8) - length])?;
        Ok(ColumnRecord {
            name: column.name_offset,
            of_members: column.of_members.into(),
            rank_bytes: rank_bytes as u32,
            values: values as u64,
            postings: entries.len() as u64,
            offset: std::mem::replace(offset, *offset + length.next_multiple_of(8) as u64),
        })
    }
}
