//! Runs that end while somebody waits for a resource.

use dmod_history::{Run, Topic, Warning};
use dmod_queues::Queues;
use dmod_syntax::{Diagnostic, Span};

/// Call this when nothing more can occur. A server that waits for its next item is no cause for alarm.
pub fn warning_of_deadlock(run: &Run) -> Option<Warning> {
    let waiting = run.mechanism::<Queues>()?.waiting();
    let first = waiting.iter().find(|own| own.is_for_units)?;
    let [who, station] =
        [first.who, first.stations.first()?.0].map(|name| run.term(run.heap().node(name)).abridged());
    let time = crate::shortened(&dmod_syntax::Term::number(run.now()?));
    let message = format!("nothing can occur after time {time}, though `{who}` still waits for `{station}`");
    let diagnostic = Diagnostic::warning(Span::NONE, message).with_help("`dmod why` tells who holds it");
    Some(Warning { topic: Topic::Deadlock, diagnostic })
}
