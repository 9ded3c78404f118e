//! `dmod run`

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;
use dmod::{
    EntityWriter, EventWriter, Format, Frame, Result, Row, Simulation, StopReason, TableWriter, Term,
};

use super::format::FormatName;
use super::query::print_answers;
use super::{counted, for_each_file};
use crate::frame::FrameArgs;
use crate::output::is_unread;
use crate::status::Status;
use crate::terminal::Terminal;

/// The most entities that the summary of a run names as waiting.
const MAX_WAITS: usize = 10;

/// Print the history of each program, then the answers to its `?- Goal.` lines
#[derive(Args)]
#[command(
    after_help = "Examples:\n  dmod run programs/bank.dmod --until 30\n  dmod run programs/bank.dmod --watch served --watch lost --last"
)]
pub struct Run {
    /// The programs, each run by itself
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// How to write events or entities [default: table for events, csv for entities]
    #[arg(long, value_enum)]
    format: Option<FormatName>,
    /// For a model of processes, print a row for each entity instead: its times, its waits and its records
    #[arg(long, conflicts_with_all = ["watch", "last"])]
    entities: bool,
    /// Print these parameters as CSV instead, whenever an instant ends with other values; may be repeated
    #[arg(long, value_name = "P", num_args = 1..)]
    watch: Vec<String>,
    /// Print only the last event or row
    #[arg(long)]
    last: bool,
    /// Show on standard error the time and the counts of each rule
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    frame: FrameArgs,
}

impl Run {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        if !self.watch.is_empty() && matches!(self.format, Some(FormatName::Terms | FormatName::Jsonl)) {
            return Ok(terminal.refuse("--watch writes only CSV"));
        }
        for_each_file(&self.files, terminal, |file| self.run_file(file, terminal))
    }

    fn run_file(&self, file: &Path, terminal: &Arc<Terminal>) -> Result<Status> {
        let (program, mut frame) = self.frame.load(file, terminal)?;
        let queries = program.queries();
        if !queries.iter().any(|goal| program.reads_history(goal)) {
            frame = frame.forget_history();
        }
        if self.profile {
            frame = frame.profiled();
        }
        let mut simulation = program.simulation(&frame);
        if program.has_events() || self.frame.initial.is_some() || !program.has_goals() || self.entities {
            let ran = if self.entities {
                self.print_entities(&mut simulation, terminal)
            } else if self.watch.is_empty() {
                self.print_events(&mut simulation, &frame, terminal)
            } else {
                self.print_rows(&mut simulation, terminal)
            };
            terminal.warn_of(ran, &simulation.take_warnings())?;
            terminal.finish()?;
            terminal.note(format_args!("{}: {}", file.display(), summary(&simulation)));
            if self.profile {
                print_profile(&simulation, terminal);
            }
        }
        let mut status = Status::Yes;
        for goal in &queries {
            terminal.note(format_args!("?- {}.", goal.abridged(usize::MAX)));
            match print_answers(&mut simulation, goal, terminal) {
                Err(error) if is_unread(&error) => break,
                answered => status = status.max(answered?),
            }
        }
        if self.files.len() == 1 {
            // The process is about to end, which frees a large model sooner than taking it apart would.
            std::mem::forget(program);
        }
        Ok(status)
    }

    fn print_events(&self, simulation: &mut Simulation, frame: &Frame, terminal: &Terminal) -> Result<()> {
        let mut writer = EventWriter::new(
            simulation.program(),
            frame,
            self.format.map_or(Format::Table, Format::from),
            terminal,
        );
        if self.last {
            let ran = if terminal.is_strict {
                run_strictly(simulation, terminal)
            } else {
                simulation.run().map(drop)
            };
            simulation.last_event().map_or(Ok(()), |event| writer.write(&event))?;
            return ran;
        }
        while let Some(event) = simulation.step()? {
            terminal.warn(&simulation.take_warnings())?;
            writer.write(&event)?;
        }
        Ok(())
    }

    fn print_entities(&self, simulation: &mut Simulation, terminal: &Terminal) -> Result<()> {
        let program = simulation.program().clone();
        let mut entities = simulation.entities()?;
        let mut writer =
            EntityWriter::new(&program, self.format.map_or(Format::Csv, Format::from), terminal)?;
        let mut ran = Ok(());
        while ran.is_ok()
            && let Some(entity) = entities.next()
        {
            ran = terminal
                .warn_of(entity, &entities.take_warnings())
                .and_then(|entity| Ok(writer.write(&entity)?));
        }
        let finished = writer.finish();
        ran.and(finished.map_err(Into::into))
    }

    fn print_rows(&self, simulation: &mut Simulation, terminal: &Terminal) -> Result<()> {
        let parameters: Vec<Term> =
            self.watch.iter().map(|name| simulation.program().parse(name)).collect::<Result<_>>()?;
        let mut table = TableWriter::new(simulation.program(), terminal);
        let mut rows = simulation.watch(&parameters)?;
        table.write_row(std::iter::once(&"time".into()).chain(&parameters).map(Some))?;
        let mut write = |row: Row| {
            Ok(table
                .write_row(std::iter::once(Some(&row.time)).chain(row.values.iter().map(Option::as_ref)))?)
        };
        if self.last && !terminal.is_strict {
            let (row, error) = rows.finish();
            row.map_or(Ok(()), write)?;
            return error.map_or(Ok(()), Err);
        }
        let mut last = None;
        while let Some(row) = rows.next() {
            let row = terminal.warn_of(row, &rows.take_warnings())?;
            if self.last {
                last = Some(row);
            } else {
                write(row)?;
            }
        }
        last.map_or(Ok(()), write)
    }
}

/// Runs to the end, or to the first warning.
fn run_strictly(simulation: &mut Simulation, terminal: &Terminal) -> Result<()> {
    while simulation.step()?.is_some() {
        terminal.warn(&simulation.take_warnings())?;
    }
    Ok(())
}

fn print_profile(simulation: &Simulation, terminal: &Terminal) {
    terminal.note("   seconds      tries  on engine  solutions      tests  rule");
    let mut obstacles = Vec::new();
    for cost in simulation.profile() {
        let counts = [cost.tries, cost.on_engine, cost.solutions, cost.tests]
            .map(|count| format!("{count:>11}"))
            .concat();
        let place =
            cost.position.map_or(String::new(), |position| format!("{}:{}: ", position.file, position.line));
        terminal.note(format_args!("{:>10.4}{counts}  {place}{}", cost.time.as_secs_f64(), cost.rule));
        obstacles.extend(
            cost.obstacle.map(|obstacle| format!("off the fast path: {place}{}: {obstacle}", cost.rule)),
        );
    }
    for obstacle in obstacles {
        terminal.note(obstacle);
    }
}

/// How far a run got, and why it stopped.
pub fn summary(simulation: &Simulation) -> String {
    let time = simulation.now().map_or(String::new(), |time| format!(", to time {time}"));
    let reason = match simulation.stop_reason() {
        Some(StopReason::Complete) => "; nothing more can occur",
        Some(StopReason::Until) => "; reached the time limit",
        Some(StopReason::MaxEvents) => "; reached the limit on events",
        _ => "",
    };
    let mut summary = format!("{}{time}{reason}", counted(simulation.len(), "event"));
    let waiting = if simulation.stop_reason() == Some(StopReason::Complete) {
        simulation.waiting()
    } else {
        Vec::new()
    };
    for wait in waiting.iter().take(MAX_WAITS) {
        summary += &format!("\n  {wait}");
    }
    if waiting.len() > MAX_WAITS {
        summary += &format!("\n  and {} more", waiting.len() - MAX_WAITS);
    }
    summary
}
