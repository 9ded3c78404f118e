//! Why no entity has made an event: which came nearest to its step, and what turned that one away or holds it up.

use dmod_history::Failure;
use dmod_syntax::Term;
use dmod_translate::{Action, Processes};

use super::inquiry::{Inquiry, Reason};
use super::reach::{Reach, Way};
use super::steps::Place;
use crate::ledger::{Doing, Party};

/// The events whose first argument is an entity.
const OF_ENTITIES: &str = "starts ends waits resumes requests gets releases preempted puts stored takes takes_batch took awaits \
    hears waits_until joins spawns assigns records interrupted";

/// Where an entity was at its nearest.
#[derive(Clone, Copy)]
struct Approach {
    party: usize,
    /// Among its events.
    index: usize,
    place: Place,
    distance: usize,
    /// For how long it stayed there, if it is a guard's acting that would have led on.
    stay: f64,
    position: usize,
}

impl Inquiry<'_> {
    /// Nothing if no step makes such an event.
    pub(super) fn unreached(&mut self, pattern: &Term) -> Result<Option<Vec<Reason>>, Failure> {
        let Some((processes, (name, arguments))) = self.processes().zip(pattern.parts()) else {
            return Ok(None);
        };
        let ledger = self.ledger();
        let any = Term::var("_#");
        let entity = arguments
            .first()
            .filter(|_| OF_ENTITIES.split_whitespace().any(|own| own == name))
            .unwrap_or(&any);
        let parties: Vec<usize> = (0..ledger.parties.len())
            .filter(|&party| entity.may_match(&ledger.parties[party].name))
            .collect();
        if parties.is_empty() && !entity.is_var() {
            return self.unstarted(entity).map(Some);
        }
        let is_absent = |own: &&Term| self.names_party(own) && ledger.party(own).is_none();
        if let Some(absent) = arguments.iter().find(is_absent) {
            let reason = Reason::plain(format!("{} has not started", self.term(absent)));
            return Ok(Some(vec![reason.because(self.unstarted(absent)?)]));
        }
        let Some(reach) = Reach::new(processes, pattern) else {
            let is_process = processes.processes.iter().any(|own| own.indicator().0 == name);
            let advice = format!("`{name}` is a process; ask about one of its entities, such as `{name}:1`");
            return Ok(is_process.then(|| vec![Reason::plain(advice)]));
        };
        let end = pattern.time_stamp().map_or(usize::MAX, |time| self.run.length_till(time));
        let approaches = parties.iter().filter_map(|&party| self.approach(party, &reach, processes, end));
        let rank = |own: &Approach| (std::cmp::Reverse(own.distance), own.stay, own.position);
        let Some(nearest) =
            approaches.max_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))
        else {
            let process = processes.processes[reach.targets().min().unwrap_or(0)].indicator().0;
            let mut reasons =
                vec![Reason::plain(format!("it is a step of `{process}`, which no such entity does"))];
            if entity.is_var() {
                reasons.extend(self.unstarted(&Term::app(":", [Term::atom(process), any.clone()]))?);
            }
            return Ok(Some(reasons));
        };
        let who = self.name_of(nearest.party);
        let opening = if parties.len() > 1 {
            format!("{who} came nearest, as far as")
        } else {
            format!("{who} came as far as")
        };
        let came = Reason::new(
            format!("{opening} {}", self.event(nearest.position)),
            self.line_of(nearest.position),
        );
        Ok(Some(vec![came.because(self.turning(
            &ledger.parties[nearest.party],
            nearest,
            &reach,
            processes,
            name,
        )?)]))
    }

    fn approach(&self, party: usize, reach: &Reach, processes: &Processes, end: usize) -> Option<Approach> {
        let ledger = self.ledger();
        let events = &ledger.parties[party].events;
        let mut best: Option<Approach> = None;
        let mut arrival: Option<(Place, usize)> = None;
        for (index, &position) in events.iter().enumerate().take_while(|(_, position)| **position < end) {
            let place = if self.crosses_guard(position) {
                None
            } else if index == 0 {
                self.first_place(position, reach, processes)
            } else {
                self.place_of(position)
            };
            let Some((place, distance)) = place.and_then(|place| Some((place, reach.distance(place)?)))
            else {
                continue;
            };
            let since = arrival.filter(|own| own.0 == place).map_or(position, |own| own.1);
            arrival = Some((place, since));
            let is_guarded = matches!(reach.path(place).next(), Some((_, Way::Guard(_))));
            let stay = if is_guarded { self.duration(since, Some(position)).to_f64() } else { 0.0 };
            // An entity that has only started is before its first node.
            let distance = distance * 2 + usize::from(index == 0);
            let is_nearer = best.is_none_or(|best| {
                distance < best.distance || (distance == best.distance && stay >= best.stay)
            });
            if is_nearer {
                best = Some(Approach { party, index, place, distance, stay, position });
            }
            if self.run.name(position) == "gets" || self.run.name(position) == "resumes" {
                arrival = None;
            }
        }
        best
    }

    /// The first node of a clause that an entity may start with.
    fn first_place(&self, start: usize, reach: &Reach, processes: &Processes) -> Option<Place> {
        let event = self.run.event(start);
        let process = event.args().get(1)?.args().first()?;
        let fitting =
            (0..processes.processes.len()).filter(|&own| processes.processes[own].head.may_match(process));
        fitting
            .map(|own| (own, 0))
            .filter(|&place| reach.distance(place).is_some())
            .min_by_key(|&place| reach.distance(place))
    }

    /// What came next for the entity, in place of going on to the event that is asked for.
    fn turning(
        &mut self,
        party: &Party,
        at: Approach,
        reach: &Reach,
        processes: &Processes,
        name: &str,
    ) -> Result<Vec<Reason>, Failure> {
        let ledger = self.ledger();
        let is_step = |&position: &usize| {
            (self.place_of(position).is_some() && !self.crosses_guard(position))
                || matches!(self.run.name(position), "interrupted" | "ends")
        };
        let next = party.events[at.index + 1..].iter().copied().find(is_step);
        let Some(next) = next else { return self.held_up(party, at.party) };
        if self.run.name(next) == "interrupted" {
            let mut reasons = vec![self.step_link(next)?];
            reasons.extend(ledger.wait_ended_by(next).map(|wait| self.wait(wait)).transpose()?);
            return Ok(reasons);
        } else if at.distance == 0 {
            let text = if self.run.name(at.position) == name {
                "that step has given only other values".to_owned()
            } else {
                format!("then came {}", self.event(next))
            };
            return Ok(vec![Reason::plain(text)]);
        }
        let node = |(process, index): Place| &processes.processes[process].nodes[index];
        let is_fork = |&(place, way): &(Place, Way)| {
            way != Way::Next
                || (node(place).other.is_some() && !matches!(node(place).action, Action::Guard { .. }))
        };
        let is_behind = |place: Place| at.index > 0 && place == at.place;
        let mut path = reach
            .path(at.place)
            .take_while(|&(place, _)| is_behind(place) || !matches!(node(place).action, Action::Step(_)));
        let forks: Vec<(Place, Way)> = path.by_ref().filter(is_fork).collect();
        let describe = |&(place, way): &(Place, Way)| {
            let fork = if let Way::Guard(guard) = way { node((place.0, guard)) } else { node(place) };
            let written = self.text_at(fork.written.span).map_or(String::new(), |text| format!(" `{text}`"));
            let text = match (way, &fork.action) {
                (Way::Guard(_), _) => format!("that was before the guard of{written} could act"),
                (Way::Next, Action::Each { .. }) => "its loop had no more turns".to_owned(),
                (Way::Next, _) => format!("the test{written} failed"),
                (Way::Other, _) => format!("the test{written} held"),
            };
            Reason::new(text, fork.written.span)
        };
        let tests: Vec<&(Place, Way)> = forks
            .iter()
            .filter(|fork| !matches!(node(fork.0).action, Action::Try) || fork.1 == Way::Other)
            .collect();
        let mut reason = match tests[..] {
            [only] => describe(only),
            [] if self.asked.last().is_some_and(|own| own.time_stamp().is_some()) => {
                return Ok(vec![Reason::plain(format!("its next step was {}", self.event(next)))]);
            }
            [] => Reason::plain("it went another way"),
            _ => Reason::plain("one of these turned it away")
                .because(tests.into_iter().map(describe).collect()),
        };
        reason.text += &format!(", so it went on to {}", self.event(next));
        if let Some(reads) = self.reads(self.run.cause(next), next)? {
            reason.because.extend(self.describe_reads(reads));
        }
        Ok(vec![reason])
    }

    fn held_up(&mut self, party: &Party, index: usize) -> Result<Vec<Reason>, Failure> {
        let Some(phase) = party.phases.last().filter(|phase| phase.to.is_none()) else {
            return Ok(vec![Reason::plain("the history stops before its next turn")]);
        };
        let mut reason = self.phase(index, phase, true)?;
        match phase.doing {
            Doing::Working(step) if step == phase.from => {
                let delay = self.run.event(step).args().get(1).and_then(Term::as_number).cloned();
                let end =
                    delay.and_then(|delay| dmod_logic::Binary::Add.apply(&self.run.time(step), &delay).ok());
                if let Some(end) = end {
                    reason.because.push(Reason::plain(format!(
                        "its end at {} {}",
                        self.number(&end),
                        self.delay(Some(&end))
                    )));
                }
            }
            Doing::Idling(step) if self.run.name(step) == "waits_until" => {
                reason.because.extend(self.condition_read(step)?)
            }
            _ => {}
        }
        Ok(vec![reason])
    }

    /// The present values that the goal of a `wait_until` reads.
    fn condition_read(&mut self, step: usize) -> Result<Vec<Reason>, Failure> {
        let event = self.run.event(step);
        let (Some(entity), Some(place)) =
            (event.args().first(), event.args().get(1).and_then(|mark| mark.args().get(3)))
        else {
            return Ok(Vec::new());
        };
        let history = self.names.anonymous();
        let goals = [
            Term::app("$history", [history.clone()]),
            Term::app("entity_holds", [place.clone(), entity.clone(), history]),
        ];
        self.run.track_reads(dmod_state::Reach::Past);
        let holds = self.holds(&goals);
        let reads = self.run.take_reads().parameters.into_vec();
        holds.map(|_| self.describe_reads(reads))
    }
}
