//! What a run warns of: events that a model seems to mean, and that do not occur as it says.

use std::fmt;

use dmod_logic::Packed;
use dmod_syntax::{Diagnostic, Span, Term};
use hashbrown::HashSet;

use crate::builtins::world;
use crate::instant::same_but_for_time;
use crate::quantity::Quantity;
use crate::run::Run;
use crate::{Cause, Model, Outside};

/// After this many warnings about input rows, the rest go unmentioned.
const MAX_ROW_WARNINGS: usize = 10;

/// What a warning is about: a rule or an input row, by its index. A run warns of each only once.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Topic {
    Backward(usize),
    NoTime(usize),
    OwnCause(usize),
    Merged(usize),
    Infinite(Option<usize>),
    Row(usize),
}

/// Shards keep this text, to tell which of their warnings are the same.
impl fmt::Display for Topic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Topic::Backward(rule) => write!(out, "backward {rule}"),
            Topic::NoTime(rule) => write!(out, "no time {rule}"),
            Topic::OwnCause(rule) => write!(out, "own cause {rule}"),
            Topic::Merged(rule) => write!(out, "merged {rule}"),
            Topic::Infinite(Some(rule)) => write!(out, "infinite {rule}"),
            Topic::Infinite(None) => write!(out, "infinite"),
            Topic::Row(row) => write!(out, "row {row}"),
        }
    }
}

#[derive(Clone)]
pub struct Warning {
    pub topic: Topic,
    pub diagnostic: Diagnostic,
}

#[derive(Default)]
pub(crate) struct Warnings {
    /// Those that have not been taken yet.
    pub fresh: Vec<Warning>,
    raised: HashSet<Topic>,
    rows: usize,
}

impl Run {
    fn warn(&mut self, topic: Topic, describe: impl FnOnce(&Run) -> Diagnostic) {
        if self.warnings.raised.insert(topic) {
            let diagnostic = describe(self);
            self.warnings.fresh.push(Warning { topic, diagnostic });
        }
    }

    fn shown(&self, model: &Model, event: Packed<'_>) -> Term {
        model.shown(&event.node(&self.machine.heap.tape).to_term(&self.machine.atoms).with_blanks())
    }

    fn shown_at(&self, model: &Model, position: usize) -> String {
        self.shown(model, self.machine.heap.tape.get(position)).abridged()
    }

    #[cold]
    pub fn warn_if_backward(&mut self, model: &Model, effect: Packed<'_>, time: &Quantity, cause: Cause) {
        let (tape, Cause::Rule { position, rule }) = (&self.machine.heap.tape, cause) else { return };
        if position < tape.first() || *time >= Quantity::of_event(tape.get(position)) {
            return;
        }
        self.warn(Topic::Backward(rule as usize), |run| {
            let (effect, cause) = (run.shown(model, effect).abridged(), run.shown_at(model, position));
            let message = format!("`{effect}` is dated before its cause `{cause}`, so it never occurs");
            Diagnostic::warning(model.rules[rule as usize].span, message)
        });
    }

    /// Call this after solving a rule, to warn if `missing_time/1` was called meanwhile.
    #[inline]
    pub fn warn_if_time_is_missing(&mut self, model: &Model, rule: usize, position: usize) {
        if let Some(call) = world(&mut self.machine).0.missing_time.take() {
            self.warn_of_missing_time(model, &call, rule, position);
        }
    }

    #[cold]
    fn warn_of_missing_time(&mut self, model: &Model, call: &Term, rule: usize, position: usize) {
        self.warn(Topic::NoTime(rule), |run| {
            let mut message = format!("`{}` has no solution, so the effect has no time", call.abridged());
            if position >= run.machine.heap.tape.first() {
                message += &format!(", after `{}`", run.shown_at(model, position));
            }
            Diagnostic::warning(model.rules[rule].span, message).with_help(
                "the effect never occurs; if that is meant, ask for the value in a condition instead",
            )
        });
    }

    /// Call this when the latest event has moved the clock to `inf`.
    #[cold]
    pub fn warn_of_infinite_time(&mut self, model: &Model, cause: Cause) {
        self.warn(Topic::Infinite(cause.rule()), |run| {
            let span = cause.rule().map_or(Span::NONE, |rule| model.rules[rule].span);
            Diagnostic::warning(
                span,
                format!("`{}` occurs at time `inf`", run.shown_at(model, run.len() - 1)),
            )
            .with_help("if it should never occur, add a condition that its time is below `inf`")
        });
    }

    /// Takes note of a prediction that cannot occur, because it has already or because its time has passed.
    #[inline]
    pub fn pass_over(&mut self, model: &Model, event: Packed<'_>, time: &Quantity, cause: Cause) {
        match cause {
            Cause::Outside(row) => self.warn_of_row(row, time),
            Cause::Rule { position, rule }
                if model.compiled_rules[rule as usize].minds_repeats && *time >= self.log.now =>
            {
                self.warn_of_repeat(model, event, rule as usize, position);
            }
            _ => {}
        }
    }

    #[cold]
    fn warn_of_repeat(&mut self, model: &Model, event: Packed<'_>, rule: usize, position: usize) {
        let (tape, span) = (&self.machine.heap.tape, model.rules[rule].span);
        let is_own_cause = position >= self.log.instant.start
            && Quantity::of_event(event) == self.log.now
            && same_but_for_time(event, tape.get(position), tape);
        if is_own_cause {
            // A rule for every event is set off by its own effect too, and counts on that ending there.
            if !model.rules[rule].cause_pattern().is_var() {
                self.warn(Topic::OwnCause(rule), |run| {
                    let event = run.shown(model, event).abridged();
                    Diagnostic::warning(
                        span,
                        format!("the effect `{event}` equals its own cause, so it does not occur"),
                    )
                    .with_help(
                        "an event occurs only once: number the events, as in `arrives(N + 1, T + Gap)`",
                    )
                });
            }
        } else if !self.warnings.raised.contains(&Topic::Merged(rule)) {
            let event = self.shown(model, event);
            let Some(addition) = model.additions.iter().find(|own| own.event.may_match(&event)) else {
                return;
            };
            self.warn(Topic::Merged(rule), |_| {
                let (event, parameter) = (event.abridged(), addition.parameter.with_blanks().abridged());
                let message = format!(
                    "`{event}` is caused twice but occurs once, so it adds to `{parameter}` only once"
                );
                Diagnostic::warning(span, message)
                    .with_related(addition.span, "it adds here")
                    .with_help("give the event an argument that tells its occurrences apart")
            });
        }
    }

    #[cold]
    fn warn_of_row(&mut self, row: usize, time: &Quantity) {
        if self.warnings.rows == MAX_ROW_WARNINGS || self.warnings.raised.contains(&Topic::Row(row)) {
            return;
        }
        self.warnings.rows += 1;
        self.warn(Topic::Row(row), |run| {
            let Outside { event, origin, .. } = &run.frame.outside[row];
            let place = origin.as_ref().map_or(String::new(), |(file, line)| format!("{file}:{line}: "));
            let fault = if *time < run.log.now {
                "is dated before the initial event, so it never occurs"
            } else {
                "repeats an earlier event, so it occurs only once"
            };
            let is_last = run.warnings.rows == MAX_ROW_WARNINGS;
            Diagnostic::warning(Span::NONE, format!("{place}`{}` {fault}", event.abridged()))
                .with_optional_help(is_last.then(|| "further rows like this go unmentioned".to_owned()))
        });
    }
}
