//! Sections that start and end past 2 GiB and 4 GiB, in sparse files.

use std::fs::File;
use std::io::{Seek, SeekFrom, Write};

use nearcut::{Access, Builder, Metric, OpenOptions};

use crate::data::*;
use crate::fuzzing::forge::{ENTRY, TABLE, number, relist, seal};

#[test]
fn sections_past_2_and_4_gib_are_read() {
    const NAME: &str = "000001-shard-0.seg";
    const PAYLOAD_ENDS: usize = 0x405;
    const PAYLOADS: usize = 0x406;
    const HOLE: u64 = 5 << 30;
    let rows = clustered(3000, 48, 1);
    let payloads = (0..rows.len()).map(|row| row.to_string());
    let Built { reader, folder } = build_walked(Builder::new(Metric::L2).payloads(payloads), &rows);
    let search = |reader: &nearcut::Reader| reader.batch(&rows[..50]).ef(20).run().unwrap();
    let (expected, first) = (search(&reader), reader.shard_ids(0).unwrap().remove(0));
    drop(reader);

    // Each section moves a further 1.5 GiB out, and slot 0's payload gains a hole of 5 GiB.
    let originals = files(folder.path());
    let (original, mut manifest) = (&originals[NAME], originals["MANIFEST"].clone());
    let mut header = original[..TABLE + ENTRY * number::<4>(original, 44)].to_vec();
    let (mut file, mut end) = (File::create(folder.path().join(NAME)).unwrap(), 0);
    for (moves, entry) in (1..).zip(header[TABLE..].chunks_mut(ENTRY)) {
        let (tag, offset) = (number::<4>(entry, 0), number::<8>(entry, 8));
        let mut bytes = original[offset..][..number::<8>(entry, 16)].to_vec();
        for each in bytes.as_chunks_mut().0.iter_mut().filter(|_| tag == PAYLOAD_ENDS) {
            *each = (u64::from_le_bytes(*each) + HOLE).to_le_bytes();
        }
        let (offset, hole) = (offset as u64 + moves * (3 << 29), u64::from(tag == PAYLOADS) * HOLE);
        file.seek(SeekFrom::Start(offset + hole)).unwrap();
        file.write_all(&bytes).unwrap();
        end = offset + hole + bytes.len() as u64;
        entry[8..16].copy_from_slice(&offset.to_le_bytes());
        entry[16..24].copy_from_slice(&(end - offset).to_le_bytes());
    }
    header[32..40].copy_from_slice(&end.to_le_bytes());
    seal(&mut header);
    file.rewind().and_then(|()| file.write_all(&header)).unwrap();
    relist(&mut manifest, original, &header);
    std::fs::write(folder.path().join("MANIFEST"), manifest).unwrap();

    let reader = OpenOptions::new().access(Access::Cold).open(&folder).unwrap();
    assert!(reader.info().bytes > 2 * HOLE);
    assert_eq!(search(&reader), expected);
    for row in (0..100).filter(|&row| first != row) {
        assert_eq!(reader.payload(row).unwrap(), Some(row.to_string().into()));
    }
}
