//! A pipe that can be asked whether its writer has paused.

use std::io::{self, Cursor, ErrorKind, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

/// What a pipe holds, and enough of those for a batch.
const CHUNK_BYTES: usize = 64 << 10;
const CHUNKS_AHEAD: usize = 64;
/// A pause this soon after the first byte is waited out, so that a table that is merely piped in
/// is judged by more than its first line.
const PATIENCE: Duration = Duration::from_millis(100);

/// A thread does the reading, since no portable call tells whether a read would wait.
pub(super) struct Pump {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
    failure: Option<io::Error>,
    patient_until: Option<Instant>,
}

impl Pump {
    pub fn start(mut pipe: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(CHUNKS_AHEAD);
        std::thread::Builder::new().name("nearcut-input".into()).spawn(move || {
            let mut buffer = vec![0; CHUNK_BYTES];
            loop {
                let chunk = match pipe.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                    read => read.map(|length| buffer[..length].to_vec()),
                };
                let failed = chunk.is_err();
                if sender.send(chunk).is_err() || failed {
                    return;
                }
            }
        })?;
        Ok(Self { chunks, current: Cursor::default(), failure: None, patient_until: None })
    }

    fn is_empty(&self) -> bool {
        self.current.position() == self.current.get_ref().len() as u64 && self.failure.is_none()
    }

    fn accept(&mut self, chunk: io::Result<Vec<u8>>) {
        self.patient_until.get_or_insert_with(|| Instant::now() + PATIENCE);
        match chunk {
            Ok(bytes) => self.current = Cursor::new(bytes),
            Err(error) => self.failure = Some(error),
        }
    }

    /// Whether a read would wait. At the end of the input it would not.
    pub fn is_idle(&mut self) -> bool {
        if !self.is_empty() {
            return false;
        }
        let left = self.patient_until.map(|end| end.saturating_duration_since(Instant::now()));
        match self.chunks.recv_timeout(left.unwrap_or_default()) {
            Ok(chunk) => self.accept(chunk),
            Err(error) => return error == RecvTimeoutError::Timeout,
        }
        false
    }
}

impl Read for Pump {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.is_empty()
            && let Ok(chunk) = self.chunks.recv()
        {
            self.accept(chunk);
        }
        self.failure.take().map_or_else(|| self.current.read(buffer), Err)
    }
}
