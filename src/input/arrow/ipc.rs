//! Arrow IPC, as a file (which is also Feather) or as a stream.
//!
//! The file is mapped, so a batch of any size takes no private memory. The arrow-ipc crate decodes
//! each message. We find them, and undo their compression: its zstd needs C, and it would hold
//! the result in memory whatever its size.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};
use arrow_buffer::Buffer;
use arrow_ipc::reader::{read_dictionary, read_footer_length, read_record_batch};
use arrow_ipc::{CompressionType, root_as_footer, root_as_message};
use arrow_schema::SchemaRef;
use ruzstd::decoding::StreamingDecoder;

use super::batches::Pulled;
use crate::input::base::{Budget, Fault, Parsed, Stream, refuse, temporary_file, unreadable};
use crate::storage::map_input;

/// Before a message's length, since Arrow 0.15.
const CONTINUATION: [u8; 4] = [0xFF; 4];
/// In place of a buffer's length: it is stored as it is.
const NOT_COMPRESSED: i64 = -1;
const ALIGNMENT: u64 = 64;

/// Where a message's two parts are in the file.
struct Message {
    header: Range<usize>,
    body: Range<usize>,
}

pub(crate) fn open(stream: Stream, budget: Budget) -> Parsed<Pulled> {
    if stream.head.starts_with(b"FEA1") {
        refuse!(
            "this is Feather version 1, which is not read; load it with pyarrow.feather.read_table, \
             and save it with write_feather, which writes version 2"
        );
    }
    let bytes = mapped(&stream.into_file()?.0)?;
    let (schema, messages) =
        if bytes.starts_with(b"ARROW1") { list_file(&bytes)? } else { list_stream(&bytes)? };
    let mut rows = 0_u64;
    for message in &messages {
        let header = root_as_message(&bytes[message.header.clone()]).map_err(unreadable)?;
        let length = header.header_as_record_batch().map_or(0, |batch| batch.length());
        rows = rows.saturating_add(length.try_into().map_err(unreadable)?);
    }
    let mut decoder =
        Decoder { bytes, schema: schema.clone(), dictionaries: HashMap::new(), budget };
    let batches = messages.into_iter().filter_map(move |at| decoder.decode(&at).transpose());
    Pulled::new(schema, Some(rows), batches)
}

fn mapped(file: &File) -> Parsed<Buffer> {
    Ok(bytes::Bytes::from_owner(map_input(file)?).into())
}

fn cut_short() -> Fault {
    Fault::Problem("the file is cut short, or is not Arrow".into())
}

/// The message that starts at `at`, or `None` at the mark for the end.
fn message_at(bytes: &[u8], mut at: usize) -> Parsed<Option<Message>> {
    let word = |at: usize| bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(cut_short);
    if *word(at)? == CONTINUATION {
        at += 4;
    }
    let header = at + 4..(at + 4).saturating_add(u32::from_le_bytes(*word(at)?) as usize);
    if header.is_empty() {
        return Ok(None);
    }
    let message = root_as_message(bytes.get(header.clone()).ok_or_else(cut_short)?);
    let length = message.map_err(unreadable)?.bodyLength().try_into().map_err(unreadable)?;
    let body = header.end..header.end.saturating_add(length);
    bytes.get(body.clone()).ok_or_else(cut_short)?;
    Ok(Some(Message { header, body }))
}

fn schema_of(schema: Option<arrow_ipc::Schema>) -> Parsed<SchemaRef> {
    match schema {
        Some(schema) if schema.endianness().equals_to_target_endianness() => {
            Ok(Arc::new(arrow_ipc::convert::try_fb_to_schema(schema).map_err(unreadable)?))
        }
        _ => refuse!("the file has no schema, or was written in another byte order"),
    }
}

fn list_file(bytes: &[u8]) -> Parsed<(SchemaRef, Vec<Message>)> {
    let (rest, &end) = bytes.split_last_chunk().ok_or_else(cut_short)?;
    let length = read_footer_length(end).map_err(|_| cut_short())?;
    let footer = &rest[rest.len().checked_sub(length).ok_or_else(cut_short)?..];
    let footer = root_as_footer(footer).map_err(unreadable)?;
    let mut messages = Vec::new();
    for block in [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten() {
        let at = block.offset().try_into().map_err(unreadable)?;
        messages.push(message_at(bytes, at)?.ok_or_else(cut_short)?);
    }
    Ok((schema_of(footer.schema())?, messages))
}

fn list_stream(bytes: &[u8]) -> Parsed<(SchemaRef, Vec<Message>)> {
    let first = message_at(bytes, 0)?.ok_or_else(cut_short)?;
    let schema = root_as_message(&bytes[first.header]).map_err(unreadable)?.header_as_schema();
    let (mut messages, mut at) = (Vec::new(), first.body.end);
    // A writer may close a stream without the mark for its end.
    while at < bytes.len() {
        match message_at(bytes, at)? {
            Some(message) => {
                at = message.body.end;
                messages.push(message);
            }
            None if bytes.len() - at <= 8 => break,
            None => refuse!("more follows the end of the stream; give each stream as a file"),
        }
    }
    Ok((schema_of(schema)?, messages))
}

struct Decoder {
    bytes: Buffer,
    schema: SchemaRef,
    dictionaries: HashMap<i64, ArrayRef>,
    budget: Budget,
}

impl Decoder {
    /// `None` for a dictionary.
    fn decode(&mut self, at: &Message) -> Parsed<Option<RecordBatch>> {
        let body = self.bytes.slice_with_length(at.body.start, at.body.len());
        let (header, body) = expanded(&self.bytes[at.header.clone()], body, self.budget)?;
        let message = root_as_message(&header).map_err(unreadable)?;
        let (schema, version) = (self.schema.clone(), message.version());
        if let Some(batch) = message.header_as_record_batch() {
            let batch = read_record_batch(&body, batch, schema, &self.dictionaries, None, &version);
            return batch.map(Some).map_err(unreadable);
        }
        let Some(dictionary) = message.header_as_dictionary_batch() else {
            refuse!("the file is damaged: a message is neither rows nor a dictionary");
        };
        read_dictionary(&body, dictionary, &schema, &mut self.dictionaries, &version)
            .map_err(unreadable)?;
        Ok(None)
    }
}

/// A message in which every buffer is marked as not compressed. A large one is in a temporary file.
fn expanded(header: &[u8], body: Buffer, budget: Budget) -> Parsed<(Vec<u8>, Buffer)> {
    let message = root_as_message(header).map_err(unreadable)?;
    let batch = message.header_as_record_batch();
    let batch = batch.or_else(|| message.header_as_dictionary_batch()?.data());
    let Some((compression, listed)) =
        batch.and_then(|batch| batch.compression().zip(batch.buffers()))
    else {
        return Ok((header.to_vec(), body));
    };
    let mut buffers = Vec::new();
    for buffer in listed {
        let (start, length) = (buffer.offset() as usize, buffer.length() as usize);
        let stored = body.get(start..start.saturating_add(length)).ok_or_else(cut_short)?;
        buffers.push(match stored.split_first_chunk() {
            Some((&length, bytes)) => (i64::from_le_bytes(length), bytes),
            None => (0, stored),
        });
    }
    let length_of =
        |&(length, bytes): &(i64, &[u8])| u64::try_from(length).unwrap_or(bytes.len() as u64);
    let total = buffers
        .iter()
        .map(length_of)
        .fold(0, |all: u64, one| all.saturating_add(one + ALIGNMENT + 8));
    let (mut memory, mut file) = (Vec::new(), None);
    let out: &mut dyn Write = if total <= budget.share() as u64 {
        memory.reserve_exact(total as usize);
        &mut memory
    } else {
        file.insert(temporary_file()?)
    };

    // The header lists each buffer as an offset and a length, which are changed where they stand.
    let list_start = listed.bytes().as_ptr().addr() - header.as_ptr().addr();
    let (mut header, mut written) = (header.to_vec(), 0_u64);
    for (buffer, entry) in buffers.iter().zip(header[list_start..].chunks_exact_mut(16)) {
        let (start, length) = ((written + 8).next_multiple_of(ALIGNMENT) - 8, length_of(buffer));
        out.write_all(&vec![0; (start - written) as usize])?;
        out.write_all(&NOT_COMPRESSED.to_le_bytes())?;
        let bytes: Box<dyn Read> = match (buffer, compression.codec()) {
            (&(..=0, bytes), _) => Box::new(bytes),
            (&(_, bytes), CompressionType::ZSTD) => {
                Box::new(StreamingDecoder::new(bytes).map_err(unreadable)?)
            }
            (&(_, bytes), _) => Box::new(lz4_flex::frame::FrameDecoder::new(bytes)),
        };
        match io::copy(&mut bytes.take(length), out) {
            Err(error) if error.raw_os_error().is_some() => return Err(error.into()),
            Ok(copied) if copied == length => written = start + 8 + length,
            _ => refuse!("the file is damaged: a buffer does not decompress to its length"),
        }
        entry.copy_from_slice(&[start, 8 + length].map(u64::to_le_bytes).concat());
    }
    Ok((header, file.map_or_else(|| Ok(Buffer::from_vec(memory)), |file| mapped(&file))?))
}
