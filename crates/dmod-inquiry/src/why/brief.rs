//! The causes of an event in the model's terms. The chain keeps to one party, and steps that repeat are one line.

use dmod_history::Failure;
use dmod_model::forbidden_event;
use dmod_state::Cause;
use dmod_syntax::{Span, Term};
use dmod_translate::Formalism;

use super::case::Case;
use super::inquiry::{Inquiry, Reason};
use super::wording::listed;

/// A chain of more lines than this is shown without its middle.
const MAX_LINKS: usize = 8;
/// The most steps that are recognised as one round.
const MAX_PERIOD: usize = 6;

impl Inquiry<'_> {
    pub(super) fn brief_chain(&mut self, target: usize) -> Result<Vec<Reason>, Failure> {
        let chain: Vec<usize> =
            std::iter::successors(Some(target), |&position| self.forerunner(position)).collect();
        let mut reasons = Vec::new();
        let mut next = 0;
        while next < chain.len() {
            let rest = &chain[next..];
            let (period, repeated) = self.repetition(rest);
            if reasons.len() >= MAX_LINKS && rest.len() > 2 {
                let text = format!(
                    "... {} more events, back to {}",
                    rest.len() - 1,
                    self.event(rest[rest.len() - 1])
                );
                reasons.push(Reason::plain(text));
                break;
            }
            // A round is shown once, unless it is of one step that the line before has led to.
            let shown = if period == 1 && repeated > 1 && next > 0 { 0 } else { period };
            for &position in &rest[..shown] {
                reasons.push(self.brief_link(position, position == target)?);
            }
            if repeated > shown {
                reasons.push(self.rounds(&rest[shown..=repeated], period));
            }
            next += repeated;
        }
        Ok(reasons)
    }

    /// The event that the chain goes on with. After a wait that is the party's own request, and not another's release.
    fn forerunner(&self, position: usize) -> Option<usize> {
        let ledger = self.ledger();
        match ledger.wait_ended_by(position).map(|wait| &ledger.waits[wait]) {
            Some(wait) if wait.is_served => Some(wait.from),
            _ if self.model.entities => self.step_before(position),
            _ => self.run.cause(position).position(),
        }
    }

    /// The length of the round that a chain starts with, and how many of its links go in such rounds. If it has fewer than three
    /// of any, both are 1.
    fn repetition(&self, chain: &[usize]) -> (usize, usize) {
        let kind = |position: usize| (self.run.name(position), self.run.cause(position).rule());
        for period in 1..=MAX_PERIOD.min(chain.len() / 3) {
            let links = &chain[..chain.len() - 1];
            let alike =
                links.iter().zip(&links[period..]).take_while(|(a, b)| kind(**a) == kind(**b)).count();
            if alike >= 2 * period {
                return (period, (alike + period) / period * period);
            }
        }
        (1, 1)
    }

    /// `chain` ends with the event that the rounds start from.
    fn rounds(&self, chain: &[usize], period: usize) -> Reason {
        let [first, last] = [chain[0], chain[chain.len() - 1]].map(|position| self.event(position));
        let count = (chain.len() - 1) / period;
        let mut names: Vec<String> =
            chain[..period].iter().rev().map(|&position| self.run.name(position).to_owned()).collect();
        names.dedup();
        if period > 1 {
            return Reason::plain(format!(
                "{first} comes of {count} more rounds of {}, from {last}",
                listed(names)
            ));
        }
        let span = self.step_of(chain[0]).unwrap_or(self.origin(self.run.cause(chain[0])).span);
        Reason::new(
            format!(
                "{first} is the last of {count} `{}` in a row, each the cause of the next, from {last}",
                names[0]
            ),
            span,
        )
    }

    fn brief_link(&mut self, position: usize, is_asked: bool) -> Result<Reason, Failure> {
        let ledger = self.ledger();
        let ended = ledger.wait_ended_by(position);
        if let Some(wait) = ended.filter(|&wait| ledger.waits[wait].is_served) {
            return self.answer(wait, position);
        }
        let own = match self.formalism() {
            Some(Formalism::Devs(_)) => self.devs_link(position)?,
            Some(Formalism::Machine(machine)) => self.machine_link(machine, position)?,
            Some(Formalism::ActivityDiagram(diagram)) => self.activity_link(diagram, position)?,
            _ if self.model.entities => Some(self.step_link(position)?),
            _ => None,
        };
        let has_rivals = is_asked && self.formalism().is_none();
        let mut reason = match own {
            Some(reason) => reason,
            None => self.link(position, if has_rivals { 0 } else { position })?,
        };
        if let Some(wait) = ended {
            reason.because.insert(0, self.wait(wait)?);
        } else if let Some(loss) = self.loss(position) {
            reason = Reason { span: Span::NONE, ..reason }.because(vec![loss]);
        } else if is_asked && !self.model.entities {
            reason.because.extend(self.absent_falsifiers(position)?);
        }
        Ok(reason)
    }

    /// For an event that another could have prevented, why that one did not come.
    fn absent_falsifiers(&mut self, position: usize) -> Result<Vec<Reason>, Failure> {
        let model = self.model.clone();
        let Cause::Rule { position: cause, rule } = self.run.cause(position) else { return Ok(Vec::new()) };
        let case = Case { rule: &model.rules[rule as usize], wanted: self.run.event(position) };
        let known =
            [case.caused_at(&Term::count(cause)), case.rule.prediction.clone(), vec![case.fits()]].concat();
        let mut reasons = Vec::new();
        for goal in &case.rule.test {
            let Some(event) = forbidden_event(goal, &case.rule.since).filter(|_| self.is_own(goal.span))
            else {
                continue;
            };
            let Some(event) = self.instance(event, &known)? else { continue };
            let event =
                model.shown(&event).rewrite(&mut |inner| inner.is_var().then(|| self.names.anonymous()));
            let has_occurred = self.occurrences(&event).next().is_some();
            let reason = Reason::new(format!("no {} came in between", self.term(&event)), goal.span);
            reasons.push(reason.because(if has_occurred { Vec::new() } else { self.obstacles(&event)? }));
        }
        Ok(reasons)
    }
}
