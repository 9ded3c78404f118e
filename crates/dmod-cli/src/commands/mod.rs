//! The subcommands.

pub mod check;
pub mod compile;
pub mod completions;
pub mod draw;
pub mod experiment;
pub mod explore;
mod format;
pub mod graph;
pub mod machine;
pub mod new;
pub mod query;
pub mod report;
pub mod run;
pub mod verify;
pub mod why;

use dmod::{Error, Result};

use crate::output::is_unread;
use crate::status::Status;
use crate::terminal::Terminal;

/// Does something for each file. An error in one is reported, and does not keep the others from their turn.
fn for_each_file<F>(
    files: &[F],
    terminal: &Terminal,
    mut work: impl FnMut(&F) -> Result<Status>,
) -> Result<Status> {
    files.iter().try_fold(Status::Yes, |worst, file| match work(file) {
        Ok(status) => Ok(worst.max(status)),
        Err(error) if is_unread(&error) => Ok(worst),
        Err(error @ (Error::Cancelled | Error::Halted(_) | Error::Io(_))) => Err(error),
        Err(error) => {
            terminal.note(error);
            Ok(Status::Error)
        }
    })
}

/// `1 event`, `2 events`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
