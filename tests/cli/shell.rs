//! Runs the program in a folder of its own.

use std::path::PathBuf;
use std::process::{Command, Output};

use nearcut::{Metric, Reader};
use serde_json::Value;

use crate::data::{FOUR_BIT, Rows, assert_walks, clustered, ranked};

pub fn base() -> Rows {
    clustered(3000, FOUR_BIT, 1)
}

pub fn queries() -> Rows {
    clustered(200, FOUR_BIT, 2)
}

/// The ids that `search` printed, for each query in turn.
pub fn printed_ids(table: &str) -> Vec<Vec<u64>> {
    let number = |line: &str, column| line.split('\t').nth(column).unwrap().parse::<u64>().unwrap();
    let lines: Vec<_> = table.lines().skip(1).collect();
    let by_query = lines.chunk_by(|a, b| number(a, 0) == number(b, 0));
    by_query.map(|lines| lines.iter().map(|line| number(line, 1)).collect()).collect()
}

/// Recall@10 of what `search` printed for `queries()` in an index of `base()`.
pub fn printed_recall(metric: Metric, table: &str) -> f64 {
    let (rows, queries, results) = (base(), queries(), printed_ids(table));
    assert!(results.len() == queries.len() && results.iter().all(|ids| ids.len() == 10));
    let found = |(query, ids): (&Vec<f32>, &Vec<u64>)| {
        let nearest = ranked(metric, &rows, query, |_| true);
        nearest[..10].iter().filter(|(_, id)| ids.contains(id)).count()
    };
    queries.iter().zip(&results).map(found).sum::<usize>() as f64 / (10 * queries.len()) as f64
}

pub struct Shell(tempfile::TempDir);

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `base.fbin` and `queries.fbin`, and an index `ix` of 4 shards, whose codes are walked.
    pub fn with_index() -> Self {
        let shell = Self::new();
        shell.write_fbin("base.fbin", &base());
        shell.write_fbin("queries.fbin", &queries());
        shell.ok("build base.fbin -o ix --shards 4");
        let reader = Reader::open(shell.path("ix")).unwrap();
        assert_eq!(reader.info().codes, "4-bit");
        assert_walks(&reader, &queries());
        shell
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn write_fbin(&self, name: &str, rows: &Rows) {
        let shape = [rows.len() as u32, rows[0].len() as u32];
        let words = shape.into_iter().chain(rows.iter().flatten().map(|value| value.to_bits()));
        self.write(name, words.flat_map(u32::to_le_bytes).collect::<Vec<_>>());
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_nearcut"));
        command.args(line.split(' ')).current_dir(&self.0);
        command
    }

    /// Standard output and standard error, after asserting the exit status.
    #[track_caller]
    pub fn run(&self, line: &str, status: i32) -> (String, String) {
        let Output { status: found, stdout, stderr } = self.command(line).output().unwrap();
        let (stdout, stderr) =
            (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        assert_eq!(found.code(), Some(status), "{line}: {stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.run(line, 0).0
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Vec<Value> {
        self.ok(line).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// Asserts that the command fails with one line that has all of `parts`.
    #[track_caller]
    pub fn fails(&self, line: &str, parts: &[&str]) {
        let (_, message) = self.run(line, 1);
        assert!(
            message.lines().count() == 1 && parts.iter().all(|part| message.contains(part)),
            "{line}: {message}"
        );
    }
}
