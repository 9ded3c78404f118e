//! Why an event has not occurred, in brief: for each rule the attempt that came nearest, and the nearest of those first.

use dmod_history::Failure;
use dmod_logic::is_comparison;
use dmod_state::Cause;
use dmod_syntax::{Number, Term};
use dmod_translate::Formalism;

use super::case::Case;
use super::goals::{call, followed_by};
use super::inquiry::{Inquiry, Reason};

/// So many of a rule's latest predictions, or of its latest causes, are compared.
const MAX_PREDICTIONS: usize = 200;
const MAX_CAUSES: usize = 2000;
/// The most attempts in one answer.
const MAX_ATTEMPTS: usize = 3;

/// How far an attempt got. The nearest is the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    Predicted,
    /// A cause came that has to do with this very event, but the rule's condition failed.
    Tried,
    CauseAbsent,
    /// The same as `Tried`, for a cause that might have led to any such event.
    TriedForAny,
}

impl Inquiry<'_> {
    pub(super) fn brief_obstacles(&mut self, pattern: &Term) -> Result<Vec<Reason>, Failure> {
        let own = match self.formalism() {
            Some(Formalism::Devs(_)) => self.devs_absence(pattern)?,
            Some(Formalism::Machine(machine)) => self.machine_absence(machine, pattern)?,
            Some(Formalism::ActivityDiagram(diagram)) => self.activity_absence(diagram, pattern)?,
            _ => self.unanswered(pattern)?,
        };
        if let Some(reasons) = own {
            return Ok(reasons);
        } else if self.processes().is_some() && pattern.indicator() == Some(("preempted", 3)) {
            return Ok(Vec::from_iter(self.unpreempted(pattern)?));
        } else if self.processes().is_some() {
            return Ok(self.unreached(pattern)?.unwrap_or_default());
        }
        let model = self.model.clone();
        let mut attempts = Vec::new();
        for rule in model.rules.iter().filter(|rule| !model.libraries.contains(&rule.span.source)) {
            for wanted in self.forms_for(rule, pattern) {
                attempts.extend(self.attempt(&Case { rule, wanted }, pattern)?);
            }
        }
        attempts.sort_by_key(|attempt| attempt.0);
        let is_vague = attempts.iter().any(|attempt| attempt.0 == Stage::TriedForAny);
        let mut reasons: Vec<Reason> =
            attempts.into_iter().take(MAX_ATTEMPTS).map(|attempt| attempt.1).collect();
        if let Some(&last) = self.mentions(pattern).last().filter(|_| is_vague) {
            let text =
                format!("the last event about {} is {}", self.term(&pattern.args()[0]), self.event(last));
            reasons.insert(0, Reason::new(text, self.line_of(last)));
        }
        reasons.extend(self.unrequested(pattern)?);
        Ok(reasons)
    }

    /// For an answer of `library(resources)` that was never asked for, why that was.
    fn unrequested(&mut self, pattern: &Term) -> Result<Option<Reason>, Failure> {
        let (request, arity) = match pattern.indicator().filter(|_| self.model.has_queues()) {
            Some(("gets", 4)) => ("requests", 3),
            Some(("took", 5)) => ("takes", 3),
            Some(("stored", 5)) => ("puts", 4),
            Some(("preempted", 4)) => return self.unpreempted(pattern),
            _ => return Ok(None),
        };
        let is_caused = |arity: &usize| {
            let mut effects =
                self.model.rules.iter().flat_map(|rule| rule.possible_effects(self.subject.clauses));
            effects.any(|effect| effect.indicator() == Some((request, *arity)))
        };
        let arity = (arity..=4).find(is_caused).unwrap_or(arity);
        let blanks: Vec<Term> = (2..arity).map(|_| self.names.anonymous()).collect();
        let request = Term::app(request, pattern.args()[..2].iter().cloned().chain(blanks));
        if self.occurrences(&request).next().is_some() {
            return Ok(None);
        }
        Ok(Some(
            Reason::plain(format!("{} has not occurred", self.term(&request)))
                .because(self.obstacles(&request)?),
        ))
    }

    pub(super) fn unpreempted(&mut self, pattern: &Term) -> Result<Option<Reason>, Failure> {
        let ledger = self.ledger();
        let [who, resource] = [&pattern.args()[0], &pattern.args()[1]];
        let held = ledger.holdings.iter().rfind(|own| {
            who.may_match(&ledger.parties[own.party].name)
                && resource.may_match(&ledger.stations[own.station])
        });
        let Some(held) = held else {
            let blanks: Vec<Term> = (2..pattern.args().len()).map(|_| self.names.anonymous()).collect();
            let gets = Term::app("gets", [who.clone(), resource.clone()].into_iter().chain(blanks));
            return Ok(Some(
                Reason::plain(format!("{} has not occurred", self.term(&gets)))
                    .because(self.obstacles(&gets)?),
            ));
        };
        let station = &ledger.stations[held.station];
        let priority = &ledger.waits[held.wait].priority;
        let rival = ledger.waits.iter().find(|wait| {
            wait.stations.contains(&held.station)
                && wait.priority.compare(priority).is_some_and(|order| order.is_lt())
                && wait.to.is_none_or(|to| to > held.from && !self.duration(wait.from, wait.to).is_zero())
                && held.to.is_none_or(|to| wait.from < to)
        });
        let ground = match rival {
            _ if !self.holds(&[call("preemptive", &[station])])? => {
                format!("{} is not preemptive", self.term(station))
            }
            Some(rival) => format!(
                "{} was more urgent, but could not have all that it needed from less urgent holders that were in a wait",
                self.name_of(rival.party)
            ),
            None => {
                format!("nobody more urgent than its priority {} had to wait for it", self.number(priority))
            }
        };
        let [from, to] = [self.time(held.from), self.number(&self.time_or_end(held.to))];
        Ok(Some(Reason::plain(format!(
            "{} held {} from {from} to {to}, and {ground}",
            self.name_of(held.party),
            self.term(station)
        ))))
    }

    /// The events that share a pattern's first argument, if it gives one.
    fn mentions(&self, pattern: &Term) -> Vec<usize> {
        let [subject, _, ..] = pattern.args() else { return Vec::new() };
        let is_about = |&position: &usize| matches!(self.model.shown(&self.run.event(position)).args(), [own, _, ..] if own == subject);
        (0..self.run.len()).filter(|_| subject.is_ground()).filter(is_about).collect()
    }

    fn attempt(&mut self, case: &Case<'_>, pattern: &Term) -> Result<Option<(Stage, Reason)>, Failure> {
        let mut nearest: Option<(f64, Term)> = None;
        for found in self.predictions(case, MAX_PREDICTIONS)? {
            let margin = self.margin(case, &found)?;
            if nearest.as_ref().is_none_or(|nearest| margin < nearest.0) {
                nearest = Some((margin, found));
            }
        }
        if let Some((_, found)) = nearest {
            return Ok(Some((Stage::Predicted, self.fate(case, &found)?)));
        }
        let mut causes = self.causes(case, MAX_CAUSES)?;
        let mentions = self.mentions(pattern);
        let is_specific = mentions.is_empty() || causes.len() <= mentions.len();
        if let (false, Some(first), Some(last)) = (is_specific, mentions.first(), mentions.last()) {
            causes = self.causes_before(case, last + 1, MAX_CAUSES)?;
            causes.retain(|cause| cause >= first);
            if causes.is_empty() {
                let text = format!("no {} came while it was about", self.shown(case.rule.cause_pattern()));
                return Ok(Some((Stage::TriedForAny, Reason::new(text, case.rule.span))));
            }
        }
        self.keep_timely(case, &mut causes);
        let mut nearest: Option<((usize, f64), usize)> = None;
        for cause in causes {
            let progress = self.progress(case, cause)?;
            if nearest.is_none_or(|nearest| progress > nearest.0) {
                nearest = Some((progress, cause));
            }
        }
        match nearest {
            Some((_, cause)) => {
                let reason = self.failed_condition(case, cause, &case.narrow_aim())?;
                Ok(Some((if is_specific { Stage::Tried } else { Stage::TriedForAny }, reason)))
            }
            None => Ok(self.absent_cause(case)?.map(|reason| (Stage::CauseAbsent, reason))),
        }
    }

    /// If the event is asked for at a time, keeps the causes that come nearest to it after the rule's usual delay.
    fn keep_timely(&self, case: &Case<'_>, causes: &mut Vec<usize>) {
        let Some(wanted) = case.wanted.time_stamp().map(Number::to_f64) else { return };
        let delay = (0..self.run.len()).rev().find_map(|effect| match self.run.cause(effect) {
            Cause::Rule { position, rule } if std::ptr::eq(&self.model.rules[rule as usize], case.rule) => {
                Some(self.duration(position, Some(effect)).to_f64())
            }
            _ => None,
        });
        let miss = |&cause: &usize| (self.run.time(cause).to_f64() + delay.unwrap_or(0.0) - wanted).abs();
        let least = causes.iter().map(miss).fold(f64::INFINITY, f64::min);
        causes.retain(|cause| miss(cause) <= least);
    }

    /// How long before its time a prediction was falsified, or else how far that is from the time that was asked for.
    fn margin(&mut self, case: &Case<'_>, found: &Term) -> Result<f64, Failure> {
        let Some(time) = found.args()[2].as_number() else { return Ok(f64::INFINITY) };
        let end = match self.end_of(case, found)? {
            Some(falsifier) => self.run.time(falsifier),
            None => self.time_or_end(None),
        };
        Ok((time.to_f64() - end.to_f64()).abs())
    }

    /// How many goals of a rule hold after a cause. If the next is a comparison, also how near its sides are, as a negative number.
    fn progress(&mut self, case: &Case<'_>, cause: usize) -> Result<(usize, f64), Failure> {
        let mut known = followed_by(&case.caused_at(&Term::count(cause)), &case.narrow_aim());
        for (passed, goal) in case.rule.prediction.iter().enumerate() {
            known.push(goal.clone());
            if self.holds(&known)? {
                continue;
            }
            known.pop();
            let Some((_, [a, b])) = goal.parts().filter(|parts| is_comparison(parts.0)) else {
                return Ok((passed, 0.0));
            };
            let gap = self.names.anonymous();
            known.push(call("is", &[&gap, &call("abs", &[&call("-", &[a, b])])]));
            let gap = self.solutions(&gap, &known, 1)?.pop();
            return Ok((passed, -gap.as_ref().and_then(Term::as_number).map_or(0.0, Number::to_f64)));
        }
        Ok((case.rule.prediction.len(), 0.0))
    }
}
