//! The fuzzers' corpus, replayed.

use std::path::Path;

#[test]
fn the_corpus_of_every_fuzz_target_replays() {
    let fuzz = Path::new(env!("CARGO_MANIFEST_DIR")).join("fuzz");
    for target in fuzz.join("targets").read_dir().unwrap() {
        let target = target.unwrap().path();
        let target = target.file_stem().unwrap().to_str().unwrap();
        let inputs = crate::data::files(&fuzz.join("corpus").join(target));
        assert!(!inputs.is_empty(), "{target} has no corpus");
        for (name, input) in inputs {
            println!("{target}/{name}");
            crate::fuzzing::run(target, &input);
        }
    }
}
