//! Standard output, whose reader may go away.
//!
//! That must not change the exit status, so output is then dropped while the command finishes. Only a stream that
//! may have no end is told, and not at once.

use std::io::{self, BufWriter, ErrorKind, Stdout, Write};
use std::time::{Duration, Instant};

const BUFFER: usize = 1 << 16;

/// A stream with no reader is stopped after a buffer's worth, or after this long.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Output {
    buffer: BufWriter<Stdout>,
    pub is_mid_line: bool,
    /// When the reader was found gone, and how many bytes have been dropped since.
    closed: Option<(Instant, usize)>,
}

impl Output {
    pub fn new() -> Output {
        Output { buffer: BufWriter::with_capacity(BUFFER, io::stdout()), is_mid_line: false, closed: None }
    }

    pub fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.is_mid_line = bytes.last().map_or(self.is_mid_line, |&last| last != b'\n');
        match &mut self.closed {
            Some((_, dropped)) => {
                *dropped += bytes.len();
                Ok(())
            }
            None => self.attempt(|buffer| buffer.write_all(bytes)),
        }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        if self.closed.is_some() { Ok(()) } else { self.attempt(BufWriter::flush) }
    }

    /// An error, once it is time to give up on a stream.
    pub fn check_reader(&self) -> io::Result<()> {
        match self.closed {
            Some((since, dropped)) if dropped > BUFFER || since.elapsed() > PATIENCE => {
                Err(ErrorKind::BrokenPipe.into())
            }
            _ => Ok(()),
        }
    }

    fn attempt(&mut self, work: impl FnOnce(&mut BufWriter<Stdout>) -> io::Result<()>) -> io::Result<()> {
        match work(&mut self.buffer) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => {
                self.closed = Some((Instant::now(), 0));
                Ok(())
            }
            outcome => outcome,
        }
    }
}

/// Whether a command has stopped only because nobody reads its stream.
pub fn is_unread(error: &dmod::Error) -> bool {
    matches!(error, dmod::Error::Io(error) if error.kind() == ErrorKind::BrokenPipe)
}
