//! The pages of a row group: checked for absurd counts and against the budget, and freed of zstd
//! and Brotli.
//!
//! The parquet crate decodes zstd through C, and Brotli through a crate that brings an encoder too.
//! So we tell it that such a chunk is not compressed, and decompress each page that it hands back.

use std::fs::File;
use std::io::{BufReader, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytes::Bytes;
use parquet::arrow::arrow_reader::RowGroups;
use parquet::basic::Compression;
use parquet::column::page::{Page, PageIterator, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, RowGroupMetaData};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;
use ruzstd::decoding::StreamingDecoder;

use crate::input::base::{Budget, Fault, unreadable};

/// Writers aim at far smaller pages. Run-length coding lets a few bytes claim
/// any number of values, so the count needs a limit of its own.
const MAX_PAGE_VALUES: u32 = 1 << 28;
const MAX_PAGE_BYTES: u64 = i32::MAX as u64;

/// The file that the pages are in.
pub(super) struct Shelf {
    file: File,
    length: u64,
    budget: Budget,
    /// What a page that was refused would have taken.
    refused: AtomicU64,
}

impl Shelf {
    pub fn new(file: File, length: u64, budget: Budget) -> Self {
        Self { file, length, budget, refused: AtomicU64::new(0) }
    }

    /// The cause of an error, which reaches us from the crate only as text.
    pub fn fault(&self, error: impl ToString) -> Fault {
        let fits = self.budget.check(self.refused.load(Ordering::Relaxed), "its largest page");
        fits.err().unwrap_or_else(|| unreadable(error))
    }
}

/// One column's bytes, and by how much they grow when decompressed.
struct Chunk {
    shelf: Arc<Shelf>,
    growth: f64,
}

impl Length for Chunk {
    fn len(&self) -> u64 {
        self.shelf.length
    }
}

impl ChunkReader for Chunk {
    type T = BufReader<File>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        self.shelf.file.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        // The page as it is stored and decompressed, and the one before it or the dictionary.
        let held = (length as f64 * (1.0 + 2.0 * self.growth)) as u64;
        if held > self.shelf.budget.limit() {
            self.shelf.refused.store(held, Ordering::Relaxed);
            return Err(problem("a page is too large"));
        }
        self.shelf.file.get_bytes(start, length)
    }
}

pub(super) struct Group<'a> {
    pub shelf: &'a Arc<Shelf>,
    pub metadata: &'a ParquetMetaData,
    pub number: usize,
}

impl RowGroups for Group<'_> {
    fn num_rows(&self) -> usize {
        self.metadata.row_group(self.number).num_rows() as usize
    }

    fn column_chunks(&self, leaf: usize) -> Result<Box<dyn PageIterator>> {
        let chunk = self.metadata.row_group(self.number).column(leaf);
        Ok(Box::new(OneChunk(Some(Box::new(Pages::open(self.shelf, chunk, self.num_rows())?)))))
    }

    fn row_groups(&self) -> Box<dyn Iterator<Item = &RowGroupMetaData> + '_> {
        Box::new(std::iter::once(self.metadata.row_group(self.number)))
    }

    fn metadata(&self) -> &ParquetMetaData {
        self.metadata
    }
}

struct OneChunk(Option<Box<dyn PageReader>>);

impl Iterator for OneChunk {
    type Item = Result<Box<dyn PageReader>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.take().map(Ok)
    }
}

impl PageIterator for OneChunk {}

struct Pages {
    inner: SerializedPageReader<Chunk>,
    /// The compression that is ours to undo, if any.
    ours: Option<Compression>,
}

impl Pages {
    fn open(shelf: &Arc<Shelf>, chunk: &ColumnChunkMetaData, rows: usize) -> Result<Self> {
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        let end =
            start.checked_add(chunk.compressed_size()).filter(|&end| 0 <= start && start <= end);
        if end.is_none_or(|end| end as u64 > shelf.length) {
            return Err(problem("a column lies outside the file"));
        }
        let ours = Some(chunk.compression())
            .filter(|codec| matches!(codec, Compression::ZSTD(_) | Compression::BROTLI(_)));
        let codec = if ours.is_some() { Compression::UNCOMPRESSED } else { chunk.compression() };
        let growth = chunk.uncompressed_size() as f64 / chunk.compressed_size().max(1) as f64;
        let bytes = Arc::new(Chunk { shelf: shelf.clone(), growth });
        let chunk = chunk.clone().into_builder().set_compression(codec).build()?;
        Ok(Self { inner: SerializedPageReader::new(bytes, &chunk, rows, None)?, ours })
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.inner.get_next_page()? else { return Ok(None) };
        let is_zstd = matches!(self.ours, Some(Compression::ZSTD(_)));
        match &mut page {
            _ if self.ours.is_none() => {}
            Page::DataPageV2 { is_compressed: false, .. } => {}
            Page::DataPageV2 {
                buf, def_levels_byte_len: def, rep_levels_byte_len: rep, ..
            } => {
                *buf = decompress(buf, *def as usize + *rep as usize, is_zstd)?.into();
            }
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => {
                *buf = decompress(buf, 0, is_zstd)?.into();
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
fn decompress(page: &[u8], plain: usize, is_zstd: bool) -> Result<Vec<u8>> {
    let (levels, mut frames) =
        page.split_at_checked(plain).ok_or(problem("a page is cut short"))?;
    let mut bytes = levels.to_vec();
    while !frames.is_empty() {
        let frame: Box<dyn Read> = match is_zstd {
            true => Box::new(StreamingDecoder::new(&mut frames).map_err(problem)?),
            false => {
                Box::new(brotli_decompressor::Decompressor::new(std::mem::take(&mut frames), 4096))
            }
        };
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
