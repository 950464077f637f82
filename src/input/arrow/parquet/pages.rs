//! The pages of one column chunk: checked for absurd counts, and freed of zstd.
//!
//! The parquet crate decodes zstd through C. To stay free of a C toolchain we tell it that such a
//! chunk is not compressed, and decompress each page that it hands back.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use ruzstd::decoding::StreamingDecoder;

/// Writers aim at far smaller pages. Run-length coding lets a few bytes claim
/// any number of values, so the count needs a limit of its own.
const MAX_PAGE_VALUES: u32 = 1 << 28;
const MAX_PAGE_BYTES: u64 = i32::MAX as u64;

pub(super) struct Pages {
    inner: SerializedPageReader<File>,
    zstd: bool,
}

impl Pages {
    pub fn open(file: &Arc<File>, chunk: &ColumnChunkMetaData, rows: usize) -> Result<Self> {
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        let end =
            start.checked_add(chunk.compressed_size()).filter(|&end| 0 <= start && start <= end);
        let length = file.metadata()?.len();
        if end.is_none_or(|end| end as u64 > length) {
            return Err(problem("a column lies outside the file"));
        }
        let zstd = matches!(chunk.compression(), Compression::ZSTD(_));
        let codec = if zstd { Compression::UNCOMPRESSED } else { chunk.compression() };
        let chunk = chunk.clone().into_builder().set_compression(codec).build()?;
        Ok(Self { inner: SerializedPageReader::new(file.clone(), &chunk, rows, None)?, zstd })
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.inner.get_next_page()? else { return Ok(None) };
        match &mut page {
            _ if !self.zstd => {}
            Page::DataPageV2 { is_compressed: false, .. } => {}
            Page::DataPageV2 {
                buf, def_levels_byte_len: def, rep_levels_byte_len: rep, ..
            } => {
                *buf = decompress(buf, *def as usize + *rep as usize)?.into();
            }
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => {
                *buf = decompress(buf, 0)?.into();
            }
        }
        let count = page.num_values();
        if count > MAX_PAGE_VALUES
            || (page.is_dictionary_page() && count as usize > page.buffer().len())
        {
            return Err(problem(format!("a page claims {count} values")));
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.inner.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.inner.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.inner.at_record_boundary()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

/// The first `plain` bytes, the levels of a version 2 page, are stored as they are.
fn decompress(page: &[u8], plain: usize) -> Result<Vec<u8>> {
    let (levels, mut frames) =
        page.split_at_checked(plain).ok_or(problem("a page is cut short"))?;
    let mut bytes = levels.to_vec();
    while !frames.is_empty() {
        let frame = StreamingDecoder::new(&mut frames).map_err(problem)?;
        frame.take(MAX_PAGE_BYTES + 1 - bytes.len() as u64).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > MAX_PAGE_BYTES {
            return Err(problem("a page is larger than Parquet allows"));
        }
    }
    Ok(bytes)
}

fn problem(message: impl ToString) -> ParquetError {
    ParquetError::General(message.to_string())
}
