//! The goals that put a rule in the place of one cause, and ask it for one effect.

use dmod_model::Rule;
use dmod_syntax::Term;

use super::goals::call;

/// A rule, and the event that it is asked to cause, with a place for any serial number.
pub(super) struct Case<'r> {
    pub rule: &'r Rule,
    pub wanted: Term,
}

impl Case<'_> {
    /// The goals that take the event at a position as the cause.
    pub fn caused_at(&self, position: &Term) -> Vec<Term> {
        vec![
            call("$event", &[position, &self.rule.cause]),
            call("$events", &[&Term::count(0), position, &self.rule.past]),
        ]
    }

    /// The goals that take each event before `end` as the cause, latest first.
    pub fn each_cause(&self, end: usize, position: &Term) -> Vec<Term> {
        [vec![call("$latest_first", &[&Term::count(end), position])], self.caused_at(position)].concat()
    }

    pub fn since(&self, position: usize, length: usize) -> Term {
        call("$events", &[&Term::count(position + 1), &Term::count(length), &self.rule.since])
    }

    pub fn fits(&self) -> Term {
        call("$fits", &[&self.rule.effect, &self.wanted])
    }

    /// Gives the effect the wanted arguments, time aside.
    pub fn aims(&self) -> Term {
        call("$aims", &[&self.rule.effect, &self.wanted])
    }

    /// As `aims`, but an event that has only its time stamp to tell it by gets that too.
    pub fn narrow_aim(&self) -> Vec<Term> {
        let is_time_alone = matches!(self.rule.effect.args(), [time] if time.is_var() && !self.rule.cause.mentions(time))
            && !self.rule.prediction.iter().any(|goal| goal.indicator() == Some(("is", 2)));
        vec![if is_time_alone { call("=", &[&self.rule.effect, &self.wanted]) } else { self.aims() }]
    }

    /// The goals that only shape the effect from the cause, made to pass where they lack a value.
    pub fn shaping(&self) -> Vec<Term> {
        let own = self.rule.effect_pattern().args().split_last().map_or(&[][..], |split| split.1);
        let shapes = |goal: &&Term| match goal.parts() {
            Some(("=", [left, _])) => *left == self.rule.cause || *left == self.rule.effect,
            Some(("is", [result, _])) => own.iter().any(|argument| argument.mentions(result)),
            _ => false,
        };
        self.rule.prediction.iter().filter(shapes).map(|goal| guarded(goal, "true")).collect()
    }
}

pub(super) fn guarded(goal: &Term, on_error: &str) -> Term {
    let error = Term::app("error", ["_#formal", "_#context"].map(Term::var));
    Term::app("catch", [goal.clone(), error, Term::atom(on_error)])
}
