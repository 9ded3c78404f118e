//! `dmod why`

use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use dmod::{Result, Simulation, Term};

use super::run::summary;
use crate::frame::FrameArgs;
use crate::status::Status;
use crate::terminal::Terminal;

/// With no limit of its own, a run is cut off after this many events, in case it is endless.
const MAX_EVENTS: usize = 5_000_000;

/// Explain why an event occurred, why it did not, where a value came from, or what became of an entity
#[derive(Args)]
#[command(
    after_help = "Examples:\n  dmod why programs/bank.dmod 'leaves(2, _)'\n  dmod why programs/bank.dmod 'value(line)' --at 12\n  dmod why programs/clinic.dmod patient:7"
)]
pub struct Why {
    /// The program
    file: PathBuf,
    /// A pattern of an event, a parameter as `value(P)`, or an entity such as `customer:7`
    event: String,
    /// Look at the history up to this time
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    at: Option<String>,
    /// Explain by the core rules, those of libraries and translators included, with every digit
    #[arg(long)]
    full: bool,
    #[command(flatten)]
    frame: FrameArgs,
}

impl Why {
    pub fn execute(self, terminal: &Arc<Terminal>) -> Result<Status> {
        let (program, frame) = self.frame.load(&self.file, terminal)?;
        let (question, at) =
            (program.parse(&self.event)?, self.at.as_ref().map(|time| program.parse(time)).transpose()?);
        let (mut simulation, is_event) =
            (program.simulation(&frame), program.parameter_in(&question).is_none());
        let most = self.frame.max_events.unwrap_or(MAX_EVENTS);
        // An event with a time stamp is settled by the first event after that time.
        let deadline = question
            .args()
            .pop()
            .and_then(|time| f64::try_from(time).ok())
            .filter(|_| is_event && !is_entity(&question));
        let question_or_end = if is_entity(&question) {
            Term::compound("ends", [question.clone(), program.parse("_")?])
        } else {
            question.clone()
        };
        let mut is_settled = false;
        while !is_settled && simulation.len() <= most {
            let next = match &at {
                Some(time) => simulation.step_within(time.clone()),
                None => simulation.step(),
            };
            let next = terminal.warn_of(next, &simulation.take_warnings())?;
            is_settled = next.is_none_or(|event| {
                (is_event && event.matches(&question_or_end))
                    || deadline.is_some_and(|time| event.time() > time)
            });
        }

        let status = explain(&mut simulation, &question, None, self.full, terminal)?;
        terminal.note(format_args!("{}: {}", self.file.display(), summary(&simulation)));
        if !is_settled {
            terminal.note("The run was cut off, in case it is endless. Give --until or --max-events.");
        }
        Ok(if is_settled { status } else { Status::Undecided })
    }
}

fn is_entity(question: &Term) -> bool {
    question.name() == Some(":")
}

pub fn explain(
    simulation: &mut Simulation,
    question: &Term,
    time: Option<&Term>,
    is_full: bool,
    terminal: &Terminal,
) -> Result<Status> {
    let parameter = simulation.program().parameter_in(question);
    let explanation = match &parameter {
        _ if is_full => simulation.why_in_full(question, time)?,
        Some(parameter) => simulation.why_value(parameter, time)?,
        None => simulation.why(question)?,
    };
    if parameter.is_none() && !explanation.occurred {
        terminal.warn(&simulation.program().doubts(question, false))?;
    }
    terminal.line(&explanation)?;
    Ok(explanation.occurred.into())
}
