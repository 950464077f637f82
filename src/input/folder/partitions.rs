//! Columns that a partitioned data set keeps in the names of its folders, as in `year=2024/`.

use std::collections::HashMap;
use std::path::Path;

use crate::Attributes;
use crate::input::base::{AttributeColumns, Options};
use crate::input::spelling::Spelt;

/// What Hive, Spark and pyarrow write for null.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// For each file, the attributes that its folders give and that the options ask for.
pub(crate) fn partition_attributes(files: &[&Path], options: &Options) -> Vec<Attributes> {
    let is_wanted = |name: &String| {
        options.attributes == Some(AttributeColumns::All)
            || options.attribute_names().contains(name)
    };
    let mut kinds = HashMap::<String, u8>::new();
    let mut of_file = |file: &&Path| -> Attributes {
        let folders =
            file.ancestors().skip(1).map_while(|up| up.file_name()?.to_str()?.split_once('='));
        let pairs = folders.map(|(name, text)| (unescaped(name), unescaped(text)));
        let attribute = |(name, text): (String, String)| {
            let text = if text == NULL { "" } else { &text };
            let spelt =
                Spelt { text, quoted: false, decimal_mark: Some('.'), short_booleans: false };
            (name.clone(), spelt.value(kinds.entry(name).or_default()))
        };
        pairs.filter(|pair| is_wanted(&pair.0)).map(attribute).collect()
    };
    // Once to see all values, which together decide their kind.
    files.iter().for_each(|file| drop(of_file(file)));
    files.iter().map(of_file).collect()
}

/// With each `%2F` and the like decoded.
pub(super) fn unescaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece
            .split_at_checked(2)
            .and_then(|(hex, rest)| Some((u8::from_str_radix(hex, 16).ok()?, rest)))
        {
            Some((byte, rest)) => bytes.extend([byte].iter().chain(rest.as_bytes())),
            None => bytes.extend(b"%".iter().chain(piece.as_bytes())),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
