//! The command line, and which subcommand it calls.

use std::sync::Arc;

use clap::{CommandFactory, Parser, Subcommand};
use dmod::Result;

use crate::commands::{
    check, compile, completions, draw, experiment, explore, graph, machine, new, query, report, run, verify,
    why,
};
use crate::repl::Repl;
use crate::status::Status;
use crate::terminal::Terminal;

/// A logic engine for discrete-event simulation: say which events cause which, and dmod infers the history.
#[derive(Parser)]
#[command(name = "dmod", version, max_term_width = 110)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Treat a warning as an error; `check` then exits with status 1
    #[arg(long, global = true, display_order = 900)]
    pub strict: bool,
}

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
            Command::Completions(command) => command.execute(Cli::command(), terminal),
            Command::Draw(command) => command.execute(terminal),
            Command::Compile(command) => command.execute(terminal),
        }
    }
}
