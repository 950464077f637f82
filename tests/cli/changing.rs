//! `add`, `delete` and `compact`, and the other subcommands on a changed index.

use crate::data::{FOUR_BIT, clustered};
use crate::shell::{Shell, printed_ids, queries};

#[test]
fn the_other_subcommands_see_what_was_added_and_deleted() {
    let shell = Shell::with_index();
    let said = shell.ok("add ix queries.fbin");
    assert_eq!(said, "added 200 rows with ids 3000 to 3199; the index has 3200\n");
    shell.write("gone.txt", "3001\n7\n");
    assert_eq!(
        shell.ok("delete ix 3000 7 9999 --ids gone.txt"),
        "deleted 3 rows; the index has 3197\n"
    );
    // The two that were in the log have left no trace.
    let info = shell.json("info ix --json").remove(0);
    assert_eq!([&info["vectors"], &info["parts"], &info["deleted"]], [3197, 1, 1]);
    assert!(shell.ok("info ix").contains("deleted   1\n"));

    for compacted in [false, true] {
        for search in ["search ix queries.fbin -k 1", "search ix queries.fbin -k 1 --probes 1"] {
            let found = printed_ids(&shell.ok(search)).concat();
            assert!(found[0] != 3000 && found[1] != 3001);
            let themselves = found.iter().zip(3000..).filter(|(found, own)| *found == own).count();
            assert!(themselves >= if compacted { 150 } else { 198 }, "{search}: {themselves}");
        }
        assert!(shell.ok("verify ix").starts_with("ok: 3197 vectors"));
        shell.fails("get ix 7", &["no vector has the id 7"]);
        let eval = shell.json("eval ix queries.fbin --recall 0.95 --json").remove(0);
        assert!(eval["curve"][0]["recall"].as_f64().unwrap() > 0.92);
        shell.ok("slice ix --shards 1 -o slice");
        shell.ok("verify slice --shards 1");
        // The row numbers no longer say what the ids are.
        shell.ok("export ix -o out.npy");
        shell.ok("build out.npy --ids out.ids.npy -o again");
        assert_eq!(shell.ok("get again 8 3199"), shell.ok("get ix 8 3199"));
        assert!(shell.ok("compact ix").starts_with("compacted 3197 vectors"));
    }
    assert_eq!(shell.json("info ix --json")[0]["deleted"], 0);
}

#[test]
fn add_creates_an_index_and_takes_the_input_flags_of_build() {
    let shell = Shell::new();
    shell.write("first.csv", "id,x,y,note\na,1,0,east\n7,0,1,north\n");
    shell.write("second.csv", "id,x,y,note\n7,0,-1,south\n8,-1,0,west\n");
    let add = |file: &str| format!("add ix {file} --id-column id --payload-column note");
    shell.ok(&add("first.csv --metric cosine"));
    shell.fails(&add("second.csv"), &["row 0", "\"7\" is taken"]);
    shell.fails(&add("second.csv --upsert --metric l2"), &["has cosine, not l2"]);
    assert_eq!(
        shell.ok(&add("second.csv --upsert")),
        "added 1 rows and replaced 1; the index has 3\n"
    );
    assert_eq!(shell.json("get ix 7")[0]["payload"], "south");

    shell.write_fbin("wide.fbin", &queries());
    shell.fails("add ix wide.fbin", &["expected 2 dimensions, found 96"]);
    shell.fails("add ix wide.fbin --upsert", &["no ids"]);
    shell.fails("delete missing 1", &["MANIFEST"]);
    shell.run("delete ix", 2);
    assert_eq!(shell.ok("delete ix 8"), "deleted 1 rows; the index has 2\n");
}

#[test]
fn short_lived_writers_take_turns_and_leave_few_files() {
    let shell = Shell::with_index();
    shell.write_fbin("some.fbin", &clustered(50, FOUR_BIT, 3));
    let add_ten_times = || (0..10).for_each(|_| drop(shell.ok("add ix some.fbin --timeout 600")));
    std::thread::scope(|scope| drop([scope.spawn(add_ten_times), scope.spawn(add_ten_times)]));
    let info = shell.json("info ix --json").remove(0);
    assert_eq!([&info["vectors"], &info["parts"]], [4000, 1]);
    assert_eq!(shell.path("ix").read_dir().unwrap().count(), 8);
}
