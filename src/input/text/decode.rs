//! From a file's encoding to UTF-8.

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::input::base::{Parsed, encoding_named};

/// Stands for bytes that the encoding does not allow. It is never valid in UTF-8, so all
/// encodings report damage in one way, and only where the text is used.
const INVALID: u8 = 0xFF;

pub(super) enum Decoding {
    Utf8,
    /// With the function that reads one code point.
    Utf32(fn([u8; 4]) -> u32),
    Other(Box<Decoder>),
}

impl Decoding {
    /// A byte-order mark wins over the user's `label`, which wins over the look of the bytes.
    pub fn detect(head: &[u8], label: Option<&str>) -> Parsed<Self> {
        if head.starts_with(b"\xFF\xFE\0\0") {
            return Ok(Self::Utf32(u32::from_le_bytes));
        } else if head.starts_with(b"\0\0\xFE\xFF") {
            return Ok(Self::Utf32(u32::from_be_bytes));
        }
        let encoding = match (Encoding::for_bom(head), label) {
            (Some((marked, _)), _) => marked,
            (None, Some(label)) => encoding_named(label)?,
            (None, None) => unmarked(head),
        };
        if encoding == UTF_8 {
            return Ok(Self::Utf8);
        }
        Ok(Self::Other(Box::new(encoding.new_decoder_without_bom_handling())))
    }

    /// Appends `bytes` as UTF-8. Their length is a multiple of 4 unless they are the `last`.
    pub fn push(&mut self, mut bytes: &[u8], last: bool, utf8: &mut Vec<u8>) {
        match self {
            Self::Utf8 => utf8.extend_from_slice(bytes),
            Self::Utf32(unit) => {
                let (units, rest) = bytes.as_chunks();
                for &bytes in units {
                    match char::from_u32(unit(bytes)) {
                        Some(letter) => utf8.extend(letter.encode_utf8(&mut [0; 4]).as_bytes()),
                        None => utf8.push(INVALID),
                    }
                }
                utf8.extend(rest.first().map(|_| INVALID));
            }
            Self::Other(decoder) => loop {
                let mut piece = [0; 4096];
                let (result, read, written) =
                    decoder.decode_to_utf8_without_replacement(bytes, &mut piece, last);
                utf8.extend_from_slice(&piece[..written]);
                bytes = &bytes[read..];
                match result {
                    DecoderResult::InputEmpty => break,
                    DecoderResult::OutputFull => {}
                    DecoderResult::Malformed(..) => utf8.push(INVALID),
                }
            },
        }
    }
}

/// Digits and delimiters in UTF-16 have a zero for every second byte, and UTF-8 has no zeros.
fn unmarked(head: &[u8]) -> &'static Encoding {
    let zeros = |start| head.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    if odd > head.len() / 8 && odd > 8 * even {
        UTF_16LE
    } else if even > head.len() / 8 && even > 8 * odd {
        UTF_16BE
    } else {
        UTF_8
    }
}
