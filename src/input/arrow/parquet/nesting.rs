//! Finds a schema that is nested too deep. The parquet crate reads it by recursion, and a stack
//! overflow cannot be caught.
//!
//! The footer is a struct in Thrift's compact encoding. It starts with a version and then the
//! schema, a list of elements in depth-first order, each with its number of children.
//!
//! The fuzz harness includes this file, so it uses nothing else of the crate.

use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};

pub(super) const MAX_NESTING: usize = 128;
/// The field numbers of `FileMetaData.schema` and of `SchemaElement.num_children`.
const SCHEMA: u64 = 2;
const CHILDREN: u64 = 5;
/// An element's logical type is a few structs within one another.
const MAX_STRUCTS: usize = 16;

pub(super) fn is_too_deep(file: impl Read + Seek) -> bool {
    // Any other fault in the footer is for the parquet crate to describe.
    Footer::of(file).and_then(Footer::nests_too_deep).unwrap_or(false)
}

struct Footer<R>(io::Take<BufReader<R>>);

impl<R: Read + Seek> Footer<R> {
    fn of(mut file: R) -> io::Result<Self> {
        let mut length = [0; 4];
        file.seek(SeekFrom::End(-8))?;
        file.read_exact(&mut length)?;
        let length = u32::from_le_bytes(length);
        file.seek(SeekFrom::End(-8 - i64::from(length)))?;
        Ok(Self(BufReader::new(file).take(length.into())))
    }

    fn nests_too_deep(mut self) -> io::Result<bool> {
        if !self.skip_to(SCHEMA, 0, MAX_STRUCTS)? {
            return Ok(false);
        }
        let elements = match self.byte()? >> 4 {
            15 => self.varint()?,
            short => short.into(),
        };
        // The children that are still to come, of each group above.
        let mut open: Vec<u64> = Vec::new();
        for _ in 0..elements {
            if let Some(siblings) = open.last_mut() {
                *siblings -= 1;
            }
            if self.skip_to(CHILDREN, 0, MAX_STRUCTS)? {
                open.push(self.varint()? >> 1);
                self.skip_to(u64::MAX, CHILDREN, MAX_STRUCTS)?;
            }
            while open.pop_if(|siblings| *siblings == 0).is_some() {}
            if open.len() > MAX_NESTING {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Skips a struct's fields after the one numbered `last`, up to the value of the `wanted` one.
    /// False if the struct ends first.
    fn skip_to(&mut self, wanted: u64, mut last: u64, structs: usize) -> io::Result<bool> {
        loop {
            let header = self.byte()?;
            last = match header >> 4 {
                _ if header == 0 => return Ok(false),
                0 => self.varint()? >> 1,
                step => last + u64::from(step),
            };
            // Booleans, a byte, integers, a string, and a struct.
            match header & 15 {
                _ if last == wanted => return Ok(true),
                1 | 2 => {}
                3 => _ = self.byte()?,
                4..=6 => _ = self.varint()?,
                8 => {
                    let length = self.varint()?;
                    io::copy(&mut (&mut self.0).take(length), &mut io::sink())?;
                }
                12 if structs > 0 => _ = self.skip_to(u64::MAX, 0, structs - 1)?,
                _ => return Err(ErrorKind::InvalidData.into()),
            }
        }
    }

    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.0.read_exact(&mut byte).map(|()| byte[0])
    }

    /// A signed number is stored doubled.
    fn varint(&mut self) -> io::Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 127) << shift;
            if byte < 128 {
                return Ok(value);
            }
        }
        Err(ErrorKind::InvalidData.into())
    }
}
