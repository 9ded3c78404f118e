//! What became of one entity, and where each stands.

use dmod_history::Failure;
use dmod_logic::Binary;
use dmod_state::Cause;
use dmod_syntax::{Number, Term};

use super::inquiry::{Inquiry, Reason};
use super::wording::listed;
use crate::ledger::{Doing, Ledger, Party, Phase, mark_of};

/// A brief story of more lines than twice this is told without its middle.
const ENDS: usize = 12;

impl Inquiry<'_> {
    /// Whether a question is about an entity, or about a `Who` that no event is named like.
    pub(super) fn names_party(&self, question: &Term) -> bool {
        if self.model.entities {
            return matches!(question.parts(), Some((":", [name, number])) if name.as_atom().is_some() && number.as_i64().is_some());
        }
        let name = question.parts().map(|parts| parts.0);
        let is_event =
            name.is_some() && self.model.event_patterns().any(|own| own.parts().map(|parts| parts.0) == name);
        self.model.has_queues() && !is_event && (name.is_none() || self.ledger().party(question).is_some())
    }

    pub(super) fn story(&mut self, name: &Term) -> Result<(bool, Reason), Failure> {
        let ledger = self.ledger();
        let Some(index) = ledger.party(name) else {
            if !self.model.entities {
                return Ok((false, Reason::plain(format!("{} has asked for nothing", self.term(name)))));
            }
            return Ok((
                false,
                Reason::plain(format!("{} has not started", self.term(name))).because(self.unstarted(name)?),
            ));
        };
        Ok((true, self.story_of(index, true)?))
    }

    /// The story of a party of the ledger, with or without what stood in the way of its waits.
    pub fn story_of(&mut self, index: usize, is_explained: bool) -> Result<Reason, Failure> {
        let ledger = self.ledger();
        let party = &ledger.parties[index];
        let mut lines: Vec<(usize, Option<&Phase>)> = self
            .row_behind(party)
            .into_iter()
            .chain(self.remarkable(party))
            .map(|position| (position, None))
            .collect();
        let is_told = |phase: &&Phase| {
            let is_given_up = matches!(phase.doing, Doing::Queueing(wait) if !ledger.waits[wait].is_served);
            is_given_up || phase.to.is_none() || !self.duration(phase.from, phase.to).is_zero()
        };
        lines.extend(party.phases.iter().filter(is_told).map(|phase| (phase.from, Some(phase))));
        lines.sort_by_key(|line| line.0);
        let mut reasons = Vec::new();
        let longest = self.longest_wait(party).filter(|_| is_explained);
        if let Some((from, wait)) =
            longest.filter(|longest| lines.iter().take_while(|line| line.0 < longest.0).count() > 0)
        {
            let text = format!(
                "its longest wait was {} for {}",
                self.number(&self.duration(from, ledger.waits[wait].to)),
                self.wanted(&ledger.waits[wait])
            );
            reasons.push(Reason::plain(text).because(self.hindrances(wait)?));
        }
        let told = longest.filter(|_| !reasons.is_empty()).map(|longest| longest.0);
        let hidden =
            if self.is_brief && lines.len() > 2 * ENDS + 1 { ENDS..lines.len() - ENDS } else { 0..0 };
        for (place, &(position, phase)) in lines.iter().enumerate() {
            match phase {
                _ if place == hidden.start && !hidden.is_empty() => {
                    reasons.push(Reason::plain(format!("... {} more steps ...", hidden.len())))
                }
                _ if hidden.contains(&place) => {}
                Some(phase) => reasons.push(self.phase(
                    index,
                    phase,
                    is_explained && told != Some(position) && hidden.is_empty(),
                )?),
                None => reasons.push(Reason::new(self.event(position), self.line_of(position))),
            }
        }
        Ok(self.tidied(Reason::plain(self.summary(index)).because(reasons)))
    }

    /// The row of input that has started an entity, which is what its user knows it by.
    pub(super) fn row_behind(&self, party: &Party) -> Option<usize> {
        let cause = self.run.position_of(self.run.cause(party.events[0])).filter(|_| self.model.entities)?;
        matches!(self.run.cause(cause), Cause::Outside(_)).then_some(cause)
    }

    /// The events that its phases do not show.
    fn remarkable(&self, party: &Party) -> impl Iterator<Item = usize> {
        party.events.iter().copied().filter(|&position| {
            let is_emitted =
                mark_of(&self.run.event(position)).is_some_and(|mark| mark.indicator() == Some(("emits", 5)));
            is_emitted
                || matches!(
                    self.run.name(position),
                    "records" | "assigns" | "spawns" | "interrupted" | "preempted"
                )
        })
    }

    /// Where it starts, and its index.
    fn longest_wait(&self, party: &Party) -> Option<(usize, usize)> {
        let waits = party.phases.iter().filter_map(|phase| match phase.doing {
            Doing::Queueing(wait) => Some((self.duration(phase.from, phase.to).to_f64(), phase.from, wait)),
            _ => None,
        });
        waits
            .filter(|wait| wait.0 > 0.0)
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, from, wait)| (from, wait))
    }

    fn summary(&self, index: usize) -> String {
        let ledger = self.ledger();
        let party = &ledger.parties[index];
        let mut totals = [Number::Int(0), Number::Int(0), Number::Int(0)];
        for phase in &party.phases {
            let total = &mut totals[match phase.doing {
                Doing::Queueing(_) => 0,
                Doing::Working(_) => 1,
                Doing::Idling(_) => 2,
            }];
            *total = Binary::Add
                .apply(total, &self.duration(phase.from, phase.to))
                .unwrap_or(Number::Float(f64::INFINITY));
        }
        let [waiting, working, idle] = totals.each_ref().map(|total| self.number(total));
        let idle = if totals[2].is_zero() { String::new() } else { format!(", {idle} waiting for events") };
        let first = party.events[0];
        let is_there = if self.model.entities {
            !party.has_ended
        } else {
            party.phases.last().is_some_and(|phase| phase.to.is_none())
        };
        let last = party.events.last().copied().filter(|_| !is_there);
        let [who, since, until] =
            [self.name_of(index), self.time(first), self.number(&self.time_or_end(last))];
        let stay = self.number(&self.duration(first, last));
        let span = if is_there {
            format!("has been there for {stay}, since {since}")
        } else {
            format!("was there for {stay}, from {since} to {until}")
        };
        format!("{who} {span}: {waiting} waiting, {working} working{idle}")
    }

    pub(super) fn phase(
        &mut self,
        party: usize,
        phase: &Phase,
        is_explained: bool,
    ) -> Result<Reason, Failure> {
        let ledger = self.ledger();
        // A wait may have begun while the party was in another.
        let from = if let Doing::Queueing(wait) = phase.doing { ledger.waits[wait].from } else { phase.from };
        let [since, length] = [self.time(from), self.number(&self.duration(from, phase.to))];
        let when = match phase.to {
            Some(to) => format!("from {since} to {} it", self.time(to)),
            None => format!("since {since} it has"),
        };
        let holding = self.holding(party, from, phase.to, &ledger);
        let (text, position) = match phase.doing {
            Doing::Working(step) => (format!("worked {length}{holding}"), step),
            Doing::Idling(step) => (format!("waited {length} {}{holding}", self.awaited(step)), step),
            Doing::Queueing(wait) => {
                let own = &ledger.waits[wait];
                let ending = if own.to.is_some() && !own.is_served { ", and gave up" } else { "" };
                let reason = Reason::new(
                    format!("{when} waited {length} for {}{holding}{ending}", self.wanted(own)),
                    self.line_of(own.request),
                );
                return Ok(if is_explained { reason.because(self.hindrances(wait)?) } else { reason });
            }
        };
        Ok(Reason::new(format!("{when} {text}"), self.line_of(position)))
    }

    /// The end of a sentence about what a party holds from just after one event until another.
    fn holding(&self, party: usize, position: usize, end: Option<usize>, ledger: &Ledger) -> String {
        let is_held = |held: &&usize| {
            ledger.holdings[**held].from <= position
                && ledger.holdings[**held].to.is_none_or(|to| to > position)
        };
        let mut names: Vec<String> = Vec::new();
        for &held in ledger.parties[party].holdings.iter().filter(is_held) {
            let mut name = self.term(&ledger.stations[ledger.holdings[held].station]);
            if let Some(to) = ledger.holdings[held].to.filter(|&to| self.duration(to, end).to_f64() > 0.0) {
                name += &format!(" until {}", self.time(to));
            }
            if !names.contains(&name) {
                names.push(name);
            }
        }
        if names.is_empty() { String::new() } else { format!(", holding {}", listed(names)) }
    }

    pub(super) fn awaited(&self, step: usize) -> String {
        let event = self.run.event(step);
        match (event.parts(), self.step_of(step).and_then(|span| self.text_at(span))) {
            (Some(("joins", [_, other, _, _])), _) => format!("for {} to end", self.term(other)),
            (_, Some(written)) => format!("in `{written}`"),
            _ => "for an event".to_owned(),
        }
    }

    /// Each party that is still there, with what it is doing.
    pub fn standings(&mut self) -> Result<Vec<(Term, Reason)>, Failure> {
        self.run.finish_changes()?;
        let ledger = self.ledger();
        let mut all = Vec::new();
        for (index, party) in ledger.parties.iter().enumerate().filter(|(_, party)| !party.has_ended) {
            let reason = match party.phases.last().filter(|phase| phase.to.is_none()) {
                Some(phase) => self.phase(index, phase, false)?,
                None if self.model.entities => self.about_to_go_on(party),
                None => continue,
            };
            all.push((party.name.clone(), self.tidied(reason)));
        }
        Ok(all)
    }

    pub(super) fn about_to_go_on(&self, party: &Party) -> Reason {
        let latest = party.events[party.events.len() - 1];
        Reason::new(format!("it goes on from {}", self.event(latest)), self.line_of(latest))
    }
}
