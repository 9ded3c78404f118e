//! Why an event occurred.

use dmod_logic::Error;
use dmod_syntax::{Span, Term};

use super::case::Case;
use super::goals::followed_by;
use super::{Inquiry, Reason};
use crate::builtins::world;
use crate::instant::same_but_for_time;
use crate::parameters::ParameterId;
use crate::quantity::Quantity;
use crate::{Cause, Failure};

/// A longer chain is shown without its middle.
const NEAREST: usize = 9;
const EARLIEST: usize = 3;
/// For the events behind the one that was asked about, further causes are looked for this far back.
const LOOK_BACK: usize = 20_000;
const MAX_VALUES: usize = 8;
const MAX_CAUSES: usize = 8;

/// Parameters, each with the length of the history in which it was read.
type Reads = Vec<(ParameterId, usize)>;

impl Inquiry<'_> {
    /// The event at a position, its cause, the cause of that, and so on.
    pub(super) fn chain(&mut self, target: usize) -> Result<Vec<Reason>, Failure> {
        let chain: Vec<usize> =
            std::iter::successors(Some(target), |&position| self.simulation.cause(position).position())
                .collect();
        let (hidden, mut reasons) = (chain.len().saturating_sub(NEAREST + EARLIEST), Vec::new());
        for (index, &position) in chain.iter().enumerate() {
            if hidden <= 1 || !(NEAREST..NEAREST + hidden).contains(&index) {
                reasons.push(
                    self.link(position, if index == 0 { 0 } else { position.saturating_sub(LOOK_BACK) })?,
                );
            } else if index == NEAREST {
                reasons.push(Reason::new(format!("... {hidden} more events ..."), Span::NONE));
            }
        }
        Ok(reasons)
    }

    fn link(&mut self, position: usize, look_from: usize) -> Result<Reason, Failure> {
        let (cause, model) = (self.simulation.cause(position), self.model.clone());
        let origin = self.origin(cause);
        let mut reason = Reason::new(format!("{} {}", self.event(position), origin.text), origin.span);
        if let Some(reads) = self.reads(cause, position)? {
            reason.because = self.values_read(cause, position, reads)?;
        }
        let (event, mut others) = (self.simulation.event(position), 0);
        let name = event.indicator();
        let may_yield: Vec<bool> = model
            .rules
            .iter()
            .map(|rule| rule.effect_pattern().indicator().is_none_or(|own| Some(own) == name))
            .collect();
        for earlier in look_from..position {
            let kind = model.handlers.kind_of(self.simulation.state.run.machine.heap.tape.get(earlier));
            for &rule in model.handlers[kind].rules.iter().filter(|&&rule| may_yield[rule]) {
                let other = Cause::Rule { position: earlier, rule: rule as u32 };
                if other != cause
                    && let Some(reads) = self.reads(other, position)?
                {
                    others += 1;
                    if others <= MAX_CAUSES {
                        let text = format!("it is also caused by {}", self.event(earlier));
                        let values = self.values_read(other, position, reads)?;
                        reason.because.push(Reason::new(text, model.rules[rule].span).because(values));
                    }
                }
            }
        }
        reason.because.extend(
            (others > MAX_CAUSES)
                .then(|| Reason::new(format!("it has {} more causes", others - MAX_CAUSES), Span::NONE)),
        );
        Ok(reason)
    }

    /// The values that a rule read in causing the event at `target`, given all that it read on the way.
    fn values_read(&mut self, cause: Cause, target: usize, all: Reads) -> Result<Vec<Reason>, Failure> {
        let reads = self.aimed_reads(cause, target)?.unwrap_or(all);
        Ok(self.describe_reads(reads))
    }

    /// What a rule reads until it yields the event at `target`. Nothing if it does not cause it.
    fn reads(&mut self, cause: Cause, target: usize) -> Result<Option<Reads>, Failure> {
        self.simulation.state.run.track_reads(true);
        let scope = self.simulation.machine().open();
        let yields = self.yields(cause, target);
        self.simulation.machine().close(scope);
        let reads = self.simulation.state.run.take_reads().1.parameters;
        match yields {
            Ok(true) => Ok(Some(reads)),
            Err(error) if !error.is_catchable() => Err(self.simulation.failure(&error)),
            _ => Ok(None),
        }
    }

    /// What the rule reads when it is given its effect, and so does not try its other solutions.
    fn aimed_reads(&mut self, cause: Cause, target: usize) -> Result<Option<Reads>, Failure> {
        let (model, Cause::Rule { position, rule }) = (self.model.clone(), cause) else { return Ok(None) };
        let case = Case { rule: &model.rules[rule as usize], wanted: self.simulation.event(target) };
        let known = followed_by(
            &case.caused_at(&Term::count(position)),
            &[case.since(position, target), case.aims()],
        );
        self.simulation.state.run.track_reads(true);
        let holds =
            self.holds(&[&known[..], &case.rule.prediction, &case.rule.test, &[case.fits()]].concat());
        let reads = self.simulation.state.run.take_reads().1.parameters;
        Ok(holds?.then_some(reads))
    }

    fn yields(&mut self, cause: Cause, target: usize) -> Result<bool, Error> {
        let (run, Cause::Rule { position, rule }) = (&mut self.simulation.state.run, cause) else {
            return Ok(false);
        };
        let heap = &mut run.machine.heap;
        let split = [heap.load_entry(position), heap.view(0..position), heap.view(position + 1..target)];
        let mut solved = run.machine.first(self.model.compiled_rules[rule as usize].whole, &split)?;
        while solved {
            let (candidate, tape) = (run.candidate(run.machine.result(0), cause)?, &run.machine.heap.tape);
            if candidate.is_some_and(|found| {
                found.time == Quantity::of_event(tape.get(target))
                    && same_but_for_time(found.event.packed(), tape.get(target), tape)
            }) {
                return Ok(true);
            }
            solved = run.machine.again()?;
        }
        Ok(false)
    }

    fn describe_reads(&mut self, reads: Reads) -> Vec<Reason> {
        let mut reasons: Vec<Reason> = Vec::new();
        for (id, length) in reads {
            let timeline = &world(self.simulation.machine()).0.parameters[id];
            let (name, setter) =
                (timeline.name().clone(), timeline.change_within(length).map(|version| version.0));
            let (Some(value), name) = (timeline.value_within(length).cloned(), self.simulation.term(&name))
            else {
                continue;
            };
            let found = self.value(&name, &self.simulation.term(&value), setter);
            let text = format!("the rule read {}", found.text);
            if self.model.shown_parameter(&name).is_some() && reasons.iter().all(|reason| reason.text != text)
            {
                reasons.push(Reason::new(text, found.span));
            }
            if reasons.len() == MAX_VALUES {
                break;
            }
        }
        reasons
    }
}
