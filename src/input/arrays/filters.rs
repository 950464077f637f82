//! The compressions of HDF5 that the hdf5-reader crate leaves to its user: LZF and zstd.

use std::io::Read;

use hdf5_reader::FilterRegistry;
use hdf5_reader::error::Error;
use ruzstd::decoding::StreamingDecoder;

/// Their numbers in the HDF Group's register.
const LZF: u16 = 32_000;
const ZSTD: u16 = 32_015;

/// From a chunk and a limit to its bytes, unless it is damaged or they pass that.
type Expand = fn(&[u8], usize) -> Option<Vec<u8>>;

/// The crate's own filters and these. No chunk may grow past `limit` bytes.
pub(super) fn registry(limit: usize) -> FilterRegistry {
    let mut registry = FilterRegistry::new();
    let filters: [(_, Expand); 2] = [(LZF, lzf), (ZSTD, zstd)];
    for (number, expand) in filters {
        let damaged = || Error::InvalidData("a chunk does not decompress".into());
        registry.register(
            number,
            Box::new(move |_, chunk, _| expand(chunk, limit).ok_or_else(damaged)),
        );
    }
    registry
}

fn zstd(chunk: &[u8], limit: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    StreamingDecoder::new(chunk).ok()?.take(limit as u64 + 1).read_to_end(&mut bytes).ok()?;
    (bytes.len() <= limit).then_some(bytes)
}

/// A control byte's upper three bits are zero before a run of literal bytes. Otherwise they are
/// the length of a copy of earlier output, and its lower five start the distance back to that.
///
/// Written here because the `lzf` crate is deprecated, and no other is established.
fn lzf(mut chunk: &[u8], limit: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(&control) = chunk.split_off_first() {
        let (mut length, low) = (usize::from(control >> 5), usize::from(control & 31));
        if length == 0 {
            bytes.extend_from_slice(chunk.split_off(..low + 1)?);
        } else {
            if length == 7 {
                length += usize::from(*chunk.split_off_first()?);
            }
            let distance = (low << 8 | usize::from(*chunk.split_off_first()?)) + 1;
            let start = bytes.len().checked_sub(distance)?;
            // A byte at a time, since the copy may overlap what it writes.
            (start..start + length + 2).for_each(|at| bytes.push(bytes[at]));
        }
        if bytes.len() > limit {
            return None;
        }
    }
    Some(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lzf_copies_may_overlap_but_not_reach_outside() {
        assert_eq!(lzf(b"\x01ab\x60\x01", 99).unwrap(), b"abababa");
        assert_eq!(lzf(b"\x00a\xE0\x01\x00", 99).unwrap(), [b'a'; 11]);
        for damaged in [&b"\x02ab"[..], b"\x01ab\x60\x02", b"\x00a\xE0", b"\x00a\xE0\xFF\x00"] {
            assert_eq!(lzf(damaged, 99), None);
        }
    }
}
