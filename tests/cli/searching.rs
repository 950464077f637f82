//! `search`, `route` and `eval`.

use std::process::Stdio;

use nearcut::{Metric, Reader};
use serde_json::{Value, json};

use crate::data::noise;
use crate::shell::{Shell, printed_ids, printed_recall, queries};

#[test]
fn search_and_route_print_a_line_for_each_query() {
    let shell = Shell::with_index();
    let lines = shell.json("search ix base.fbin -k 3 --exact --json");
    assert_eq!(lines.len(), 3000);
    assert_eq!(
        json!([lines[41]["query"], lines[41]["ids"][0], lines[41]["distances"][0]]),
        json!([41, 41, 0.0])
    );
    assert_eq!(shell.ok("search ix queries.fbin -k 3").lines().count(), 1 + 3 * 200);
    assert!(printed_recall(Metric::L2, &shell.ok("search ix queries.fbin")) >= 0.935);
    let reader = Reader::open(shell.path("ix")).unwrap();
    let routes = reader.batch(&queries()).route().unwrap().into_iter().enumerate();
    let expected: Vec<_> =
        routes.map(|(query, shards)| json!({"query": query, "shards": shards})).collect();
    assert_eq!(shell.json("route ix queries.fbin --json"), expected);
    shell.write_fbin("narrow.fbin", &noise(2, 11, 1));
    shell.fails("search ix narrow.fbin", &["narrow.fbin", "11", "96"]);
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
    let number = |value: &Value| value.as_f64().unwrap();
    let [narrow, wide] = [0, 1].map(|at| number(&own["curve"][at]["recall"]));
    let searched = printed_recall(Metric::L2, &shell.ok("search ix queries.fbin --ef 10"));
    assert!((narrow - searched).abs() < 1e-4 && narrow < wide, "{narrow}, {searched}, {wide}");
    assert!(
        number(&own["shards"]["routed"][0]) <= number(&own["shards"]["oracle"][0])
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
    let (results, warning) = shell.run("search rounded queries.fbin --recall 1", 0);
    assert!(
        printed_recall(Metric::L2, &results) >= 0.97
            && warning.contains("more than calibration reached"),
        "{warning}"
    );
    assert_eq!(shell.run("search rounded queries.fbin --recall 0.9", 0).1, "");
}

#[test]
fn the_scalar_kernels_find_what_the_best_ones_do() {
    let shell = Shell::with_index();
    let search = |level: &str| {
        shell.command("search ix queries.fbin").env("NEARCUT_SIMD", level).output().unwrap()
    };
    let [best, scalar] =
        ["", "scalar"].map(|level| String::from_utf8(search(level).stdout).unwrap());
    assert!(printed_recall(Metric::L2, &scalar) >= 0.935);
    assert_eq!(printed_ids(&best), printed_ids(&scalar));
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

#[test]
fn a_far_query_is_warned_of_once_and_ordinary_ones_never() {
    let shell = Shell::with_index();
    assert_eq!(shell.run("search ix queries.fbin --recall 0.99", 0).1, "");
    shell.write_fbin(
        "far.fbin",
        &queries().iter().map(|row| row.iter().map(|value| 60.0 * value).collect()).collect(),
    );
    for command in ["search ix far.fbin", "eval ix far.fbin --recall 0.95"] {
        assert_eq!(shell.run(command, 0).1.matches("calibration reached").count(), 1, "{command}");
    }
}

#[test]
fn info_advises_a_rebuild_only_for_an_index_that_would_gain() {
    let shell = Shell::with_index();
    let (text, json) = (shell.ok("info ix"), &shell.json("info ix --json")[0]);
    assert!(text.contains("for each query") && !text.contains("rebuild"), "{text}");
    assert!(json["adaptive"] == true && json["rebuild"].is_null());
    let golden = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/golden/v1/l2-u8-projected");
    let old = shell.command("info").arg(golden).output().unwrap().stdout;
    assert!(String::from_utf8(old).unwrap().contains("\nrebuild "));
}

#[test]
fn conditions_select_what_is_searched_counted_and_deleted() {
    let shell = Shell::new();
    let row = |n: i32| {
        let fields = [("n", n.into()), ("doc", format!("d\t{}", n / 2).into())];
        nearcut::Attributes::from(fields.map(|(name, value)| (name.to_owned(), value)))
    };
    let rows: Vec<_> = (0..6).map(|n| vec![n as f32]).collect();
    nearcut::Builder::new(Metric::L2)
        .attributes((0..6).map(row))
        .build(&rows, shell.path("ix"))
        .unwrap();
    shell.write_fbin("q.fbin", &rows[..1].to_vec());
    shell.write("where.txt", "\u{FEFF}n > 0 AND\r\n n < 4\r\n");

    let table = shell.ok("search ix q.fbin --where @where.txt --group-by doc --attributes all");
    assert_eq!(table, "query\tid\tdistance\tdoc\tn\n0\t1\t1.0\td\\t0\t1\n0\t2\t4.0\td\\t1\t2\n");
    let found =
        shell.json(r#"search ix q.fbin -k 1 --where {"n":{"$gte":5}} --attributes n --json"#);
    assert_eq!(found[0]["attributes"], serde_json::json!([{"n": 5}]));
    assert_eq!(shell.json("get ix 3")[0]["attributes"], serde_json::json!({"doc": "d\t1", "n": 3}));
    assert_eq!(shell.json("info ix --json")[0]["attributes"], serde_json::json!(["doc", "n"]));

    let (count, warning) = shell.run("count ix --where dco=1", 0);
    assert!(count == "0\n" && warning.contains("did you mean \"doc\""), "{warning}");
    shell.fails("count ix --where n>", &["where", "character 3"]);
    shell.fails("delete ix --where {}", &["where", "empty"]);
    assert_eq!(shell.ok("delete ix --where n<2"), "deleted 2 rows; the index has 4\n");
    assert_eq!([shell.ok("count ix"), shell.ok("count ix --where n<=2")], ["4\n", "1\n"]);
}

#[test]
fn a_pipe_is_answered_a_line_at_a_time_under_the_queries_own_ids() {
    use std::io::{BufRead, BufReader, Write};
    use std::process::Stdio;

    let shell = Shell::new();
    shell.write("rows.csv", "id,x,y\na,0,0\nb,9,9\n");
    shell.ok("build rows.csv -o ix");
    for (lines, query_id) in [
        (["[0, 1]\n", "[9, 8]\n\n"], serde_json::Value::Null),
        (["{\"id\": 1, \"v\": [0, 1]}\n", "{\"id\": 7, \"v\": [9, 8]}\n"], 7.into()),
        (["id,x,y\r\np,0,1\r\n", "q,9,8\r\n"], "q".into()),
    ] {
        let mut command = shell.command("search ix - -k 1 --json");
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, answers) = std::sync::mpsc::channel();
        std::thread::spawn(move || BufReader::new(output).lines().try_for_each(|l| sender.send(l)));
        let [first, second] = lines.map(|line| {
            input.write_all(line.as_bytes()).unwrap();
            let answer = answers.recv_timeout(std::time::Duration::from_secs(120)).unwrap();
            answer.unwrap().parse::<serde_json::Value>().unwrap()
        });
        assert!(first["ids"][0] == "a" && second["ids"][0] == "b" && second["query"] == 1);
        assert_eq!(second["query_id"], query_id);
        drop(input);
        assert!(child.wait().unwrap().success());
    }
    assert_eq!(shell.ok("search ix rows.csv -k 1"), "query\tid\tdistance\n0\ta\t0.0\n1\tb\t0.0\n");
    shell.write("bare.csv", "0,1\n");
    shell.fails("search ix bare.csv --header no --query-ids", &["--query-ids", "have none"]);
    assert_eq!(
        shell.ok("search ix rows.csv -k 1 --query-ids"),
        "query\tid\tdistance\tquery_id\n0\ta\t0.0\ta\n1\tb\t0.0\tb\n"
    );
}
