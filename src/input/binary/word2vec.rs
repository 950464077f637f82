//! Binary word2vec: a line with the rows and the dimensions, then each row as a token, a space and
//! its `f32` values. Some writers end a row with a line feed.

use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8};

use crate::input::base::{
    BATCH_BYTES, Batch, Element, Options, Parsed, Part, Remarks, Stream, check_finite,
    checked_dimensions, encoding_named, refuse,
};

/// Far longer than any word or phrase.
const MAX_TOKEN_BYTES: u64 = 1 << 16;

pub(crate) struct Word2vec {
    bytes: BufReader<Stream>,
    rows: u64,
    dimensions: usize,
    next_row: u64,
    /// `None` if the tokens are not wanted.
    encoding: Option<&'static Encoding>,
}

/// The rows, the dimensions, and what follows their line.
fn header(head: &[u8]) -> Option<(u64, u64, &[u8])> {
    let (line, rest) = head.split_at(memchr::memchr(b'\n', head)? + 1);
    let (rows, dimensions) = str::from_utf8(line).ok()?.trim().split_once(' ')?;
    Some((rows.parse().ok()?, dimensions.parse().ok()?, rest))
}

/// Whether what follows the first token is floats, and not the text of numbers.
pub(crate) fn recognises(head: &[u8]) -> bool {
    let Some((_, dimensions, rest)) = header(head) else { return false };
    let Some(space) = memchr::memchr(b' ', rest) else { return false };
    let values = &rest[space + 1..];
    let values = &values[..values.len().min(dimensions.saturating_mul(4) as usize)];
    let line = values.split(|&byte| byte == b'\n').next().unwrap_or_default();
    let spells_numbers =
        line.last().is_some_and(|last| last.is_ascii_digit() || b" \r".contains(last))
            && line.iter().all(|&byte| byte.is_ascii_graphic() || b" \t\r".contains(&byte));
    let is_control = |byte: &u8| byte.is_ascii_control() && !b"\t\r\n".contains(byte);
    let is_unicode = str::from_utf8(values).map_or_else(|bad| bad.error_len().is_none(), |_| true);
    values.iter().any(is_control) || !(spells_numbers || is_unicode)
}

pub(crate) fn open(stream: Stream, options: &Options, remarks: &mut Remarks) -> Parsed<Word2vec> {
    let Some((rows, dimensions, rest)) = header(&stream.head) else {
        refuse!("binary word2vec starts with a line of two counts, and this does not");
    };
    let header_bytes = stream.head.len() - rest.len();
    let dimensions = checked_dimensions(dimensions).map_err(|fault| fault.within("header"))?;
    let encoding = options.encoding.as_deref().map_or(Ok(UTF_8), encoding_named)?;
    let mut bytes = BufReader::new(stream);
    bytes.read_exact(&mut vec![0; header_bytes])?;
    remarks.string_ids = true;
    let encoding = options.id_column.is_none().then_some(encoding);
    Ok(Word2vec { bytes, rows, dimensions, next_row: 0, encoding })
}

impl Word2vec {
    /// With its space, unless the file ends first.
    fn token(&mut self) -> Parsed<Vec<u8>> {
        let mut token = Vec::new();
        (&mut self.bytes).take(MAX_TOKEN_BYTES).read_until(b' ', &mut token)?;
        let line_feeds = token.iter().take_while(|&&byte| byte == b'\n').count();
        Ok(token.split_off(line_feeds))
    }
}

impl Part for Word2vec {
    fn next_batch(&mut self, _: &mut Remarks) -> Parsed<Option<Batch>> {
        let (rows, first_row) = (self.rows, self.next_row);
        let mut batch = Batch::of(self.dimensions, Vec::new());
        let (mut values, mut taken) = (vec![0; size_of::<f32>() * self.dimensions], 0);
        while self.next_row < rows && taken < BATCH_BYTES {
            let (row, token) = (self.next_row, self.token()?);
            let Some(token) = token.strip_suffix(b" ") else {
                refuse!("the first line says {rows} rows, but the file holds {row}");
            };
            self.bytes.read_exact(&mut values)?;
            Element::F32.decode(&values, &mut batch.values);
            if let Some(encoding) = self.encoding {
                let Some(id) = encoding.decode_without_bom_handling_and_without_replacement(token)
                else {
                    refuse!(
                        "the token of row {row} (counted from 0) is not {}; see --encoding",
                        encoding.name()
                    );
                };
                taken += batch.push_id(id.into_owned());
            }
            (self.next_row, taken) = (row + 1, taken + values.len());
        }
        if taken == 0 && !self.token()?.is_empty() {
            refuse!("the first line says {rows} rows, but more follow, or the values are not f32");
        }
        check_finite(&batch.values, self.dimensions, first_row)?;
        Ok((taken > 0).then_some(batch))
    }

    fn rows(&self) -> Option<u64> {
        let most = self.bytes.get_ref().length()? / (size_of::<f32>() * self.dimensions) as u64;
        Some(self.rows).filter(|&rows| rows <= most)
    }

    fn dimensions(&self) -> Option<usize> {
        Some(self.dimensions)
    }
}
