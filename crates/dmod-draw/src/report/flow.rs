//! Where each entity is at each time: what the animation and the chart of holders show.

use std::cmp::{Ordering, Reverse};
use std::collections::{BTreeSet, BinaryHeap};

use dmod_history::Run;
use dmod_inquiry::ledger::{Doing, Ledger, Party, Wait, Want};
use dmod_inquiry::shortened;
use dmod_syntax::Term;
use hashbrown::HashSet;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

/// One row of the animation.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Place {
    /// A resource, a store or a container.
    Station(Term),
    /// Where those wait who put into a station.
    Inlet(Term),
    /// A line of the model, at which entities pass time without holding anything.
    Step(Option<usize>),
}

/// A party at a place, from one event until another.
struct Visit {
    party: usize,
    from: usize,
    to: Option<usize>,
    units: u64,
}

#[derive(Default)]
struct Traffic {
    /// In the order of the queue.
    queue: Vec<Visit>,
    inside: Vec<Visit>,
}

pub(super) struct Flow<'a> {
    run: &'a Run,
    ledger: &'a Ledger,
    parameters: &'a IndexSet<Term>,
    places: IndexMap<Place, Traffic>,
    /// The first part of each name: the process, or the functor of a `Who`.
    families: IndexSet<String>,
}

impl<'a> Flow<'a> {
    /// `origins` has the line of each event.
    pub fn of(
        run: &'a Run,
        ledger: &'a Ledger,
        origins: &[Option<usize>],
        parameters: &'a IndexSet<Term>,
    ) -> Flow<'a> {
        let families = ledger.parties.iter().map(family).collect();
        let mut flow = Flow { run, ledger, parameters, places: IndexMap::new(), families };
        flow.add_waits();
        for holding in &ledger.holdings {
            let visit =
                Visit { party: holding.party, from: holding.from, to: holding.to, units: holding.units };
            flow.at(Place::Station(ledger.stations[holding.station].clone())).inside.push(visit);
        }
        if run.model().entities {
            for party in 0..ledger.parties.len() {
                flow.add_steps(party, origins);
            }
        }
        flow.add_unused_stations();
        flow
    }

    fn at(&mut self, place: Place) -> &mut Traffic {
        self.places.entry(place).or_default()
    }

    fn add_waits(&mut self) {
        let mut waits: Vec<&Wait> = self.ledger.waits.iter().collect();
        waits.sort_by(|a, b| a.queue_order(b));
        for &Wait { party, want, ref stations, from, to, .. } in waits {
            for &station in stations {
                let name = self.ledger.stations[station].clone();
                let place = if want == Want::Room { Place::Inlet(name) } else { Place::Station(name) };
                self.at(place).queue.push(Visit { party, from, to, units: 1 });
            }
        }
    }

    fn add_steps(&mut self, party: usize, origins: &[Option<usize>]) {
        let ledger = self.ledger;
        let mut holdings = ledger.parties[party].holdings.iter().map(|&own| &ledger.holdings[own]).peekable();
        let mut held_until = 0;
        for phase in &ledger.parties[party].phases {
            while let Some(holding) = holdings.next_if(|holding| holding.from <= phase.from) {
                held_until = held_until.max(holding.to.unwrap_or(usize::MAX));
            }
            if let Doing::Working(step) | Doing::Idling(step) = phase.doing
                && held_until <= phase.from
            {
                let visit = Visit { party, from: phase.from, to: phase.to, units: 1 };
                self.at(Place::Step(origins[step])).inside.push(visit);
            }
        }
    }

    fn add_unused_stations(&mut self) {
        for parameter in self.parameters.iter().filter(|_| self.run.model().has_queues()) {
            if let Some(("capacity", [station])) = parameter.parts() {
                self.at(Place::Station(station.clone()));
            }
        }
    }

    /// The places of one family stand together, in the order in which its members come to them on average.
    fn sort_places(&mut self) {
        let mut arrivals: Vec<(usize, usize, usize)> = Vec::new();
        for (place, traffic) in self.places.values().enumerate() {
            let visits = traffic.queue.iter().chain(&traffic.inside);
            arrivals.extend(visits.map(|visit| (visit.party, visit.from, place)));
        }
        arrivals.sort_unstable();
        let mut seen = HashSet::new();
        arrivals.retain(|&(party, _, place)| seen.insert((party, place)));
        let mut ranks: Vec<(usize, Vec<usize>)> = vec![(usize::MAX, Vec::new()); self.places.len()];
        for route in arrivals.chunk_by(|a, b| a.0 == b.0) {
            let family = self.family_of(&self.ledger.parties[route[0].0]);
            for (rank, &(_, _, place)) in route.iter().enumerate() {
                if ranks[place].1.is_empty() {
                    ranks[place].0 = family;
                }
                ranks[place].1.push(rank);
            }
        }
        let mean = |ranks: &[usize]| ranks.iter().sum::<usize>() as f64 / ranks.len().max(1) as f64;
        let mut ranked: Vec<_> =
            ranks.iter().map(|own| (own.0, mean(&own.1))).zip(self.places.drain(..)).collect();
        ranked.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(Ordering::Equal));
        self.places.extend(ranked.into_iter().map(|own| own.1));
    }

    fn family_of(&self, party: &Party) -> usize {
        self.families.get_index_of(&family(party)).unwrap_or(0)
    }

    pub fn into_json(mut self) -> Value {
        self.sort_places();
        let mut places = Vec::new();
        for (place, mut traffic) in std::mem::take(&mut self.places) {
            // The animation shows the ends of instants.
            let lasts =
                |visit: &Visit| visit.to.is_none_or(|to| self.run.time(to) != self.run.time(visit.from));
            traffic.queue.retain(lasts);
            traffic.inside.retain(lasts);
            traffic.inside.sort_by_key(|visit| visit.from);
            if matches!(place, Place::Station(_)) || traffic.queue.len() + traffic.inside.len() > 0 {
                places.push(self.place(&place, &traffic));
            }
        }
        let party = |party: &Party| {
            let end = party.events.last().filter(|_| party.has_ended);
            json!([shortened(&party.name).abridged(), self.family_of(party), party.events[0], end])
        };
        json!({
            "hasEntities": self.run.model().entities,
            "parties": Value::from_iter(self.ledger.parties.iter().map(party)),
            "families": Value::from_iter(self.families.iter().cloned()),
            "places": places,
        })
    }

    fn place(&self, place: &Place, traffic: &Traffic) -> Value {
        let parameter =
            |name: &str, station: &Term| self.parameters.get_index_of(&Term::app(name, [station.clone()]));
        let mut row = match place {
            Place::Station(name) => {
                let level = parameter("level", name).filter(|_| parameter("busy", name).is_none());
                let kind = if level.is_some() { "stock" } else { "resource" };
                json!({ "kind": kind, "name": name.abridged(), "capacity": parameter("capacity", name), "level": level })
            }
            Place::Inlet(name) => json!({ "kind": "inlet", "name": format!("room in {}", name.abridged()) }),
            Place::Step(line) => json!({ "kind": "step", "line": line }),
        };
        let inside = traffic.inside.iter().zip(seats(&traffic.inside));
        row["queue"] = traffic.queue.iter().map(|visit| json!([visit.party, visit.from, visit.to])).collect();
        row["inside"] = inside
            .map(|(visit, seat)| json!([visit.party, visit.from, visit.to, visit.units, seat]))
            .collect();
        row
    }
}

fn family(party: &Party) -> String {
    match party.name.parts() {
        Some((":", [process, _])) => process.abridged(),
        Some((name, [_, ..])) => name.to_owned(),
        _ => String::new(),
    }
}

/// Gives each visit, in the order of their beginnings, the lowest seat that is free, so that nobody changes seats.
fn seats(visits: &[Visit]) -> Vec<usize> {
    let mut free = BTreeSet::new();
    let mut taken: BinaryHeap<Reverse<(usize, usize)>> = BinaryHeap::new();
    let mut seats = Vec::new();
    for visit in visits {
        while let Some(&Reverse((_, seat))) = taken.peek().filter(|first| first.0.0 <= visit.from) {
            taken.pop();
            free.insert(seat);
        }
        let seat = free.pop_first().unwrap_or(taken.len());
        taken.push(Reverse((visit.to.unwrap_or(usize::MAX), seat)));
        seats.push(seat);
    }
    seats
}
