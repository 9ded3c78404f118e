//! The events of processes, each put down to its step.

use dmod_history::Failure;
use dmod_state::Cause;
use dmod_syntax::{Span, Term};
use dmod_translate::{Action, Formalism, Processes, Step};

use super::inquiry::{Inquiry, Reason};

use crate::ledger::{entity_of, mark_of};

/// A process, and one of its nodes.
pub(super) type Place = (usize, usize);

impl<'a> Inquiry<'a> {
    pub(super) fn processes(&self) -> Option<&'a Processes> {
        if let Some(Formalism::Processes(processes)) = self.formalism() { Some(processes) } else { None }
    }

    /// Whether an event only enters or leaves a guard, and so is no step that the user wrote.
    pub(super) fn crosses_guard(&self, position: usize) -> bool {
        matches!(self.run.name(position), "enters_guard" | "leaves_guard")
    }

    /// The node that has made an event.
    pub(super) fn place_of(&self, position: usize) -> Option<Place> {
        let processes = self.processes()?;
        let event = self.run.event(position);
        let mark = mark_of(&event)?;
        match mark.parts()? {
            ("at" | "emits", [_, _, _, place, _]) => processes.places.get(place.parts()?.0).copied(),
            _ => None,
        }
    }

    /// Where the step stands that an event of a process belongs to.
    pub(super) fn step_of(&self, position: usize) -> Option<Span> {
        let processes = self.processes()?;
        if let Some((process, node)) = self.place_of(position) {
            return Some(processes.processes[process].nodes[node].written.span);
        }
        let event = self.run.event(position);
        let kind = |entity: &Term| entity.args().first().and_then(Term::as_atom).map(str::to_owned);
        let span = match (event.parts()?, mark_of(&event)?.parts()) {
            (("interrupted", _), _) => {
                self.run.cause(position).position().and_then(|entry| self.step_of(entry))
            }
            (("starts" | "ends", [entity, ..]), _) => processes
                .processes
                .iter()
                .find(|own| Some(own.indicator().0) == kind(entity).as_deref())
                .map(|own| own.head.span),
            (("generates", [_, name, ..]), _) => {
                let mut sources = processes.sources.iter().filter(|own| {
                    own.process.parts().map(|parts| parts.0) == name.parts().map(|parts| parts.0)
                });
                sources.next().filter(|_| sources.next().is_none()).map(|source| source.span)
            }
            (("calendar", [parameter, ..]), _) => self
                .written("calendar", 3)
                .iter()
                .find(|own| own.head.args()[0].may_match(parameter))
                .map(|own| own.span),
            _ => None,
        };
        Some(span.unwrap_or(Span::NONE))
    }

    /// The entity's event before this, but for those that only keep track of guards. A chain ends with a source or a calendar.
    pub(super) fn step_before(&self, position: usize) -> Option<usize> {
        let ledger = self.ledger();
        let event = self.run.event(position);
        let party = entity_of(&event).and_then(|entity| ledger.party(entity))?;
        let events = &ledger.parties[party].events;
        let is_step = |&earlier: &usize| !self.crosses_guard(earlier);
        let earlier = events[..events.partition_point(|&own| own < position)].iter().copied().rfind(is_step);
        earlier
            .or_else(|| self.run.cause(position).position().filter(|&cause| self.run.name(cause) == "spawns"))
    }

    pub(super) fn step_link(&mut self, position: usize) -> Result<Reason, Failure> {
        let cause = self.run.cause(position);
        let Cause::Rule { position: from, .. } = cause else { return self.link(position, position) };
        let event = self.run.event(position);
        let [own, before] =
            [position, self.step_before(position).unwrap_or(from)].map(|position| self.event(position));
        let span = self.line_of(position);
        let mut reason = match (event.parts().unwrap_or(("", &[])), self.run.name(from)) {
            (("starts", _), "generates") => {
                Reason::new(format!("{own} comes from its source"), self.line_of(from))
            }
            (("starts", _), "model_starts") => Reason::new(format!("{own} is there from the start"), span),
            (("starts", _), "spawns") | (("preempted", _), _) => {
                Reason::new(format!("{own} is caused by {}", self.event(from)), self.line_of(from))
            }
            (("starts", _), _) => Reason::plain(format!(
                "{own} is caused by {}, which {}",
                self.event(from),
                self.origin(self.run.cause(from)).text
            )),
            (("generates", _), _) => Reason::new(format!("{own} is a turn of its source"), span),
            (("calendar", _), _) => Reason::new(format!("{own} is an entry of its calendar"), span),
            (("interrupted", [_, guard, ..]), _) => self.guard_link(position, guard, from),
            (("hears", [_, heard, ..]), _) => Reason::new(format!("{own} ends {before}"), span)
                .because(self.emission(heard, from, position)),
            (("resumes", _), "joins") => {
                Reason::new(format!("{own} ends {before}"), span).because(self.joined(from))
            }
            (("resumes" | "releases", _), "waits" | "waits_until") => {
                Reason::new(format!("{own} ends {}", self.event(from)), span)
            }
            _ => Reason::new(format!("{own} follows {before}"), span),
        };
        if entity_of(&event).is_some()
            && let Some(reads) = self.reads(cause, position)?
        {
            reason.because.extend(self.describe_reads(reads));
        }
        Ok(reason)
    }

    fn guard_link(&self, position: usize, guard: &Term, entry: usize) -> Reason {
        let how = match guard.parts() {
            Some(("within", [delay])) => {
                format!("{} has passed since {}", self.term(delay), self.time(entry))
            }
            Some(("before", _)) => "its event has been emitted".to_owned(),
            _ => "its condition no longer holds".to_owned(),
        };
        let emitted = if let Some(("before", [event])) = guard.parts() {
            self.emission(event, entry, position)
        } else {
            Vec::new()
        };
        Reason::new(format!("{} is its guard acting: {how}", self.event(position)), self.line_of(position))
            .because(emitted)
    }

    /// The event between two others that has been heard.
    fn emission(&self, heard: &Term, after: usize, before: usize) -> Vec<Reason> {
        let name = heard.parts().map_or("", |parts| parts.0);
        let is_it = |&position: &usize| {
            self.run.name(position) == name && self.run.event(position).args().starts_with(heard.args())
        };
        let describe = |position: usize| {
            let event = self.run.event(position);
            let by = match entity_of(&event) {
                Some(entity) if name != "preempted" => format!("was emitted by {}", self.term(entity)),
                _ => self.origin(self.run.cause(position)).text,
            };
            Reason::new(format!("{} {by}", self.event(position)), self.line_of(position))
        };
        Vec::from_iter((after..before).find(is_it).map(describe))
    }

    fn joined(&self, join: usize) -> Vec<Reason> {
        let ledger = self.ledger();
        let other = self.run.event(join).args().get(1).and_then(|other| ledger.party(other));
        let end = other.and_then(|other| ledger.parties[other].events.last().copied());
        Vec::from_iter(end.map(|end| Reason::plain(format!("{} occurred", self.event(end)))))
    }

    /// Why an entity has not started. Its name or its number may be open.
    pub(super) fn unstarted(&mut self, entity: &Term) -> Result<Vec<Reason>, Failure> {
        let Some((processes, name)) = self.processes().zip(entity.args().first().and_then(Term::as_atom))
        else {
            return Ok(Vec::new());
        };
        let is_named = |process: &Term| process.parts().is_some_and(|parts| parts.0 == name);
        if !processes.processes.iter().any(|own| is_named(&own.head)) {
            let hint = dmod_syntax::suggestion(name, processes.processes.iter().map(|own| own.indicator().0));
            return Ok(vec![Reason::plain(format!(
                "there is no process `{name}`{}",
                hint.map_or(String::new(), |hint| format!(": {hint}"))
            ))]);
        }
        let ledger = self.ledger();
        let started: Vec<_> = ledger.parties.iter().filter(|party| is_named(&party.name.args()[0])).collect();
        let mut reasons = vec![Reason::plain(match started.last() {
            Some(last) => format!(
                "the last `{name}` to start was number {}, at {}",
                started.len(),
                self.time(last.events[0])
            ),
            None => format!("no `{name}` has started"),
        })];
        for source in processes.sources.iter().filter(|source| is_named(&source.process)) {
            let state = match source.limit.as_ref().and_then(Term::as_i64) {
                Some(limit) if limit <= started.len() as i64 => format!("has the limit {limit}"),
                _ => format!("has given no more by {}", self.number(&self.time_or_end(None))),
            };
            reasons.push(Reason::new(format!("its source {state}"), source.span));
        }
        let starts_it = |action: &Action| matches!(action, Action::Step(Step::Start { process, .. }) if is_named(process));
        let is_spawned =
            processes.processes.iter().flat_map(|own| &own.nodes).any(|node| starts_it(&node.action));
        let spawn = Term::app("spawns", [Term::var("_#"), Term::atom(name), Term::var("_#")]);
        if is_spawned && started.is_empty() && !self.asked.contains(&spawn) {
            self.asked.push(spawn.clone());
            reasons.extend(self.unreached(&spawn)?.unwrap_or_default());
            self.asked.pop();
        }
        Ok(reasons)
    }
}
