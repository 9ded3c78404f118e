//! The entities that a run ends without. Whatever they would have recorded is missing from the measures, so a system that has
//! jammed can look like the best of all.

use dmod_history::{Run, Topic, Warning};
use dmod_logic::Cell;
use dmod_syntax::{Diagnostic, Name, Span};

/// Fewer than so many, or than one in so many, are just those that happen to be under way.
const MIN_COUNT: u64 = 20;
const ONE_IN: u64 = 5;

/// For each process, its name and how many of its entities have started and ended.
#[derive(Default)]
pub(crate) struct Backlog(Vec<(Cell, [u64; 2])>);

impl Backlog {
    #[inline(always)]
    pub fn count(&mut self, process: Cell, has_ended: bool) {
        match self.0.iter_mut().find(|own| own.0 == process) {
            Some((_, counts)) => counts[usize::from(has_ended)] += 1,
            None => self.0.push((process, [1, 0])),
        }
    }

    /// Of those processes that are meant to end.
    pub fn warn(&self, ending: &[(Name, Span)], run: &mut Run) {
        for &(process, [started, ended]) in &self.0 {
            let left = started.saturating_sub(ended);
            if left < MIN_COUNT || left * ONE_IN < started {
                continue;
            }
            let name = run.term(run.heap().node(process));
            let Some(index) = ending.iter().position(|own| Some(own.0.as_str()) == name.as_atom()) else {
                continue;
            };
            let message = format!("{left} of the {started} `{name}` entities had not ended when the run did");
            let help = "the measures leave out whatever those had yet to do, and may look far too good; `dmod why` tells what one waits for";
            let diagnostic = Diagnostic::warning(ending[index].1, message).with_help(help);
            run.warn(Some(Warning { topic: Topic::Backlog(index), diagnostic }));
        }
    }
}
