//! Why an event occurred.

use dmod_history::Failure;
use dmod_state::{Cause, ParameterId, Reach};
use dmod_syntax::{Span, Term};

use super::case::Case;
use super::goals::followed_by;
use super::inquiry::{Inquiry, Reason};

/// A longer chain is shown without its middle.
const NEAREST: usize = 9;
const EARLIEST: usize = 3;
/// For the events behind the one that was asked about, further causes are looked for this far back.
const LOOK_BACK: usize = 20_000;
const MAX_VALUES: usize = 8;
const MAX_BRIEF_VALUES: usize = 3;
const MAX_CAUSES: usize = 8;

/// Parameters, each with the length of the history in which it was read.
type Readings = Vec<(ParameterId, usize)>;

impl Inquiry<'_> {
    /// The event at a position, its cause, the cause of that, and so on.
    pub(super) fn full_chain(&mut self, target: usize) -> Result<Vec<Reason>, Failure> {
        let chain: Vec<usize> =
            std::iter::successors(Some(target), |&position| self.run.cause(position).position()).collect();
        let hidden = chain.len().saturating_sub(NEAREST + EARLIEST);
        let mut reasons = Vec::new();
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

    /// Further causes are looked for from a position on.
    pub(super) fn link(&mut self, position: usize, look_from: usize) -> Result<Reason, Failure> {
        let cause = self.run.cause(position);
        let model = self.model.clone();
        let origin = self.origin(cause);
        let mut reason = Reason::new(format!("{} {}", self.event(position), origin.text), origin.span);
        if let Some(reads) = self.reads(cause, position)? {
            reason.because = self.values_read(cause, position, reads)?;
        }
        let event = self.run.event(position);
        let mut others = 0;
        let name = event.indicator();
        let may_yield: Vec<bool> = model
            .rules
            .iter()
            .map(|rule| rule.effect_pattern().indicator().is_none_or(|own| Some(own) == name))
            .collect();
        for earlier in look_from..position {
            let rules: Vec<usize> = self
                .run
                .rules_for(earlier)
                .iter()
                .copied()
                .filter(|&rule| may_yield[rule] && (!self.is_brief || self.is_own(model.rules[rule].span)))
                .collect();
            for rule in rules {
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
        if others > MAX_CAUSES {
            reason
                .because
                .push(Reason::new(format!("it has {} more causes", others - MAX_CAUSES), Span::NONE));
        }
        Ok(reason)
    }

    /// The values that a rule read in causing the event at `target`, given all that it read on the way.
    fn values_read(&mut self, cause: Cause, target: usize, all: Readings) -> Result<Vec<Reason>, Failure> {
        let reads = self.aimed_reads(cause, target)?.unwrap_or(all);
        Ok(self.describe_reads(reads))
    }

    /// What a rule reads until it yields the event at `target`. Nothing if it does not cause it.
    pub(super) fn reads(&mut self, cause: Cause, target: usize) -> Result<Option<Readings>, Failure> {
        self.run.track_reads(Reach::Past);
        let yields = self.run.connects(cause, target);
        let reads = self.run.take_reads().parameters.into_vec();
        match yields {
            Ok(true) => Ok(Some(reads)),
            Err(error) if !error.is_catchable() => Err(self.run.failure(&error)),
            _ => Ok(None),
        }
    }

    /// What the rule reads when it is given its effect, and so does not try its other solutions.
    fn aimed_reads(&mut self, cause: Cause, target: usize) -> Result<Option<Readings>, Failure> {
        let (model, Cause::Rule { position, rule }) = (self.model.clone(), cause) else { return Ok(None) };
        let case = Case { rule: &model.rules[rule as usize], wanted: self.run.event(target) };
        let known = followed_by(
            &case.caused_at(&Term::count(position)),
            &[case.since(position, target), case.aims()],
        );
        self.run.track_reads(Reach::Past);
        let holds =
            self.holds(&[&known[..], &case.rule.prediction, &case.rule.test, &[case.fits()]].concat());
        let reads = self.run.take_reads().parameters.into_vec();
        Ok(holds?.then_some(reads))
    }

    pub(super) fn describe_reads(&self, reads: Readings) -> Vec<Reason> {
        let mut reasons: Vec<Reason> = Vec::new();
        for (id, length) in reads {
            let Some((value, setter)) = self.run.value_of(id, length) else { continue };
            let name = self.run.parameter_name(id);
            let found = self.value(&name, &value, setter);
            let text = format!(
                "{} read {}",
                if self.is_brief && self.model.entities { "it" } else { "the rule" },
                found.text
            );
            if self.shown_parameter(&name).is_some() && reasons.iter().all(|reason| reason.text != text) {
                reasons.push(Reason::new(text, found.span));
            }
            if reasons.len() == if self.is_brief { MAX_BRIEF_VALUES } else { MAX_VALUES } {
                break;
            }
        }
        reasons
    }
}
