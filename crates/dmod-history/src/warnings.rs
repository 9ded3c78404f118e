//! What a run warns of: events that a model seems to mean, and that do not occur as it says.

use dmod_logic::Cell;
use dmod_model::{Model, Quantity};
use dmod_state::{Cause, State, same_but_for_time, time_at, time_of};
use dmod_syntax::{Diagnostic, Span, Term};

use crate::diagnostic::{Topic, Warning};
use crate::frame::Outside;
use crate::history::History;

/// After this many warnings about input rows, the rest go unmentioned.
const MAX_ROW_WARNINGS: usize = 10;
const OPERATIONS_APART: &str = "give each its own `Who`, as in `job:1` and `job:2`, or `again(Who)` for a second visit; \
    for `resizes`, count the changes in a parameter and resize to that";

impl History {
    fn warn(&mut self, topic: Topic, describe: impl FnOnce(&History) -> Diagnostic) {
        if self.warnings.raised.insert(topic) {
            let diagnostic = describe(self);
            self.warnings.fresh.push(Warning { topic, diagnostic });
        }
    }

    fn shown(&self, model: &Model, event: Cell) -> Term {
        model.shown(&self.machine.term(event).with_blanks())
    }

    fn shown_at(&self, model: &Model, position: usize) -> String {
        self.shown(model, self.machine.heap.tape.get(position)).abridged()
    }

    #[cold]
    pub fn warn_if_backward(&mut self, model: &Model, effect: Cell, time: &Quantity, cause: Cause) {
        let (tape, Cause::Rule { position, rule }) = (&self.machine.heap.tape, cause) else { return };
        if position < tape.first() || *time >= time_at(position, &self.machine.heap) {
            return;
        }
        self.warn(Topic::Backward(rule as usize), |history| {
            let effect = history.shown(model, effect).abridged();
            let cause = history.shown_at(model, position);
            let message = format!("`{effect}` is dated before its cause `{cause}`, so it never occurs");
            Diagnostic::warning(model.rules[rule as usize].span, message)
        });
    }

    /// Call this after solving a rule, to warn if `missing_time/1` was called meanwhile.
    #[inline]
    pub fn warn_if_time_is_missing(&mut self, model: &Model, rule: usize, position: usize) {
        if let Some(call) = State::of(&mut self.machine).0.missing_time.take() {
            self.warn_of_missing_time(model, &call, rule, position);
        }
    }

    #[cold]
    fn warn_of_missing_time(&mut self, model: &Model, call: &Term, rule: usize, position: usize) {
        self.warn(Topic::NoTime(rule), |history| {
            let mut message = format!("`{}` has no solution, so the effect has no time", call.abridged());
            if position >= history.machine.heap.tape.first() {
                message += &format!(", after `{}`", history.shown_at(model, position));
            }
            Diagnostic::warning(model.rules[rule].span, message).with_help(
                "the effect never occurs; if that is meant, ask for the value in a condition instead",
            )
        });
    }

    /// Call this when the latest event has moved the clock to `inf`.
    #[cold]
    pub fn warn_of_infinite_time(&mut self, model: &Model, cause: Cause) {
        self.warn(Topic::Infinite(cause.rule()), |history| {
            let span = cause.rule().map_or(Span::NONE, |rule| model.rules[rule].span);
            Diagnostic::warning(
                span,
                format!("`{}` occurs at time `inf`", history.shown_at(model, history.len() - 1)),
            )
            .with_help("if it should never occur, add a condition that its time is below `inf`")
        });
    }

    /// Takes note of a prediction that cannot occur, because it has already or because its time has passed.
    #[inline]
    pub fn pass_over(&mut self, model: &Model, event: Cell, time: &Quantity, cause: Cause) {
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
    fn warn_of_repeat(&mut self, model: &Model, event: Cell, rule: usize, position: usize) {
        let heap = &self.machine.heap;
        let span = model.rules[rule].span;
        let is_own_cause = position >= self.log.instant.start
            && Quantity::of(&time_of(event, heap)) == self.log.now
            && same_but_for_time(event, heap.tape.get(position), heap);
        if is_own_cause {
            // A rule for every event is set off by its own effect too, and counts on that ending there.
            if !model.rules[rule].cause_pattern().is_var() {
                self.warn(Topic::OwnCause(rule), |history| {
                    let event = history.shown(model, event).abridged();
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
            let Some(accumulator) = model.accumulators.iter().find(|own| own.event.may_match(&event)) else {
                return;
            };
            self.warn(Topic::Merged(rule), |_| {
                let event = event.abridged();
                let Some(parameter) = &accumulator.parameter else {
                    let message =
                        format!("`{event}` is caused twice but occurs once, so one operation is lost");
                    return Diagnostic::warning(span, message).with_help(OPERATIONS_APART);
                };
                let parameter = parameter.with_blanks().abridged();
                let message = format!(
                    "`{event}` is caused twice but occurs once, so it adds to `{parameter}` only once"
                );
                Diagnostic::warning(span, message)
                    .with_related(accumulator.span, "it adds here")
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
        self.warn(Topic::Row(row), |history| {
            let Outside { event, origin, .. } = &history.frame.outside[row];
            let place = origin.as_ref().map_or(String::new(), |(file, line)| format!("{file}:{line}: "));
            let fault = if *time < history.log.now {
                "is dated before the initial event, so it never occurs"
            } else {
                "repeats an earlier event, so it occurs only once"
            };
            let is_last = history.warnings.rows == MAX_ROW_WARNINGS;
            Diagnostic::warning(Span::NONE, format!("{place}`{}` {fault}", event.abridged()))
                .with_optional_help(is_last.then(|| "further rows like this go unmentioned".to_owned()))
        });
    }
}
