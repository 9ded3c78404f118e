//! The `dmod` command.

mod commands;
mod frame;
mod memory;
mod repl;
mod save;
mod terminal;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::Parser;
use dmod::Error;

use crate::commands::Command;
use crate::terminal::Terminal;

/// A logic engine for discrete-event simulation: say which events cause which, and dmod infers the history.
#[derive(Parser)]
#[command(name = "dmod", version, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
}

/// How a command ended. Scripts depend on the numbers.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Yes = 0,
    No = 1,
    Error = 2,
    Undecided = 3,
}

impl From<bool> for Status {
    fn from(yes: bool) -> Status {
        if yes { Status::Yes } else { Status::No }
    }
}

const INTERRUPTED: u8 = 130;

fn main() -> ExitCode {
    let terminal = Terminal::open();
    let outcome = match Cli::try_parse() {
        Ok(cli) => cli.command.unwrap_or_else(|| Command::Repl(Default::default())).execute(&terminal),
        Err(usage) if usage.use_stderr() => usage.exit(),
        Err(help) => help.print().map(|()| Status::Yes).map_err(Error::Io),
    };
    ExitCode::from(match terminal.finish().map_err(Error::Io).and(outcome) {
        Ok(status) => status as u8,
        Err(Error::Io(error)) if error.kind() == ErrorKind::BrokenPipe => Status::Yes as u8,
        Err(Error::Halted(status)) => status as u8,
        Err(error) => {
            terminal.note(&error);
            if matches!(error, Error::Cancelled) { INTERRUPTED } else { Status::Error as u8 }
        }
    })
}
