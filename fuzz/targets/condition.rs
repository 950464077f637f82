#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| nearcut_fuzz::run("condition", data));
