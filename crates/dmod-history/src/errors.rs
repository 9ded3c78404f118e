//! The errors of a run, in the model's own terms.

use dmod_logic::{Error, Exception, describe};
use dmod_model::Model;
use dmod_state::Cause;
use dmod_syntax::{Diagnostic, Span, Term, suggestion};
use hashbrown::HashSet;

use crate::diagnostic::Failure;
use crate::history::History;

/// How far back the causes of an endless instant are followed.
const MAX_LOOP: usize = 200;

impl History {
    /// The error for an instant that goes past a limit, which names the events that cause each other.
    #[cold]
    pub fn endless_instant(&self, model: &Model, cause: Cause, is_chain: bool) -> Failure {
        let limits = self.frame.limits;
        let now = self.now();
        let tape = &self.machine.heap.tape;
        let error = match is_chain {
            true => over_limit(
                limits.chain,
                &format!("causes in a row with no time passing, at time {now}"),
                "--max-chain",
            ),
            false => {
                over_limit(limits.instant, &format!("events in one instant, at time {now}"), "--max-instant")
            }
        };
        let in_instant = |cause: Cause| {
            cause.position().filter(|&position| position >= self.log.instant.start.max(tape.first()))
        };
        let mut seen = HashSet::new();
        let causes =
            std::iter::successors(in_instant(cause), |&position| in_instant(self.log.cause(tape, position)))
                .take(MAX_LOOP);
        // A first argument that is a name says which component or resource an event is about.
        let outline = |event: Term| {
            event.with_args(
                event
                    .args()
                    .first()
                    .filter(|first| {
                        first.as_atom().is_some() || (model.serial_numbers && event.args().len() > 2)
                    })
                    .cloned(),
            )
        };
        let mut cycle: Vec<String> = causes
            .map(|position| outline(self.event_at(position)).abridged())
            .filter(|kind| seen.insert(kind.clone()))
            .collect();
        cycle.reverse();
        let mut failure =
            self.failure(model, &error, cause.rule().map_or(Span::NONE, |rule| model.rules[rule].span), None);
        if let (Failure::Error(error), false) = (&mut failure, cycle.is_empty()) {
            error.help = Some(format!("the loop runs through {}", cycle.join(", ")));
        }
        failure
    }

    /// An error that arose in the clause at `span`, while it handled the event at `position`.
    #[cold]
    pub fn failure(&self, model: &Model, error: &Error, span: Span, position: Option<usize>) -> Failure {
        let (goal, ball) = match self.thrown(error) {
            Ok(thrown) => thrown,
            Err(failure) => return failure,
        };
        let mut message = describe(&ball);
        let tape = &self.machine.heap.tape;
        let position = position.filter(|&position| position >= tape.first());
        let cause = position.map(|position| self.log.cause(tape, position));
        if let Some(position) = position {
            let event = self.event_at(position);
            if model.entity_of(&event).is_some() {
                return self.failure_of_step(model, error, span, &event);
            }
            message += &format!(", after `{}`", model.shown(&event).abridged());
        }
        if let Some(Cause::Outside(index)) = cause
            && let Some((file, line)) = &self.frame.outside[index].origin
        {
            message += &format!(" from {file}:{line}");
        }
        let diagnostic =
            Diagnostic::error(goal.or(span), message).with_optional_help(self.advice(model, &ball));
        // In a library or an included file, the mistake is more likely that of the rule that caused the event.
        let causing = cause.and_then(Cause::rule).map(|rule| model.rules[rule].span);
        if model.libraries.contains(&diagnostic.span.source) {
            let initial = model.initial.filter(|_| cause == Some(Cause::Initial)).map(|(_, span)| span);
            return Diagnostic { span: causing.or(initial).unwrap_or(Span::NONE), ..diagnostic }.into();
        }
        match causing.filter(|causing| causing.is_known() && causing.source != span.source) {
            Some(causing) => diagnostic.with_related(causing, "this rule caused the event"),
            None if span.is_known() && !span.contains(goal.or(span)) => {
                diagnostic.with_related(span, "called from here")
            }
            None => diagnostic,
        }
        .into()
    }

    /// An error that arose in the clause at `span`, and concerns the entity that an event is about.
    #[cold]
    pub fn failure_of_step(&self, model: &Model, error: &Error, span: Span, event: &Term) -> Failure {
        let (goal, ball) = match self.thrown(error) {
            Ok(thrown) => thrown,
            Err(failure) => return failure,
        };
        let entity = model.entity_of(event).map_or(String::new(), |entity| format!(" in `{entity}`"));
        let message = format!("{},{entity} at time {}", describe(&ball), self.now());
        let place = goal.or(span).or(model.step_of(event).unwrap_or(Span::NONE));
        Diagnostic::error(place, message).with_optional_help(self.advice(model, &ball)).into()
    }

    /// The goal that an error came from and its term, unless it is no error of the program's.
    fn thrown(&self, error: &Error) -> Result<(Span, Term), Failure> {
        match *error.exception() {
            Exception::Interrupted => Err(Failure::Interrupted),
            Exception::Halted(status) => Err(Failure::Halted(status)),
            Exception::Console(kind) => Err(Failure::Console(kind)),
            Exception::Thrown(_, goal) => Ok((goal, self.machine.ball(error))),
            Exception::Formal(_) => Ok((Span::NONE, self.machine.ball(error))),
        }
    }

    fn advice(&self, model: &Model, ball: &Term) -> Option<String> {
        let (name, [kind, missing]) =
            ball.args().first()?.parts().filter(|parts| parts.0 != "resource_error").unwrap_or(("", &[]))
        else {
            let limit = self.machine.memory_limit >> 20;
            let is_memory = ball.args()[0] == Term::app("resource_error", [Term::atom("memory")]);
            return is_memory
                .then(|| format!("is a recursion endless, or a number over 20 million digits long? If not, raise --max-memory from {limit} MiB"));
        };
        match (name, kind.as_atom()?, missing.args()) {
            ("existence_error", "parameter", _) => {
                let known = model
                    .parameter_patterns()
                    .filter_map(Term::indicator)
                    .filter(|&known| Some(known) != missing.indicator());
                suggestion(missing.parts()?.0, known.map(|known| known.0))
                    .or(Some("give it one with `initially/2`".to_owned()))
            }
            (_, "procedure" | "evaluable", [name, _]) if name.as_atom()?.starts_with("random") => Some(
                "draw with `sample(Distribution, Key)`, as in `sample(uniform(0, 1), delay(N))`".to_owned(),
            ),
            ("existence_error", "procedure", [name, _]) => model.suggest_predicate(name.as_atom()?),
            _ => None,
        }
    }
}

/// The error for going past one of the [`Limits`](crate::Limits).
#[cold]
pub(crate) fn over_limit(count: usize, what: &str, flag: &str) -> Error {
    Error::system(&format!("over {count} {what} (the limit is set by {flag})"))
}
