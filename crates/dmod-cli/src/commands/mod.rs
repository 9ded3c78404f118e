//! The subcommands.

mod check;
mod compile;
mod completions;
mod draw;
mod experiment;
pub mod explore;
mod graph;
mod machine;
mod new;
pub mod query;
mod report;
pub mod run;
pub mod verify;
pub mod why;

use std::sync::Arc;

use clap::Subcommand;
use dmod::{Error, Result};

use crate::Status;
use crate::output::is_unread;
use crate::repl::Repl;
use crate::terminal::Terminal;

#[derive(Subcommand)]
pub enum Command {
    Run(run::Run),
    Query(query::Query),
    Repl(Repl),
    Check(check::Check),
    Compile(compile::Compile),
    Draw(draw::Draw),
    Why(why::Why),
    Explore(explore::Explore),
    Verify(verify::Verify),
    Experiment(experiment::Experiment),
    Merge(experiment::Merge),
    Report(report::Report),
    #[command(subcommand)]
    Graph(graph::Graph),
    #[command(subcommand)]
    Machine(machine::Machine),
    New(new::New),
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        if !matches!(self, Command::Repl(_)) {
            terminal.catch_interrupts(true);
        }
        match self {
            Command::Run(command) => command.execute(terminal),
            Command::Query(command) => command.execute(terminal),
            Command::Repl(command) => command.execute(terminal),
            Command::Check(command) => command.execute(terminal),
            Command::Why(command) => command.execute(terminal),
            Command::Explore(command) => command.execute(terminal),
            Command::Verify(command) => command.execute(terminal),
            Command::Experiment(command) => command.execute(terminal),
            Command::Merge(command) => command.execute(terminal),
            Command::Report(command) => command.execute(terminal),
            Command::Graph(command) => command.execute(terminal),
            Command::Machine(command) => command.execute(terminal),
            Command::New(command) => command.execute(terminal),
            Command::Completions(command) => command.execute(terminal),
            Command::Draw(command) => command.execute(terminal),
            Command::Compile(command) => command.execute(terminal),
        }
    }
}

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
