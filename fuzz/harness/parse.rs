//! Reads an input as a user's file. Its first byte picks the suffix and whether attributes are
//! read, and its second the other options.

use nearcut::input::{AttributeColumns, Options, Source, read_ids, read_truth};

use super::forge::overwrite;

pub fn run(suffixes: &[&str], data: &[u8]) {
    thread_local!(static FOLDER: tempfile::TempDir = tempfile::tempdir().unwrap());
    let [suffix, flags, content @ ..] = data else { return };
    let name = format!("input.{}", suffixes[usize::from(*suffix) % suffixes.len()]);
    let path = FOLDER.with(|folder| folder.path().join(name));
    overwrite(&path, content);

    let on = |bit: u8| flags >> bit & 1 == 1;
    let mut options = Options::default();
    options.column = on(0).then(|| "vector".into());
    options.id_column = on(1).then(|| "id".into());
    options.payload_column = on(2).then(|| "text".into());
    options.header = on(3).then(|| on(4));
    (options.delimiter, options.decimal) = (on(5).then_some(';'), on(6).then_some(','));
    options.attributes = (suffix >> 7 == 1).then_some(AttributeColumns::All);
    options.encoding = on(7).then(|| "windows-1252".into());
    if let Ok(batch) = Source::open(&[&path], &options).and_then(|mut source| source.read_all()) {
        let rows = batch.rows();
        assert_eq!(batch.values.len(), rows * batch.dimensions);
        assert!(batch.values.iter().all(|value| value.is_finite()));
        assert!(batch.ids.is_none_or(|ids| ids.len() == rows));
        assert!(batch.attributes.is_none_or(|attributes| attributes.len() == rows));
        assert!(batch.payloads.is_none_or(|payloads| payloads.len() == rows));
    }
    if *flags == 0 {
        let _ = (read_ids(&path), read_truth(&path));
    }
}
