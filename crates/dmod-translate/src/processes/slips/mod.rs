//! What is valid, but would silently mean something else than it seems to. Each lint keeps quiet unless it is nearly sure.

mod declarations;
mod guards;
mod values;

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Span};

use super::Processes;
use super::calendars::Calendar;

pub(super) const STRAY_STEP: &str = "join steps with commas: a full stop ends the process";

struct Slips<'a> {
    model: &'a Processes,
    clauses: &'a [Clause],
    warnings: Vec<Diagnostic>,
}

impl Slips<'_> {
    fn warn(&mut self, span: Span, message: String, help: impl Into<String>) {
        self.warnings.push(Diagnostic::warning(span, message).with_help(help));
    }
}

pub(super) fn find(model: &Processes, clauses: &[Clause], calendars: &[Calendar]) -> Vec<Diagnostic> {
    let mut slips = Slips { model, clauses, warnings: Vec::new() };
    slips.stray_facts();
    slips.unmatched_heads();
    slips.idle_priorities();
    for calendar in calendars {
        slips.calendar(calendar);
    }
    for process in &model.processes {
        slips.guards(process);
        slips.values(process);
    }
    slips.warnings
}
