//! `dmod machine`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{Args, Subcommand};
use dmod::{Automaton, Mapping, Program, Result, Shares, TableWriter, Term};

use crate::data::DataArgs;
use crate::frame::FrameArgs;
use crate::save::save_or_print;
use crate::status::Status;
use crate::terminal::Terminal;

/// Prove things about machines and finite event graphs, in exact rationals
#[derive(Subcommand)]
#[command(
    after_help = "Example:\n  dmod machine covers programs/buffer.dmod programs/buffer_spec.dmod --observe held"
)]
pub enum Machine {
    /// Print the probabilistic automaton as CSV
    #[command(after_help = "Example:\n  dmod machine automaton programs/cutler_large.dmod")]
    Automaton(Subject),
    /// Say whether the first automaton covers the second, and give the mapping or the reason
    #[command(
        after_help = "Example:\n  dmod machine covers programs/buffer.dmod programs/buffer_spec.dmod --observe held"
    )]
    Covers {
        #[command(flatten)]
        subject: Subject,
        /// The specification
        specification: PathBuf,
    },
    /// Print the smallest machine that a model covers
    #[command(after_help = "Example:\n  dmod machine minimize programs/cutler_large.dmod")]
    Minimize(Subject),
    /// Look for a homomorphism from one ergodic or sequential machine onto another
    #[command(
        after_help = "Example:\n  dmod machine morphism programs/cutler_large.dmod programs/cutler_small.dmod --regular"
    )]
    Morphism {
        /// The larger machine
        a: PathBuf,
        /// The smaller machine
        b: PathBuf,
        /// Map states and seeds separately
        #[arg(long)]
        regular: bool,
    },
    /// Print the long-run share of time of each value of a parameter when there is no input, as CSV
    #[command(after_help = "Example:\n  dmod machine limit programs/die.dmod --observe face")]
    Limit {
        #[command(flatten)]
        subject: Subject,
        /// Solve in floats, to a stated error; this reaches far larger chains
        #[arg(long)]
        decimal: bool,
    },
}

#[derive(Args)]
pub struct Subject {
    /// A machine, or an event graph with whole-number delays and finitely many states
    file: PathBuf,
    /// The parameter that is the output; for a machine, `state` or `output`
    #[arg(long, value_name = "P")]
    observe: Option<String>,
    /// Override a parameter's initial value; may be repeated
    #[arg(long = "set", value_name = "P=V")]
    settings: Vec<String>,
    /// Refuse an event graph with more states than this [default: 250000, or 4000000 with --decimal]
    #[arg(long, value_name = "N")]
    max_states: Option<usize>,
    #[command(flatten)]
    data: DataArgs,
}

fn load(file: &Path, terminal: &Arc<Terminal>) -> Result<Program> {
    FrameArgs::default().program(file, terminal)
}

fn print_mapping(mapping: &Mapping, terminal: &Terminal) -> Result<Status> {
    terminal.line(mapping)?;
    Ok(if matches!(mapping, Mapping::Undecided) {
        Status::Undecided
    } else {
        matches!(mapping, Mapping::Found(_)).into()
    })
}

fn print_table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [Term; N]>,
    program: &Program,
    terminal: &Terminal,
) -> Result<Status> {
    let mut table = TableWriter::new(program, terminal);
    std::iter::once(header.map(Term::from))
        .chain(rows)
        .try_for_each(|row| table.write_row(row.iter().map(Some)))?;
    Ok(Status::Yes)
}

impl Subject {
    fn program(&self, terminal: &Arc<Terminal>) -> Result<Program> {
        let flags = FrameArgs::with_settings(self.settings.clone(), self.data.clone());
        flags.program(&self.file, terminal)
    }

    fn load(&self, terminal: &Arc<Terminal>) -> Result<(Program, Automaton)> {
        let program = self.program(terminal)?;
        self.automaton(&program, true, terminal).map(|automaton| (program, automaton))
    }

    fn automaton(&self, program: &Program, is_observed: bool, terminal: &Terminal) -> Result<Automaton> {
        let observed =
            self.observe.as_ref().filter(|_| is_observed).map(|name| program.parse(name)).transpose()?;
        let automaton =
            program.automaton(observed.as_ref(), self.max_states.unwrap_or(Automaton::MAX_STATES))?;
        terminal.warn(automaton.warnings())?;
        Ok(automaton)
    }

    fn shares(&self, program: &Program, terminal: &Terminal) -> Result<Vec<(Term, Term)>> {
        let observed = self.observe.as_ref().map(|name| program.parse(name)).transpose()?;
        let shares =
            program.limit_in_floats(observed.as_ref(), self.max_states.unwrap_or(Shares::MAX_STATES))?;
        terminal.warn(&shares.warnings)?;
        // Rounding to a tenth of the error adds to it, and the next power of ten covers that.
        let decimals = -(1.1 * shares.error).log10().ceil();
        terminal.note(format_args!("Each probability is within 1e-{decimals} of the exact one."));
        let shortened = |share: f64| format!("{share:.*e}", decimals as usize + 1).parse().unwrap_or(share);
        Ok(shares.rows.into_iter().map(|(value, share)| (value, shortened(share).into())).collect())
    }
}

impl Machine {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        match self {
            Machine::Automaton(subject) => {
                let (program, automaton) = subject.load(terminal)?;
                for (state, probability) in
                    automaton.start().iter().filter(|_| !program.is_machine()).take(20)
                {
                    terminal.note(format_args!("It starts in {state} with probability {probability}."));
                }
                print_table(
                    ["from", "input", "to", "probability"],
                    automaton.transitions(),
                    &program,
                    terminal,
                )
            }
            Machine::Covers { subject, specification } => {
                let programs = [subject.program(terminal)?, load(&specification, terminal)?];
                let has_graph = !programs.iter().all(Program::is_machine);
                let [a, b] = programs.map(|program| {
                    subject.automaton(&program, !(has_graph && program.is_machine()), terminal)
                });
                print_mapping(&a?.covers(&b?)?, terminal)
            }
            Machine::Minimize(subject) => {
                save_or_print(None, &subject.load(terminal)?.1.minimized().to_machine()?, terminal)
            }
            Machine::Morphism { a, b, regular } => {
                print_mapping(&load(&a, terminal)?.morphism(&load(&b, terminal)?, regular)?, terminal)
            }
            Machine::Limit { subject, decimal } => {
                let program = subject.program(terminal)?;
                let automaton =
                    (!decimal).then(|| subject.automaton(&program, true, terminal)).transpose()?;
                if subject.observe.is_none() && !program.is_machine() {
                    return Ok(terminal.refuse("say which variable to observe, with --observe"));
                }
                let shares =
                    automaton.map_or_else(|| subject.shares(&program, terminal), |exact| exact.limit())?;
                print_table(
                    ["value", "probability"],
                    shares.into_iter().map(<[Term; 2]>::from),
                    &program,
                    terminal,
                )
            }
        }
    }
}
