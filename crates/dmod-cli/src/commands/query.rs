//! `dmod query`

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use dmod::{AnswerWriter, Format, Result, Simulation, Term};

use super::format::FormatName;
use crate::frame::FrameArgs;
use crate::status::Status;
use crate::terminal::Terminal;

/// Print the solutions of a goal, after running the model if the goal reads its history
#[derive(Args)]
#[command(
    after_help = "Example:\n  dmod query programs/primes.dmod 'history(_H), member(prime(P), _H), P > 20'"
)]
pub struct Query {
    /// The program
    file: PathBuf,
    /// The goal; variables that start with _ are not shown
    #[arg(allow_hyphen_values = true)]
    goal: String,
    /// Write a row for each solution, with a column for each variable
    #[arg(long, value_enum)]
    format: Option<FormatName>,
    #[command(flatten)]
    frame: FrameArgs,
}

impl Query {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let (program, frame) = self.frame.load(&self.file, terminal)?;
        let (goal, mut simulation) = (program.parse(&self.goal)?, program.simulation(&frame));
        if program.reads_history(&goal) {
            let ran = simulation.run();
            terminal.warn_of(ran, &simulation.take_warnings())?;
        }
        match self.format {
            Some(format) => print_table(&mut simulation, &goal, format.into(), terminal),
            None => print_answers(&mut simulation, &goal, terminal),
        }
    }
}

fn print_table(
    simulation: &mut Simulation,
    goal: &Term,
    format: Format,
    terminal: &Terminal,
) -> Result<Status> {
    let mut writer = AnswerWriter::new(simulation.program(), goal, format, terminal)?;
    let mut solved = false;
    for answer in simulation.solve(goal)? {
        writer.write(&answer?)?;
        solved = true;
        if terminal.check_reader().is_err() {
            break;
        }
    }
    Ok(solved.into())
}

/// `text` with a full stop that does not run into it.
pub fn with_full_stop(text: &str) -> String {
    let touches = text.ends_with(|c| "#$&*+-./:<=>?@^~\\".contains(c));
    format!("{text}{}.", if touches { " " } else { "" })
}

pub fn print_answers(simulation: &mut Simulation, goal: &Term, terminal: &Terminal) -> Result<Status> {
    let mut solved = false;
    for answer in simulation.solve(goal)? {
        terminal.line(with_full_stop(&answer?.to_string()))?;
        solved = true;
        if terminal.check_reader().is_err() {
            break;
        }
    }
    if !solved {
        terminal.line("false.")?;
    }
    Ok(solved.into())
}
