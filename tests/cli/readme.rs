//! The README's commands, as it spells them.

use nearcut::{Metric, Reader};

use crate::data::Rows;
use crate::shell::{Shell, base, printed_recall, queries};

fn npy(rows: &Rows) -> Vec<u8> {
    let shape = (rows.len(), rows[0].len());
    let header = format!("{{'descr': '<f4', 'fortran_order': False, 'shape': {shape:?}}}");
    // The values start at byte 128.
    let mut bytes = [b"\x93NUMPY\x01\x00\x76\x00", format!("{header:117}\n").as_bytes()].concat();
    bytes.extend(rows.iter().flatten().flat_map(|value| value.to_le_bytes()));
    bytes
}

#[test]
fn the_readme_commands_build_an_index_and_find_the_nearest_rows() {
    let shell = Shell::new();
    shell.write("vectors.npy", npy(&base()));
    shell.write("queries.npy", npy(&queries()));
    let blocks = include_str!("../../README.md").split("```").filter(|part| part.starts_with("sh"));
    let commands = blocks.flat_map(str::lines).filter_map(|line| line.strip_prefix("nearcut "));
    let outputs: Vec<_> =
        commands.map(|line| shell.ok(line.split(" #").next().unwrap().trim_end())).collect();

    let info = Reader::open(shell.path("index")).unwrap().info();
    assert_eq!((info.vectors, info.metric, info.codes), (3000, Metric::Cosine, "4-bit"));
    assert!(printed_recall(Metric::Cosine, outputs.last().unwrap()) >= 0.983);
}
