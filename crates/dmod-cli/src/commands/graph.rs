//! `dmod graph`

use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, Subcommand};
use dmod::{Equivalence, Program, Result};

use crate::frame::FrameArgs;
use crate::save::{check_output, save_or_print};
use crate::status::Status;
use crate::terminal::Terminal;

/// Expand, reduce or compare event graphs
#[derive(Subcommand)]
#[command(after_help = "Example:\n  dmod graph equiv programs/queue_events.dmod programs/queue_blocks.dmod")]
pub enum Graph {
    /// Print the elementary graph: one change for each vertex, and one relation for each condition
    #[command(after_help = "Example:\n  dmod graph expand programs/queue_events.dmod")]
    Expand(Rewrite),
    /// Print a graph with fewer vertices and the same behaviours, with what was merged and declined
    #[command(after_help = "Example:\n  dmod graph reduce programs/queue_blocks.dmod")]
    Reduce(Rewrite),
    /// Say whether two graphs are equivalent, different or unknown, and give the evidence
    #[command(
        after_help = "Example:\n  dmod graph equiv programs/queue_events.dmod programs/queue_blocks.dmod --on waiting=line"
    )]
    Equiv {
        /// The first graph
        a: PathBuf,
        /// The second graph
        b: PathBuf,
        /// Compare only this variable of the first with that of the second, and what they depend on; may be repeated
        #[arg(long, value_name = "P=Q")]
        on: Vec<String>,
    },
}

#[derive(Args)]
pub struct Rewrite {
    /// The event graph
    file: PathBuf,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Graph {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let load = |file: &PathBuf| FrameArgs::default().program(file, terminal);
        let rewrite = |args: Rewrite, change: fn(&Program) -> Result<String>| {
            let program = load(&args.file)?;
            check_output(program.files(), args.output.as_deref())?;
            save_or_print(args.output.as_deref(), &change(&program)?, terminal)
        };
        match self {
            Graph::Expand(args) => rewrite(args, Program::expand_graph),
            Graph::Reduce(args) => rewrite(args, Program::reduce_graph),
            Graph::Equiv { a, b, on } => {
                let (a, b) = (load(&a)?, load(&b)?);
                let sides = on.iter().map(|pair| pair.split_once('=').unwrap_or((pair, pair)));
                let on: Vec<_> = sides
                    .map(|(ours, theirs)| Ok((a.parse(ours)?, b.parse(theirs)?)))
                    .collect::<Result<_>>()?;
                let (equivalence, warnings) = a.equivalence_with_warnings(&b, &on)?;
                terminal.warn(&warnings)?;
                terminal.line(&equivalence)?;
                Ok(match equivalence {
                    Equivalence::Equivalent { .. } => Status::Yes,
                    Equivalence::Different(_) => Status::No,
                    Equivalence::Unknown(_) => Status::Undecided,
                })
            }
        }
    }
}
