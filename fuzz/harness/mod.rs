//! What the fuzz targets do with an input. The ordinary tests replay the corpus through this too.

mod conditions;
mod damage;
pub mod forge;
#[path = "../../src/input/arrow/parquet/nesting.rs"]
mod nesting;
mod parse;
mod query;

/// Panics if the library does, or if it breaks a promise that holds for any input.
pub fn run(target: &str, data: &[u8]) {
    match target {
        "manifest" => damage::run("MANIFEST", data),
        "router" | "overlap" | "shard" | "attributes" | "deleted" | "log" => {
            damage::run(target, data)
        }
        "directory" => damage::run("", data),
        "condition" => conditions::run(data),
        "binary" => parse::run(
            &["npy", "fbin", "f16bin", "u8bin", "i8bin", "ibin", "fvecs", "bvecs", "ivecs", "bin"],
            data,
        ),
        "table" => parse::run(&["csv", "tsv", "txt"], data),
        "json" => parse::run(&["jsonl"], data),
        "words" => parse::run(&["vec", "txt"], data),
        "footer" => {
            let file = [data, &(data.len() as u32).to_le_bytes(), b"PAR1"].concat();
            // Each level takes a field header, a count and an end mark.
            let could_be = data.len() > 3 * nesting::MAX_NESTING;
            assert!(!nesting::is_too_deep(std::io::Cursor::new(file)) || could_be);
        }
        _ => panic!("there is no target {target}"),
    }
}
