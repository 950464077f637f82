//! `search`, `route` and `eval`.

use std::process::Stdio;

use serde_json::json;

use crate::shell::Shell;

#[test]
fn search_and_route_print_a_line_for_each_query() {
    let shell = Shell::with_index();
    let lines = shell.json("search ix base.fbin -k 3 --exact --json");
    assert_eq!(lines.len(), 3000);
    assert_eq!(
        json!([lines[41]["query"], lines[41]["ids"][0], lines[41]["distances"][0]]),
        json!([41, 41, 0.0])
    );
    assert_eq!(shell.ok("search ix queries.fbin -k 3").lines().count(), 1 + 3 * 50);
    let routes = shell.json("route ix queries.fbin --json");
    assert!(
        routes.len() == 50
            && routes[49]["query"] == 49
            && routes[49]["shards"].as_array().unwrap().len() == 4
    );
    shell.write_fbin("narrow.fbin", (2, 11), 1);
    shell.fails("search ix narrow.fbin", &["narrow.fbin", "11", "12"]);
}

#[test]
fn allow_and_radius_restrict_the_results() {
    let shell = Shell::with_index();
    shell.write("allow.txt", "5\n2999\n3000\n");
    let (text, warning) = shell.run("search ix base.fbin --allow allow.txt --json", 0);
    assert!(
        text.lines().nth(5).unwrap().contains(r#""ids": [5, 2999]"#) && warning.contains("3000")
    );
    assert_eq!(shell.json("search ix base.fbin --radius 0.0001 --json")[7]["ids"], json!([7]));
}

#[test]
fn eval_gives_the_same_recall_from_a_truth_file_as_from_its_own() {
    let shell = Shell::with_index();
    shell.ok("search ix queries.fbin --exact -o truth.ivecs");
    shell.ok("search ix queries.fbin --exact -o truth.npy");
    let report = |flags: &str| {
        shell.json(&format!("eval ix queries.fbin --json --ef 10,150{flags}")).remove(0)
    };
    let own = report("");
    assert!(own["curve"][0]["recall"].as_f64() < own["curve"][1]["recall"].as_f64());
    assert!(
        own["shards"]["routed"][0].as_f64() <= own["shards"]["oracle"][0].as_f64()
            && own["shards"]["routed"][3] == 1.0
    );
    assert_eq!(report(" --probes 1 --ef 3000")["curve"][2]["recall"], own["shards"]["routed"][0]);
    for truth in [" --truth truth.ivecs", " --truth truth.npy"] {
        assert_eq!(report(truth)["curve"][0]["recall"], own["curve"][0]["recall"]);
    }
    shell.fails("eval ix queries.fbin --truth truth.npy -k 11", &["truth.npy", "10 neighbours"]);
    assert!(shell.ok("eval ix queries.fbin --truth truth.npy").contains("queries/s"));
}

#[test]
fn asking_for_more_than_calibration_reached_warns_and_does_its_best() {
    let shell = Shell::with_index();
    shell.ok("build base.fbin -o rounded --store i8");
    let (results, warning) = shell.run("search rounded queries.fbin --recall 1 --json", 0);
    assert!(
        results.lines().count() == 50 && warning.contains("more than calibration reached"),
        "{warning}"
    );
}

#[test]
fn the_scalar_kernels_find_what_the_best_ones_do() {
    let shell = Shell::with_index();
    let search = |level: &str| {
        shell
            .command("search ix queries.fbin -o out.npy")
            .env("NEARCUT_SIMD", level)
            .output()
            .unwrap()
    };
    let found = ["", "scalar"].map(|level| {
        assert!(search(level).status.success());
        shell.read("out.npy")
    });
    assert_eq!(found[0], found[1]);
    assert!(String::from_utf8(search("mmx").stderr).unwrap().contains("NEARCUT_SIMD"));
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let shell = Shell::with_index();
    let mut child = shell
        .command("search ix base.fbin")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
