//! Why someone waited: for how long, who held the resource, who went ahead, and what ended it.

use std::cmp::Reverse;

use dmod_history::Failure;
use dmod_syntax::{Number, Span, Term};

use super::inquiry::{Inquiry, Reason};
use super::wording::{listed, listed_as};
use crate::ledger::{Doing, Holding, Ledger, Phase, Wait, Want};

/// The most waits that explain one absence.
const MAX_WAITS: usize = 2;

impl Inquiry<'_> {
    pub(super) fn name_of(&self, party: usize) -> String {
        self.term(&self.ledger().parties[party].name)
    }

    fn names_of(&self, mut parties: Vec<usize>) -> String {
        let mut seen = hashbrown::HashSet::new();
        parties.retain(|&party| seen.insert(party));
        listed_as(parties, |party| self.name_of(party))
    }

    /// The line of the step that an event is, or else of the rule that caused it.
    pub(super) fn line_of(&self, position: usize) -> Span {
        self.step_of(position).unwrap_or(self.origin(self.run.cause(position)).span)
    }

    /// `teller`, or `room in buffer`.
    pub(super) fn wanted(&self, wait: &Wait) -> String {
        let ledger = self.ledger();
        let names =
            listed(wait.stations.iter().map(|&station| self.term(&ledger.stations[station])).collect());
        let is_choice = self
            .run
            .event(wait.from)
            .args()
            .get(1)
            .is_some_and(|need| need.indicator() == Some(("one_of", 1)));
        match wait.want {
            Want::Room => format!("room in {names}"),
            _ if is_choice => format!("one of {names}"),
            _ => names,
        }
    }

    /// The link for an event that serves a wait.
    pub(super) fn answer(&mut self, index: usize, position: usize) -> Result<Reason, Failure> {
        let ledger = self.ledger();
        let wait = &ledger.waits[index];
        if self.duration(wait.from, wait.to).is_zero() {
            let text = format!("{} answers {} at once", self.event(position), self.event(wait.from));
            return Ok(Reason::new(text, self.step_of(position).unwrap_or(Span::NONE)));
        }
        self.wait(index)
    }

    pub(super) fn wait(&mut self, index: usize) -> Result<Reason, Failure> {
        let ledger = self.ledger();
        let wait = &ledger.waits[index];
        let [who, what, since] = [self.name_of(wait.party), self.wanted(wait), self.time(wait.from)];
        let length = self.number(&self.duration(wait.from, wait.to));
        let since = if wait.from == wait.request { since } else { format!("its preemption at {since}") };
        let text = match wait.to {
            Some(to) if wait.is_served => {
                format!("{who} waited {length} for {what}, from {since} to {}", self.time(to))
            }
            Some(to) => {
                format!("{who} waited {length} for {what} from {since}, and gave up at {}", self.time(to))
            }
            None => format!("{who} has waited {length} for {what}, since {since}"),
        };
        Ok(Reason::new(text, self.line_of(wait.request)).because(self.hindrances(index)?))
    }

    /// What stood in the way of a wait, and what ended it.
    pub(super) fn hindrances(&mut self, index: usize) -> Result<Vec<Reason>, Failure> {
        let ledger = self.ledger();
        let wait = &ledger.waits[index];
        let mut reasons = Vec::new();
        for &station in &wait.stations {
            reasons.extend(match wait.want {
                Want::Units => self.holders(wait, station, &ledger)?,
                _ => self.stock(wait, station, &ledger)?,
            });
            reasons.extend(self.cut_in_capacity(wait, &ledger.stations[station])?);
        }
        reasons.extend(self.head_of_line(wait, &ledger));
        reasons.extend(self.those_ahead(wait, &ledger));
        if let Some(end) = wait.to.filter(|_| wait.is_served).and_then(|to| self.operation_behind(to)) {
            reasons.push(Reason::new(format!("{} ended the wait", self.event(end)), self.line_of(end)));
        }
        Ok(reasons)
    }

    /// What an answer comes of. In `library(resources)`, one answer may cause the next.
    fn operation_behind(&self, answer: usize) -> Option<usize> {
        let mut causes = std::iter::successors(Some(answer), |&position| self.run.cause(position).position());
        causes.find(|&position| !matches!(self.run.name(position), "gets" | "took" | "stored" | "preempted"))
    }

    /// For how long a wait and something else went on together.
    fn overlap(&self, wait: &Wait, from: usize, to: Option<usize>) -> f64 {
        let end = self.time_or_end(to).to_f64().min(self.time_or_end(wait.to).to_f64());
        end - self.run.time(from.max(wait.from)).to_f64()
    }

    fn parameter_at(
        &mut self,
        name: &str,
        station: &Term,
        length: usize,
    ) -> Result<Option<(Term, Option<usize>)>, Failure> {
        self.run.value(&Term::app(name, [station.clone()]), length)
    }

    fn holders(&mut self, wait: &Wait, station: usize, ledger: &Ledger) -> Result<Option<Reason>, Failure> {
        let is_brief_wait = self.duration(wait.from, wait.to).is_zero();
        let is_in_way = |holding: &&Holding| {
            let is_during =
                holding.to.is_none_or(|to| to > wait.from) && wait.to.is_none_or(|to| holding.from < to);
            holding.station == station
                && is_during
                && (is_brief_wait || self.overlap(wait, holding.from, holding.to) > 0.0)
        };
        let mut holdings: Vec<&Holding> = ledger.holdings.iter().filter(is_in_way).collect();
        // The bits of floats that are not negative have their order.
        holdings.sort_by_cached_key(|own| Reverse(self.overlap(wait, own.from, own.to).max(0.0).to_bits()));
        let name = &ledger.stations[station];
        let (capacity, setter) =
            self.parameter_at("capacity", name, wait.from + 1)?.unwrap_or((Term::count(0), None));
        let since = setter.map_or(String::new(), |setter| format!(" since {}", self.event(setter)));
        let has = format!(
            "{}, with {} unit{}{since},",
            self.term(name),
            self.term(&capacity),
            if capacity.as_i64() == Some(1) { "" } else { "s" }
        );
        let holders: Vec<usize> = holdings.iter().map(|own| own.party).collect();
        if holders.is_empty() {
            let is_closed = capacity.as_number().is_some_and(|units| units.is_zero());
            let request =
                if is_closed { String::new() } else { format!("; it had made {}", self.event(wait.request)) };
            return Ok((is_closed || wait.stations.len() == 1)
                .then(|| Reason::plain(format!("{has} was held by nobody{request}"))));
        }
        let blocked = holdings.iter().take(3).filter_map(|holding| self.blocked(holding, wait, ledger));
        let blocked = blocked.min_by(|a, b| b.0.total_cmp(&a.0)).map(|longest| longest.1);
        Ok(Some(Reason::plain(format!(
            "{has} was held by {}{}",
            self.names_of(holders),
            blocked.unwrap_or_default()
        ))))
    }

    /// The lowest capacity that a station came to have during a wait, if that was lower than at its start.
    fn cut_in_capacity(&mut self, wait: &Wait, station: &Term) -> Result<Option<Reason>, Failure> {
        let size = |capacity: &Term| capacity.as_number().map_or(f64::INFINITY, Number::to_f64);
        let mut length = wait.to.unwrap_or(self.run.len());
        let mut lowest: Option<(Term, usize)> = None;
        while let Some((capacity, setter)) = self.parameter_at("capacity", station, length)? {
            let Some(setter) = setter.filter(|&setter| setter > wait.from) else {
                lowest = lowest.filter(|own| size(&own.0) < size(&capacity));
                break;
            };
            if lowest.as_ref().is_none_or(|own| size(&capacity) <= size(&own.0)) {
                lowest = Some((capacity, setter));
            }
            length = setter;
        }
        Ok(lowest.filter(|_| wait.want != Want::Stock).map(|(capacity, setter)| {
            let text = format!("its capacity fell to {} at {}", self.term(&capacity), self.event(setter));
            Reason::new(text, self.line_of(setter))
        }))
    }

    /// Whoever has asked a container, or for room, earlier and was never served. Such queues are served strictly in order.
    fn head_of_line(&mut self, wait: &Wait, ledger: &Ledger) -> Option<Reason> {
        let station = &ledger.stations[*wait.stations.first()?];
        let is_store = self.parameter_at("items", station, 0).is_ok_and(|items| items.is_some());
        let is_strict =
            wait.want == Want::Room || (wait.want == Want::Stock && !(is_store && self.model.entities));
        let head =
            ledger.waits.iter().take_while(|other| is_strict && other.from < wait.from).find(|other| {
                (other.want, &other.stations) == (wait.want, &wait.stations)
                    && !other.is_served
                    && other.to.is_none_or(|to| to > wait.from)
            })?;
        Some(Reason::new(
            format!("it stood behind {}, which was not met", self.event(head.from)),
            self.line_of(head.from),
        ))
    }

    /// If a holder was itself waiting for something else, for how much of this wait, and the end of a sentence.
    fn blocked(&self, holding: &Holding, wait: &Wait, ledger: &Ledger) -> Option<(f64, String)> {
        let phases = ledger.parties[holding.party].phases.iter();
        let held =
            phases.filter(|phase| phase.from >= holding.from && holding.to.is_none_or(|to| phase.from < to));
        let waiting = held.filter(|phase| !matches!(phase.doing, Doing::Working(_)));
        let overlapping = waiting.map(|phase| (phase, self.overlap(wait, phase.from, phase.to)));
        let is_stuck = |phase: &Phase| phase.to.is_none() && wait.to.is_none();
        let (phase, overlap) =
            overlapping.filter(|own| own.1 > 0.0 || is_stuck(own.0)).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let what = match phase.doing {
            Doing::Queueing(own) => format!("for {}", self.wanted(&ledger.waits[own])),
            Doing::Idling(step) | Doing::Working(step) => self.awaited(step),
        };
        let who = self.name_of(holding.party);
        let length = self.number(&self.duration(phase.from, phase.to));
        let text = match phase.to {
            Some(_) => format!("; {who} kept it while it waited {length} {what}"),
            None => format!("; {who} keeps it while it waits {what}"),
        };
        Some((overlap, text))
    }

    fn stock(&mut self, wait: &Wait, station: usize, ledger: &Ledger) -> Result<Option<Reason>, Failure> {
        let name = &ledger.stations[station];
        let [level, capacity] =
            ["level", "capacity"].map(|parameter| self.parameter_at(parameter, name, wait.from + 1));
        let (Some((level, _)), Some((capacity, _))) = (level?, capacity?) else { return Ok(None) };
        let room =
            if wait.want == Want::Room { format!(" of {}", self.term(&capacity)) } else { String::new() };
        let unfit = match self.parameter_at("items", name, self.run.len())? {
            Some((items, _)) if wait.want == Want::Stock && wait.to.is_none() && items.is_compound() => {
                format!(", and now has {}, which is not what it asks for", self.term(&items))
            }
            _ => String::new(),
        };
        Ok(Some(Reason::plain(format!(
            "{} held {}{room} at {}{unfit}",
            self.term(name),
            self.term(&level),
            self.event(wait.from)
        ))))
    }

    /// Those who were served while it waited, by why they came first.
    fn those_ahead(&self, wait: &Wait, ledger: &Ledger) -> Option<Reason> {
        let answered =
            |own: &Wait| own.to.map(|to| self.operation_behind(to).map_or((to, to), |cause| (cause, to)));
        let is_ahead = |other: &&Wait| {
            let is_rival = other.is_served
                && other.want == wait.want
                && other.stations.iter().any(|own| wait.stations.contains(own));
            is_rival
                && other.to > Some(wait.from)
                && other.from < wait.to.unwrap_or(usize::MAX)
                && answered(other) > Some((wait.from, 0))
                && if wait.is_served {
                    answered(other) < answered(wait)
                } else {
                    wait.to.is_none_or(|to| other.to < Some(to))
                }
        };
        let mut groups: [Vec<usize>; 3] = Default::default();
        for other in ledger.waits.iter().filter(is_ahead) {
            let group = match other.priority.compare(&wait.priority) {
                Some(std::cmp::Ordering::Less) => 0,
                Some(std::cmp::Ordering::Equal) if other.request < wait.request => 1,
                _ => 2,
            };
            groups[group].push(other.party);
        }
        let urgent = format!("being more urgent than its priority {}", self.number(&wait.priority));
        let grounds = [&urgent, "having asked earlier", "needing what was there while its own need was not"];
        let parts = groups.into_iter().zip(grounds).filter(|(names, _)| !names.is_empty());
        let parts: Vec<String> =
            parts.map(|(names, ground)| format!("{}, {ground}", self.names_of(names))).collect();
        (!parts.is_empty()).then(|| Reason::plain(format!("ahead of it went {}", parts.join("; and "))))
    }

    /// If an event is a preemption, who was more urgent.
    pub(super) fn loss(&self, position: usize) -> Option<Reason> {
        let ledger = self.ledger();
        let starts_at = |position| {
            ledger
                .waits
                .binary_search_by_key(&position, |wait| wait.from)
                .ok()
                .map(|index| &ledger.waits[index])
        };
        let own = starts_at(position).filter(|wait| wait.request != position)?;
        let cause = self.operation_behind(position)?;
        let text = match starts_at(cause) {
            Some(rival) => format!(
                "{} has priority {}, and {} only {}",
                self.name_of(rival.party),
                self.number(&rival.priority),
                self.name_of(own.party),
                self.number(&own.priority)
            ),
            None => format!(
                "with priority {}, {} was the least urgent holder",
                self.number(&own.priority),
                self.name_of(own.party)
            ),
        };
        Some(Reason::new(text, self.line_of(cause)))
    }

    /// Why no request has had such an answer. Nothing if the pattern is no answer, or none was asked for.
    pub(super) fn unanswered(&mut self, pattern: &Term) -> Result<Option<Vec<Reason>>, Failure> {
        let ledger = self.ledger();
        let want = match pattern.parts().map(|parts| parts.0) {
            Some("gets") => Want::Units,
            Some("took") => Want::Stock,
            Some("stored") => Want::Room,
            _ => return Ok(None),
        };
        let fits = |place: usize, term: &Term| {
            pattern
                .args()
                .get(place)
                .is_none_or(|own| own.may_match(term) || (place == 1 && own.mentions(term)))
        };
        let is_meant = |&index: &usize| {
            let wait = &ledger.waits[index];
            wait.want == want
                && fits(0, &ledger.parties[wait.party].name)
                && wait.stations.iter().any(|&own| fits(1, &ledger.stations[own]))
        };
        let mut waits: Vec<usize> = (0..ledger.waits.len()).filter(is_meant).collect();
        let at = pattern.time_stamp().map(|time| self.run.length_till(time));
        let is_during =
            |wait: &Wait| at.is_some_and(|at| wait.from < at && wait.to.is_none_or(|to| to >= at));
        waits.retain(|&index| !ledger.waits[index].is_served || is_during(&ledger.waits[index]));
        let nearness = |&index: &usize| {
            let wait = &ledger.waits[index];
            (is_during(wait), self.duration(wait.from, wait.to).to_f64())
        };
        waits.sort_by(|a, b| nearness(b).partial_cmp(&nearness(a)).unwrap_or(std::cmp::Ordering::Equal));
        let mut reasons = Vec::new();
        for index in waits.into_iter().take(MAX_WAITS) {
            reasons.push(self.vain_wait(index)?);
        }
        Ok((!reasons.is_empty()).then_some(reasons))
    }

    /// A wait, and first what has made the party give it up.
    pub(super) fn vain_wait(&mut self, index: usize) -> Result<Reason, Failure> {
        let ledger = self.ledger();
        let mut reason = self.wait(index)?;
        if let Some(end) = ledger.waits[index].to.filter(|_| !ledger.waits[index].is_served) {
            reason.because.insert(
                0,
                Reason::new(format!("{} took it out of the queue", self.event(end)), self.line_of(end)),
            );
        }
        Ok(reason)
    }

    /// Those whom `queued(X)` or `busy(X)` counts after the first `length` events.
    pub(super) fn who_is_at(&self, parameter: &Term, length: usize) -> Option<Reason> {
        let ledger = self.ledger();
        let (name, [place]) = parameter.parts()? else { return None };
        let is_inlet = place.indicator() == Some(("inlet", 1));
        let station =
            ledger.stations.iter().position(|own| own == if is_inlet { &place.args()[0] } else { place })?;
        let is_then = |from: usize, to: Option<usize>| from < length && to.is_none_or(|to| to >= length);
        let is_waiting = |own: &&Wait| {
            own.stations.contains(&station)
                && (own.want == Want::Room) == is_inlet
                && is_then(own.from, own.to)
        };
        let waiting: Vec<String> =
            ledger.waits.iter().filter(is_waiting).map(|own| self.name_of(own.party)).collect();
        let holding =
            ledger.holdings.iter().filter(|own| own.station == station && is_then(own.from, own.to));
        let holding: Vec<String> = holding.map(|own| self.name_of(own.party)).collect();
        let parts =
            [("waiting", waiting), ("holding", holding)].into_iter().filter(|part| !part.1.is_empty());
        let parts: Vec<String> = parts.map(|(role, names)| format!("{role}: {}", listed(names))).collect();
        (matches!(name, "queued" | "busy") && !parts.is_empty()).then(|| Reason::plain(parts.join("; ")))
    }
}
