//! The standard streams, and Ctrl-C.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use dmod::{Canceller, Channel, Console};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Output that a slow model has produced waits no longer than this.
const FLUSH_INTERVAL: Duration = Duration::from_millis(50);
/// How long work has to notice Ctrl-C.
const GRACE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(10);

/// One buffer for results and for what programs print, so that they keep their order.
pub struct Terminal {
    out: Mutex<Output>,
    pub canceller: Canceller,
}

struct Output {
    buffer: BufWriter<Stdout>,
    is_mid_line: bool,
    /// Set once the reader has gone, which only a flush in the background may have noticed.
    is_closed: bool,
}

impl Terminal {
    pub fn open() -> Arc<Terminal> {
        let out = Output {
            buffer: BufWriter::with_capacity(1 << 16, io::stdout()),
            is_mid_line: false,
            is_closed: false,
        };
        let terminal = Arc::new(Terminal { out: Mutex::new(out), canceller: Canceller::default() });
        let flusher = terminal.clone();
        let _ = std::thread::Builder::new().stack_size(1 << 16).spawn(move || {
            while flusher.flush().is_ok() {
                std::thread::sleep(FLUSH_INTERVAL);
            }
            flusher.out().is_closed = true;
        });
        terminal
    }

    /// Makes Ctrl-C cancel the work in progress. With `insist`, the process ends soon even if the work takes no
    /// notice, and at once on a second Ctrl-C.
    pub fn catch_interrupts(self: &Arc<Terminal>, insist: bool) {
        let (terminal, flag) = (self.clone(), self.canceller.flag());
        let _ = ctrlc::set_handler(move || match flag.swap(true, Ordering::Relaxed) {
            _ if !insist => {}
            true => std::process::exit(crate::INTERRUPTED.into()),
            false => {
                let terminal = terminal.clone();
                let _ = std::thread::Builder::new().spawn(move || terminal.end_after_grace());
            }
        });
    }

    fn end_after_grace(&self) -> ! {
        std::thread::sleep(GRACE);
        let mut out = self.out();
        let _ = out.buffer.flush();
        let _ = writeln!(io::stderr(), "{}", dmod::Error::Cancelled);
        std::process::exit(crate::INTERRUPTED.into())
    }

    /// Does something that a first Ctrl-C must not cut short.
    pub fn shielded<T>(&self, work: impl FnOnce() -> T) -> T {
        let _out = self.out();
        work()
    }

    fn out(&self) -> MutexGuard<'_, Output> {
        self.out.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_interactive(&self) -> bool {
        io::stdin().is_terminal() && io::stdout().is_terminal()
    }

    fn put(&self, bytes: &[u8]) -> io::Result<()> {
        let mut out = self.out();
        if out.is_closed {
            out.buffer.flush()?;
        }
        out.is_mid_line = bytes.last().map_or(out.is_mid_line, |&last| last != b'\n');
        out.buffer.write_all(bytes)
    }

    /// Ends any line that a program has left unfinished, and sends the output so far.
    pub fn end_line(&self) -> io::Result<()> {
        self.put(self.line_start().as_bytes()).and_then(|()| self.flush())
    }

    fn line_start(&self) -> &'static str {
        if self.out().is_mid_line { "\n" } else { "" }
    }

    /// Writes a result on a line of its own.
    pub fn line(&self, result: impl Display) -> io::Result<()> {
        self.put(format!("{}{result}\n", self.line_start()).as_bytes())
    }

    /// Writes a message to standard error, after the results so far.
    pub fn note(&self, message: impl Display) {
        let _ = self.flush();
        let _ = writeln!(io::stderr(), "{message}");
    }

    /// Mentions endless models after some seconds, unless what this returns has been dropped by then.
    pub fn hint_if_slow(&self) -> Sender<()> {
        let (guard, dropped) = std::sync::mpsc::channel();
        std::thread::spawn(move || {
            if dropped.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                let _ = writeln!(
                    io::stderr(),
                    "Still working. If the model has no end, stop this with Ctrl-C and give --until."
                );
            }
        });
        guard
    }

    /// A line of progress, which shows only on a terminal and is gone once it is dropped.
    pub fn progress(&self, template: &str) -> ProgressBar {
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner());
        ProgressBar::no_length().with_style(style).with_finish(ProgressFinish::AndClear)
    }

    /// Reports a mistake in how the command was used.
    pub fn refuse(&self, message: impl Display) -> crate::Status {
        self.note(format_args!("error: {message}"));
        crate::Status::Error
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = impl Display>) {
        warnings.into_iter().for_each(|warning| self.note(format_args!("{warning}\n")));
    }

    /// Sends the last of the output, and says whether all of it was taken.
    pub fn finish(&self) -> io::Result<()> {
        self.flush()
    }
}

impl Console for Terminal {
    fn write(&self, channel: Channel, text: &str) -> io::Result<()> {
        match channel {
            Channel::Output => self.put(text.as_bytes()),
            Channel::Error => self.flush().and_then(|()| io::stderr().write_all(text.as_bytes())),
        }
    }

    fn flush(&self) -> io::Result<()> {
        self.out().buffer.flush()
    }

    fn read_line(&self) -> Option<String> {
        let mut line = String::new();
        self.flush()
            .and_then(|()| io::stdin().read_line(&mut line))
            .is_ok_and(|length| length > 0)
            .then_some(line)
    }
}

impl Write for &Terminal {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.put(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Console::flush(*self)
    }
}
