//! `dmod explore`

use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, ValueEnum};
use dmod::{
    Event, EventWriter, Exploration, Extent, Frame, Outcomes, Program, Result, TableWriter, Term, Verdict,
};

use super::counted;
use super::format::FormatName;
use crate::frame::FrameArgs;
use crate::status::Status;
use crate::terminal::Terminal;

/// Go through every history: one for each way of ordering simultaneous events
#[derive(Args)]
#[command(
    after_help = "Examples:\n  dmod explore programs/lost_update.dmod --outcomes stock\n  dmod explore programs/philosophers.dmod --reach 'deadlock(_)'\n  dmod explore programs/peterson.dmod --states"
)]
pub struct Explore {
    /// The program
    file: PathBuf,
    #[command(flatten)]
    question: Question,
    #[command(flatten)]
    frame: FrameArgs,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Draws {
    /// Each draw has the outcome that the seed gives it
    #[default]
    Seed,
    /// Each may have any of its outcomes, which must be finitely many
    All,
}

impl Draws {
    pub fn applied_to(self, frame: &Frame) -> Frame {
        if self == Draws::All { frame.clone().all_draws() } else { frame.clone() }
    }
}

#[derive(Args, Default)]
pub struct Question {
    /// Print only how many histories there are
    #[arg(long, group = "question_kind")]
    pub count: bool,
    /// Print each distinct row of final values of these parameters, as CSV
    #[arg(long, value_name = "P", num_args = 1.., group = "question_kind")]
    pub outcomes: Vec<String>,
    /// Say whether this goal has a solution after every event of every history; `forall/2` tests all cases
    #[arg(long, value_name = "GOAL", group = "question_kind")]
    pub always: Option<String>,
    /// Say whether any history has an event that fits this pattern
    #[arg(long, value_name = "EVENT", group = "question_kind")]
    pub reach: Option<String>,
    /// Say whether a history can stop with an entity still waiting or, in other notations, before its time limit
    #[arg(long, group = "question_kind")]
    pub deadlock: bool,
    /// Print how many distinct rows of values the parameters have after any event
    #[arg(long, group = "question_kind")]
    pub states: bool,
    /// Which outcomes of random draws to follow
    #[arg(long, value_enum, default_value_t)]
    pub draws: Draws,
    /// How many threads search the states [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub jobs: Option<u16>,
    /// How to write histories [default: terms]
    #[arg(long, value_enum)]
    pub format: Option<FormatName>,
    /// Give up after this many events over all histories [default: 10000000, or 50000000 in a search of states]
    #[arg(long, value_name = "N")]
    pub max_steps: Option<usize>,
    /// Give up after this many histories
    #[arg(long, value_name = "N")]
    pub max_histories: Option<usize>,
    /// Give up after this many states [default: 10000000]
    #[arg(long, value_name = "N")]
    pub max_states: Option<usize>,
    /// Give up when the states take this many MiB [default: 2048]
    #[arg(long, value_name = "MIB")]
    pub max_state_memory: Option<usize>,
    /// Try even the orders that cannot matter
    #[arg(long)]
    pub no_reduction: bool,
    /// Go by histories, and do not recognise a state that has been seen
    #[arg(long)]
    pub no_merging: bool,
}

impl Explore {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let Question { outcomes, format, .. } = &self.question;
        if !outcomes.is_empty() && matches!(format, Some(FormatName::Terms | FormatName::Jsonl)) {
            terminal.note("--outcomes writes only CSV; --format is for histories.");
        }
        let (program, frame) = self.frame.load(&self.file, terminal)?;
        self.question.answer(&program, &frame, terminal)
    }
}

fn tally(extent: &Extent) -> String {
    let places = match (extent.states, extent.histories) {
        (Some(states), _) => counted(states, "state"),
        (None, 1) => "1 history".to_owned(),
        (None, histories) => format!("{histories} histories"),
    };
    format!("{places}, {}", counted(extent.steps, "event"))
}

impl Question {
    pub fn answer(&self, program: &Program, frame: &Frame, terminal: &Terminal) -> Result<Status> {
        let _hint = self.goes_by_histories().then(|| terminal.hint_if_slow());
        let mut report = terminal.reporter();
        let mut search = program
            .explore(&self.draws.applied_to(frame))
            .jobs(self.jobs.unwrap_or(0).into())
            .max_histories(self.max_histories.unwrap_or(usize::MAX))
            .on_progress(move |extent| report(tally(extent)));
        if let Some(most) = self.max_steps {
            search = search.max_steps(most);
        }
        if let Some(most) = self.max_states {
            search = search.max_states(most);
        }
        if let Some(most) = self.max_state_memory {
            search = search.max_state_memory(most.saturating_mul(1 << 20));
        }
        if self.no_merging {
            search = search.unmerged();
        }
        if self.no_reduction {
            search = search.unreduced();
        }
        let (is_yes, extent) =
            self.put(search, &Printer { program, frame, terminal, format: self.format })?;
        let manner = if extent.is_reduced { ", with partial-order reduction" } else { "" };
        terminal.note(format_args!("Explored {}{manner}.", tally(&extent)));
        if program.has_draws() && self.draws == Draws::Seed {
            terminal.note("The model draws random numbers, and only those of this seed were tried.");
        }
        if let Some(cut) = &extent.cut {
            terminal.note(format_args!("The search was cut short: {cut}."));
        }
        if let Some(depth) = extent.depth {
            terminal.note(format_args!("It covers the first {} of every history.", counted(depth, "event")));
        }
        for note in &extent.notes {
            terminal.note(note);
        }
        Ok(if extent.cut.is_some() { Status::Undecided } else { is_yes.into() })
    }

    fn goes_by_histories(&self) -> bool {
        let has_target = self.always.is_some() || self.reach.is_some() || self.deadlock;
        self.no_merging || !(has_target || self.states || !self.outcomes.is_empty())
    }

    /// Searches, and prints the answer. Says whether that is yes, and how far the search went.
    fn put(&self, search: Exploration<'_>, out: &Printer<'_>) -> Result<(bool, Extent)> {
        let Printer { program, mut terminal, .. } = *out;
        let asked = |text: &str, is_goal| -> Result<Term> {
            let question = program.parse(text)?;
            terminal.warn(&program.doubts(&question, is_goal))?;
            Ok(question)
        };
        let extent = if let Some(goal) = &self.always {
            return out.verdict(search.always(&asked(goal, true)?)?, false);
        } else if let Some(pattern) = &self.reach {
            return out.verdict(search.reach(&asked(pattern, false)?)?, true);
        } else if self.deadlock {
            return out.verdict(search.deadlock()?, true);
        } else if self.states {
            let (count, extent) = search.count_states()?;
            terminal.warn(&extent.warnings)?;
            terminal.line(count)?;
            extent
        } else if !self.outcomes.is_empty() {
            let parameters: Vec<Term> =
                self.outcomes.iter().map(|name| program.parse(name)).collect::<Result<_>>()?;
            print_outcomes(search.outcomes(&parameters)?, &parameters, program, terminal)?
        } else if self.count {
            let extent = search.count()?;
            terminal.warn(&extent.warnings)?;
            terminal.line(extent.histories)?;
            extent
        } else {
            let mut gap = "";
            let extent = search.for_each(|history| {
                terminal.write_all(std::mem::replace(&mut gap, "\n").as_bytes())?;
                out.history(history)
            })?;
            terminal.warn(&extent.warnings)?;
            extent
        };
        Ok((true, extent))
    }
}

struct Printer<'a> {
    program: &'a Program,
    frame: &'a Frame,
    terminal: &'a Terminal,
    format: Option<FormatName>,
}

impl Printer<'_> {
    fn history(&self, history: &[Event]) -> Result<()> {
        let format = self.format.unwrap_or(FormatName::Terms).into();
        let mut text = Vec::new();
        let mut writer = EventWriter::new(self.program, self.frame, format, &mut text);
        history.iter().try_for_each(|event| writer.write(event))?;
        Ok(self.terminal.put(&text)?)
    }

    fn verdict(&self, (verdict, extent): (Verdict, Extent), witness_means: bool) -> Result<(bool, Extent)> {
        self.terminal.warn(&extent.warnings)?;
        let is_yes = matches!(verdict, Verdict::Witness(_)) == witness_means;
        self.terminal.line(match is_yes {
            _ if extent.cut.is_some() => "unknown",
            true => "yes",
            false => "no",
        })?;
        if let Verdict::Witness(history) = verdict {
            self.history(&history)?;
            if let Some(at) = extent.witness_at {
                self.terminal.note(format_args!("Event {}, {}, settles it.", at + 1, history[at]));
            }
        }
        Ok((is_yes, extent))
    }
}

fn print_outcomes(
    outcomes: Outcomes,
    parameters: &[Term],
    program: &Program,
    terminal: &Terminal,
) -> Result<Extent> {
    terminal.warn(&outcomes.extent.warnings)?;
    let mut table = TableWriter::new(program, Vec::new());
    table.write_row(parameters.iter().map(Some))?;
    outcomes.rows.iter().try_for_each(|row| table.write_row(row.iter().map(Option::as_ref)))?;
    terminal.put(&table.into_inner())?;
    if let Some([first, second]) = &outcomes.race {
        terminal
            .note(format_args!("A race: the outcome depends on whether {first} or {second} comes first."));
    }
    Ok(outcomes.extent)
}
