//! `demo`, `build`, `info`, `verify`, `get` and `export`.

use serde_json::json;

use crate::data::files;
use crate::shell::{Shell, printed_ids};

#[test]
fn the_demo_says_that_its_data_is_synthetic_and_measures_recall() {
    let text = Shell::new().ok("demo --vectors 3000");
    let measured = text.lines().last().unwrap().split("recall@10 ").nth(1).unwrap();
    assert!(text.contains("synthetic") && measured[..5].parse::<f32>().unwrap() >= 0.98, "{text}");
}

#[test]
fn info_describes_the_files_that_are_there() {
    let shell = Shell::with_index();
    let info = shell.json("info ix --json").remove(0);
    assert_eq!(
        json!([
            info["format_version"],
            info["vectors"],
            info["dimensions"],
            info["metric"],
            info["codes"]
        ]),
        json!([1, 3000, 96, "l2", "4-bit"])
    );
    let on_disk: u64 = shell
        .path("ix")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().metadata().unwrap().len())
        .sum();
    assert_eq!(info["bytes"], on_disk);
    let shard = format!("ix/{}", info["shards"][3]["file"].as_str().unwrap());
    assert!(
        shell.ok("info ix").contains("3000 of 96 dimensions")
            && shell.ok("verify ix").starts_with("ok")
    );

    let mut bytes = shell.read(&shard);
    *bytes.last_mut().unwrap() ^= 1;
    shell.write(&shard, bytes);
    shell.fails("verify ix", &["shard-3.seg", "vectors", "checksum"]);
}

#[test]
fn bad_input_gets_one_message_and_keeps_the_earlier_index() {
    let shell = Shell::with_index();
    let (manifest, base) = (shell.read("ix/MANIFEST"), shell.read("base.fbin"));
    shell.write("cut.fbin", &base[..8 + 384 * 100]);
    shell.write("nan.fbin", [&base[..8 + 388], &f32::NAN.to_le_bytes(), &base[8 + 392..]].concat());
    shell.write("three.txt", "0\n1\n2\n");
    shell.fails("build cut.fbin -o ix", &["cut.fbin", "3000", "100"]);
    shell.fails("build nan.fbin -o ix", &["nan.fbin", "row 1", "column 1"]);
    shell.fails("build absent.fbin -o ix", &["absent.fbin"]);
    shell.fails("build base.fbin -o ix --ids three.txt", &["three.txt", "3000", "found 3"]);
    shell.fails(
        "build base.fbin -o ix --partition-file three.txt",
        &["three.txt", "3000", "found 3"],
    );
    shell.fails("build base.fbin -o .", &["not part of an index"]);
    assert_eq!(shell.read("ix/MANIFEST"), manifest);
    shell.ok("verify ix");
}

#[test]
fn wrong_usage_exits_with_two() {
    let shell = Shell::new();
    for line in [
        "build x.fbin",
        "build x.fbin -o ix --metric manhattan",
        "search ix q.fbin --ef 9 --exact",
        "search ix q.fbin --recall 2",
        "search ix q.fbin -o out.txt",
    ] {
        assert!(shell.run(line, 2).1.starts_with("error"));
    }
}

#[test]
fn unit_vectors_get_a_hint_unless_the_metric_was_chosen() {
    let shell = Shell::new();
    shell.write("unit.csv", "0.6,0.8\n0.8,0.6\n0.28,0.96\n");
    let (summary, messages) = shell.run("build unit.csv -o ix", 0);
    assert!(summary.contains("metric l2") && messages.contains("cosine"));
    assert_eq!(shell.run("build unit.csv -o ix --metric cosine", 0).1, "");
}

#[test]
fn ids_and_payloads_survive_get_export_and_a_rebuild() {
    let shell = Shell::new();
    shell.write("rows.csv", "id,note,x,y\n007,\"a\tb\u{1b}[31m\",0.1,2.5\n7,plain,-3.25,0.001\n");
    shell.ok("build rows.csv -o ix --payload-column note");
    assert_eq!(
        shell.json("get ix 007"),
        [json!({"id": "007", "vector": [0.1, 2.5], "payload": "a\tb\u{1b}[31m"})]
    );
    shell.fails("get ix 7 8", &["\"8\""]);
    shell.write("query.csv", "0.1,2.5\n");
    assert_eq!(
        shell.ok("search ix query.csv -k 1 --payloads"),
        "query\tid\tdistance\tpayload\n0\t007\t0.0\ta\\tb\\u{1b}[31m\n"
    );

    shell.ok("export ix -o all.jsonl");
    shell.ok("build all.jsonl -o again --payload-column payload");
    assert_eq!(shell.read("again/MANIFEST"), shell.read("ix/MANIFEST"));
    shell.ok("export ix -o all.npy");
    shell.ok("build all.npy --ids all.ids.npy -o bare");
    assert_eq!(shell.json("get bare 7"), shell.json("get ix 7"));
    assert!(shell.read("all.payloads.jsonl").ends_with(b"\n\"plain\"\n"));
}

#[test]
fn a_memory_budget_changes_no_byte_and_too_small_a_one_says_what_is_needed() {
    let shell = Shell::with_index();
    shell.ok("build base.fbin -o bounded --shards 4 --memory 0.25G");
    assert!(files(&shell.path("bounded")) == files(&shell.path("ix")));
    shell.fails("build base.fbin -o ix --memory 1M", &["3000 rows", "need at least"]);
    shell.run("build base.fbin -o ix --memory lots", 2);
}

#[test]
fn a_slice_answers_for_its_shards_and_never_passes_for_the_whole() {
    let shell = Shell::with_index();
    shell.ok("slice ix --shards 1,3 -o part");
    shell.ok("verify part --shards 1,3");
    let search = |index| shell.ok(&format!("search {index} queries.fbin --shards 1,3"));
    assert_eq!(search("part"), search("ix"));
    let whole = nearcut::Reader::open(shell.path("ix")).unwrap();
    let held = [1, 3].map(|shard| whole.shard_ids(shard).unwrap()).concat();
    let found = printed_ids(&search("part")).concat();
    assert!(found.len() == 10 * 200 && found.into_iter().all(|id| held.contains(&id.into())));
    assert_eq!(shell.ok("route part queries.fbin"), shell.ok("route ix queries.fbin"));
    shell.fails("search part queries.fbin", &["shard-0.seg"]);
}

#[test]
fn a_slice_replaces_a_slice_but_a_whole_index_only_by_force() {
    let shell = Shell::with_index();
    for shards in ["", " --shards 1", " --shards 0,2", ""] {
        shell.ok(&format!("slice ix -o live{shards}"));
    }
    assert_eq!(shell.ok("copy ix -o live"), "copied 3000 vectors\n");
    let before = files(&shell.path("live"));
    shell.fails("slice ix -o live", &["whole index", "nearcut copy", "--force"]);
    shell.fails("slice ix -o live --shards 1,3", &["whole index"]);
    assert!(files(&shell.path("live")) == before);
    shell.ok("copy ix -o live");
    assert_eq!(shell.ok("search live queries.fbin"), shell.ok("search ix queries.fbin"));
    shell.ok("slice ix -o live --shards 1,3 --force");
    shell.fails("copy live -o ix", &["shard-0.seg"]);
}
