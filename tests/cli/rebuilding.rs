//! Rebuilds that meet signals and other processes.

use std::process::Stdio;
use std::time::{Duration, Instant};

use nearcut::Metric;

use crate::data::{SEVEN_BIT, clustered};
use crate::shell::{Shell, printed_recall};

#[test]
fn a_killed_rebuild_leaves_the_old_index_or_the_new() {
    let shell = Shell::new();
    shell.write_fbin("base.fbin", &clustered(300, SEVEN_BIT, 1));
    let start = Instant::now();
    shell.ok("build base.fbin -o ix --shards 8");
    let (duration, mut random) = (start.elapsed(), fastrand::Rng::with_seed(1));
    let mut killed = 0;
    for round in 0..4000 {
        let line = format!("build base.fbin -o ix --shards 8 --seed {round}");
        let mut child = shell.command(&line).stdout(Stdio::null()).spawn().unwrap();
        std::thread::sleep(Duration::mul_f64(duration, random.f64()));
        child.kill().unwrap();
        killed += usize::from(!child.wait().unwrap().success());
        nearcut::Reader::open(shell.path("ix")).unwrap().verify().unwrap();
        if killed == 200 {
            break;
        }
    }
    shell.ok("build base.fbin -o ix --shards 8");
    assert_eq!(shell.json("info ix --json")[0]["codes"], "7-bit");
    assert_eq!((killed, shell.path("ix").read_dir().unwrap().count()), (200, 11));
}

#[test]
fn other_processes_search_while_the_index_is_rebuilt() {
    let shell = Shell::with_index();
    let search = || shell.ok("search ix queries.fbin --exact");
    let expected = search();
    assert_eq!(printed_recall(Metric::L2, &expected), 1.0);
    std::thread::scope(|scope| {
        let rebuild = |shards| drop(shell.ok(&format!("build base.fbin -o ix --shards {shards}")));
        let rebuilds = scope.spawn(move || (1..12).for_each(rebuild));
        let mut searches = 0;
        while !rebuilds.is_finished() || searches < 12 {
            assert_eq!(search(), expected);
            searches += 1;
        }
    });
}

#[cfg(unix)]
#[test]
fn ctrl_c_during_a_bounded_build_leaves_only_the_earlier_index() {
    use std::io::Write;

    let shell = Shell::with_index();
    let listing = || (shell.path("ix").read_dir().unwrap().count(), shell.read("ix/MANIFEST"));
    let before = listing();
    let mut command = shell.command("build - --format csv -o ix --memory 1G");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    // Far more than the first batch and a pipe hold, so the build is under way when this returns.
    input.write_all("0.5,1.5,2.5\n".repeat(2_000_000).as_bytes()).unwrap();
    let signal =
        std::process::Command::new("kill").args(["-INT", &child.id().to_string()]).status();
    assert!(signal.unwrap().success());
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(1));
    assert_eq!(listing(), before);
    shell.ok("verify ix");
}

#[cfg(unix)]
#[test]
fn a_build_under_nohup_outlives_a_hangup() {
    use std::io::Write;
    use std::process::Command;

    let shell = Shell::new();
    let mut command = Command::new("nohup");
    command.args([env!("CARGO_BIN_EXE_nearcut"), "build", "-", "--format", "fbin", "-o"]);
    command.arg(shell.path("ix")).stdin(Stdio::piped()).stdout(Stdio::null());
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    // More than the first batch and a pipe hold, so the build is under way, and waits for the rest.
    shell.write_fbin("base.fbin", &clustered(1500, 1024, 1));
    let bytes = shell.read("base.fbin");
    let (most, rest) = bytes.split_at(bytes.len() - 4);
    input.write_all(most).unwrap();
    let signal = Command::new("kill").args(["-HUP", &child.id().to_string()]).status();
    assert!(signal.unwrap().success());
    input.write_all(rest).unwrap();
    drop(input);
    assert!(child.wait().unwrap().success());
    assert_eq!(shell.json("info ix --json")[0]["vectors"], 1500);
}
