//! The `dmod` command as a function, which the binary and the Python package call. It is no public interface.

mod cli;
mod commands;
mod data;
mod frame;
#[allow(unsafe_code)]
mod memory;
mod output;
mod repl;
mod save;
#[allow(unsafe_code)]
mod signals;
mod status;
mod terminal;

use std::ffi::OsString;
use std::io::Write;

use clap::Parser;
use dmod::Error;

use crate::cli::{Cli, Command};
use crate::output::is_unread;
use crate::status::Status;
use crate::terminal::Terminal;

/// Gives the exit status. It takes over the process: its streams, Ctrl-C, and the right to end it.
#[doc(hidden)]
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    memory::exit_when_exhausted();
    let parsed = Cli::try_parse_from(arguments);
    let terminal = Terminal::open(parsed.as_ref().is_ok_and(|cli| cli.strict));
    let outcome = match parsed {
        Ok(cli) => cli.command.unwrap_or_else(|| Command::Repl(Default::default())).execute(&terminal),
        Err(usage) if usage.use_stderr() => usage.exit(),
        Err(help) => help.print().map(|()| Status::Yes).map_err(Error::Io),
    };
    // Some work never looks at the flag, and a script goes on after an error.
    let outcome = if terminal.is_ending() { Err(Error::Cancelled) } else { outcome };
    let finished = terminal.finish().map_err(Error::Io);
    match outcome {
        Err(Error::Cancelled) => terminal.shielded(|| {
            let _ = writeln!(std::io::stderr(), "{}", Error::Cancelled);
            signals::end_by_interrupt()
        }),
        outcome => status_of(finished.and(outcome), &terminal),
    }
}

fn status_of(outcome: dmod::Result<Status>, terminal: &Terminal) -> u8 {
    match outcome {
        Ok(status) => status as u8,
        Err(error) if is_unread(&error) => Status::Yes as u8,
        Err(Error::Halted(status)) => status as u8,
        Err(error) => {
            terminal.note(&error);
            Status::Error as u8
        }
    }
}
