//! The names of text encodings.

use encoding_rs::Encoding;

use super::fault::{Parsed, refuse, shown};

pub(crate) fn encoding_named(label: &str) -> Parsed<&'static Encoding> {
    // Python's spellings, where the web's differ.
    let web = match label.to_ascii_lowercase().replace('_', "-").as_str() {
        "latin-1" => "latin1",
        "mac-roman" | "macroman" => "macintosh",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "utf-8-sig" => "utf-8",
        _ => label,
    };
    match Encoding::for_label_no_replacement(web.as_bytes()) {
        Some(encoding) => Ok(encoding),
        None => refuse!("--encoding {} is unknown; try one such as windows-1252", shown(label)),
    }
}
