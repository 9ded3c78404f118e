//! The standard streams, and Ctrl-C.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use dmod::{Canceller, Channel, Console, Diagnostic, Error};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::output::{Output, is_unread};
use crate::signals;

/// Output that a slow model has produced waits no longer than this.
const FLUSH_INTERVAL: Duration = Duration::from_millis(50);
/// How long work has to notice Ctrl-C.
const GRACE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(10);

/// One buffer for results and for what programs print, so that they keep their order.
pub struct Terminal {
    out: Mutex<Output>,
    pub canceller: Canceller,
    /// Whether a warning is an error.
    pub is_strict: bool,
    ignores_interrupts: bool,
    /// Set by a Ctrl-C that is to end the process. Work clears the canceller's flag when it stops.
    is_ending: AtomicBool,
}

impl Terminal {
    pub fn open(is_strict: bool) -> Arc<Terminal> {
        let terminal = Arc::new(Terminal {
            out: Mutex::new(Output::new()),
            canceller: Canceller::default(),
            is_strict,
            ignores_interrupts: signals::are_interrupts_ignored(),
            is_ending: AtomicBool::new(false),
        });
        let flusher = terminal.clone();
        let _ = std::thread::Builder::new().stack_size(1 << 16).spawn(move || {
            while flusher.flush().is_ok() {
                std::thread::sleep(FLUSH_INTERVAL);
            }
        });
        terminal
    }

    /// Makes Ctrl-C cancel the work in progress. With `insist`, the process ends soon even if the work takes no
    /// notice, and at once on a second Ctrl-C.
    pub fn catch_interrupts(self: &Arc<Terminal>, insist: bool) {
        if self.ignores_interrupts {
            return signals::ignore_interrupts();
        }
        let terminal = self.clone();
        let _ = ctrlc::set_handler(move || {
            let is_second = insist && terminal.is_ending.swap(true, Ordering::Relaxed);
            terminal.canceller.cancel();
            if is_second {
                signals::end_by_interrupt();
            } else if insist {
                let terminal = terminal.clone();
                let _ = std::thread::Builder::new().spawn(move || terminal.end_after_grace());
            }
        });
    }

    /// Whether a Ctrl-C has come that is to end the process.
    pub fn is_ending(&self) -> bool {
        self.is_ending.load(Ordering::Relaxed)
    }

    fn end_after_grace(&self) -> ! {
        std::thread::sleep(GRACE);
        let mut out = self.out();
        let _ = out.flush();
        let _ = writeln!(io::stderr(), "{}", Error::Cancelled);
        signals::end_by_interrupt()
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

    /// Writes a result that has an end. It is no error if nobody reads it.
    pub fn put(&self, bytes: &[u8]) -> io::Result<()> {
        self.out().put(bytes)
    }

    /// Writes a part of a stream, which is given up if nobody reads it.
    fn stream(&self, bytes: &[u8]) -> io::Result<()> {
        let mut out = self.out();
        out.check_reader()?;
        out.put(bytes)
    }

    /// An error, if there is no use in going on with a stream of lines.
    pub fn check_reader(&self) -> io::Result<()> {
        self.out().check_reader()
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

    /// Tells how far some long work has come: on a terminal in one line of progress, and else in a note now and then.
    pub fn reporter(&self) -> impl FnMut(String) + '_ {
        let progress = self.progress("{spinner} {msg} in {elapsed}");
        let mut noted = Instant::now();
        move |message| {
            if progress.is_hidden() && noted.elapsed() > PATIENCE {
                noted = Instant::now();
                self.note(format_args!("So far: {message}."));
            }
            progress.set_message(message);
        }
    }

    /// Reports a mistake in how the command was used.
    pub fn refuse(&self, message: impl Display) -> crate::Status {
        self.note(format_args!("error: {message}"));
        crate::Status::Error
    }

    /// Shows warnings. Under `--strict` they are errors.
    pub fn warn(&self, warnings: &[Diagnostic]) -> dmod::Result<()> {
        if self.is_strict && !warnings.is_empty() {
            return Err(Error::Load(warnings.iter().map(Diagnostic::as_error).collect()));
        }
        self.show(warnings);
        Ok(())
    }

    pub fn show(&self, warnings: &[Diagnostic]) {
        for warning in warnings {
            self.note(format_args!("{warning}\n"));
        }
    }

    /// Shows the warnings of some work. If that has failed too, its own error counts.
    pub fn warn_of<T>(&self, outcome: dmod::Result<T>, warnings: &[Diagnostic]) -> dmod::Result<T> {
        match &outcome {
            Err(error) if !is_unread(error) => self.show(warnings),
            _ => self.warn(warnings)?,
        }
        outcome
    }

    /// Sends the last of the output, and says whether all of it was taken.
    pub fn finish(&self) -> io::Result<()> {
        self.flush()
    }
}

impl Console for Terminal {
    fn write(&self, channel: Channel, text: &str) -> io::Result<()> {
        match channel {
            Channel::Output => self.stream(text.as_bytes()),
            Channel::Error => self.flush().and_then(|()| io::stderr().write_all(text.as_bytes())),
        }
    }

    fn flush(&self) -> io::Result<()> {
        self.out().flush()
    }

    fn read_line(&self) -> Option<String> {
        self.flush().ok()?;
        // A terminal hands over one line at a time, so no input can wait in a buffer meanwhile.
        while io::stdin().is_terminal() && !signals::has_input_within(FLUSH_INTERVAL) {
            if self.canceller.flag().load(Ordering::Relaxed) {
                return None;
            }
        }
        let mut line = String::new();
        (io::stdin().read_line(&mut line).ok()? > 0).then_some(line)
    }
}

impl Write for &Terminal {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Console::flush(*self)
    }
}
