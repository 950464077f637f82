//! Runs the program in a folder of its own.

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

pub struct Shell(tempfile::TempDir);

impl Shell {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With `base.fbin` and `queries.fbin` of 12 dimensions, and an index `ix` of 4 shards.
    pub fn with_index() -> Self {
        let shell = Self::new();
        shell.write_fbin("base.fbin", (3000, 12), 1);
        shell.write_fbin("queries.fbin", (50, 12), 2);
        shell.ok("build base.fbin -o ix --shards 4");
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

    pub fn write_fbin(&self, name: &str, (rows, dimensions): (u32, u32), seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let values = (0..rows * dimensions).map(|_| random.f32().to_bits());
        self.write(
            name,
            [rows, dimensions]
                .into_iter()
                .chain(values)
                .flat_map(u32::to_le_bytes)
                .collect::<Vec<_>>(),
        );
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
