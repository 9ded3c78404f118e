//! The queues as terms, so that a search can compare states and go on from one.
//!
//! | Fact | |
//! |---|---|
//! | `party(Who, Mark, Activity, [Latest, IsUsing], Started)` | `Activity` is `[]`, `until(End)` or `paused(Left)` |
//! | `holding(Who, [Index, Station, Units, Priority, Arrival], Since, Began, Used, Turn)` | |
//! | `request(Who, [Index, Form, Subject, Count, Priority, Arrival, IsResumed], Since, Load, Began, Used)` | |
//! | `started(Name:Count)`, `arrivals(Count)` | |
//!
//! An `Arrival` gives only the order, and is 0 where none matters. `models.pl` in `dmod-model` relies on these forms.

use dmod_logic::{Cell, Error, Heap, Machine};
use dmod_model::Quantity;

use crate::context::{Context, PAIR, ZERO, value_of};
use crate::line::{Demand, PartyId, Request, Service, Want};
use crate::party::{Activity, Holding};
use crate::queues::Queues;
use crate::ranked::Rank;

/// The arrival of a party's latest request, if nothing else has to be told from it by order. Those that do come after.
const LATEST: u64 = 1;

/// What a request asks for, as the `Form` of its fact.
const UNITS: usize = 0;
const NEEDS: usize = 1;
const ANY_ITEM: usize = 2;
const FITTING_ITEM: usize = 3;
const BATCH: usize = 4;
const AMOUNT: usize = 5;
const ROOM: usize = 6;

fn fact(machine: &mut Machine, name: &str, arguments: &[Cell]) -> Cell {
    let functor = machine.atoms.functor(name, arguments.len());
    machine.heap.compound(functor, arguments)
}

fn or_nil(term: Cell) -> Cell {
    if term.is_var() { Cell::NIL } else { term }
}

fn count(number: u64) -> Cell {
    Cell::count(number as usize)
}

fn malformed() -> Error {
    Error::system("a fact about the queues is malformed")
}

fn items<const N: usize>(list: Cell, heap: &mut Heap) -> Result<[Cell; N], Error> {
    heap.elements(list).and_then(|items| items.try_into().ok()).ok_or_else(malformed)
}

fn rank_of(priority: Cell, arrival: Cell, heap: &Heap) -> Rank {
    Rank { priority: Quantity::of(&value_of(priority, heap)), arrival: arrival.as_count() as u64 }
}

impl Queues {
    pub(crate) fn write_facts(&self, now: Cell, machine: &mut Machine, facts: &mut Vec<Cell>) {
        let ranked = self.arrivals_that_count();
        for party in self.parties.names.numbers() {
            self.write_party(party, &ranked, now, machine, facts);
        }
        for (name, &number) in self.started.iter().filter(|own| *own.1 > 0) {
            let latest = machine.heap.structure(PAIR, [name, Cell::count(number)]);
            facts.push(fact(machine, "started", &[latest]));
        }
        facts.push(fact(machine, "arrivals", &[count(self.arrivals.max(LATEST + ranked.len() as u64))]));
    }

    /// Those of the requests, and of the holdings that may become requests again, in order.
    fn arrivals_that_count(&self) -> Vec<u64> {
        let mut arrivals = Vec::new();
        for party in self.parties.names.numbers().map(|party| &self.parties[party]) {
            let exposed =
                party.holdings.iter().filter(|holding| self.stations[holding.station].is_preemptive);
            arrivals.extend(
                exposed
                    .map(|holding| holding.rank.arrival)
                    .chain(party.places.iter().map(|own| own.1.arrival)),
            );
        }
        arrivals.sort_unstable();
        arrivals.dedup();
        arrivals
    }

    fn write_party(
        &self,
        number: PartyId,
        ranked: &[u64],
        now: Cell,
        machine: &mut Machine,
        facts: &mut Vec<Cell>,
    ) {
        let (who, party) = (self.parties.names[number], &self.parties[number]);
        let is_latest_held =
            self.is_for_processes && party.holdings.iter().any(|own| own.rank.arrival == party.latest.0);
        let renumbered = |arrival: u64| match ranked.binary_search(&arrival) {
            Ok(place) => count(LATEST + 1 + place as u64),
            Err(_) if arrival == party.latest.0 && is_latest_held => count(LATEST),
            Err(_) => ZERO,
        };
        let is_later = |end: Cell| {
            value_of(end, &machine.heap).compare(&value_of(now, &machine.heap)).is_some_and(|own| own.is_gt())
        };
        let activity = match party.activity {
            Activity::WaitingUntil(end) if is_later(end) => fact(machine, "until", &[end]),
            Activity::Paused(left) => fact(machine, "paused", &[left]),
            _ => Cell::NIL,
        };
        let latest = if self.is_for_processes { renumbered(party.latest.0) } else { ZERO };
        let latest = machine.heap.list(&[latest, count((party.latest.1 && latest != ZERO).into())]);
        facts.push(fact(
            machine,
            "party",
            &[who, or_nil(party.mark), activity, latest, or_nil(party.started)],
        ));

        for (index, Holding { station, units, rank, since, service, turn }) in
            party.holdings.iter().enumerate()
        {
            let is_ranked = self.stations[*station].is_preemptive;
            let priority = if is_ranked { machine.heap.number(rank.priority.to_number()) } else { ZERO };
            let name = self.stations.names[*station];
            let held = machine.heap.list(&[
                Cell::count(index),
                name,
                count(*units),
                priority,
                renumbered(rank.arrival),
            ]);
            facts.push(fact(
                machine,
                "holding",
                &[who, held, *since, service.began, service.used, or_nil(*turn)],
            ));
        }
        for (index, (line, rank)) in party.places.iter().enumerate() {
            let Some(request) = self.lines[*line].requests.get(rank) else { continue };
            let ([form, subject, size], load) = self.form_of(&self.lines[*line].demand, request.load);
            let priority = machine.heap.number(rank.priority.to_number());
            let is_resumed = count(request.earlier.is_some().into());
            let wanted =
                [Cell::count(index), form, subject, size, priority, renumbered(rank.arrival), is_resumed];
            let wanted = machine.heap.list(&wanted);
            let Service { began, used } =
                request.earlier.unwrap_or(Service { began: request.since, used: ZERO });
            facts.push(fact(machine, "request", &[who, wanted, request.since, load, began, used]));
        }
    }

    /// The `Form`, `Subject` and `Count` of a request, and its `Load`.
    fn form_of(&self, demand: &Demand, load: Cell) -> ([Cell; 3], Cell) {
        let (form, station, size) = match *demand {
            Demand::Units((_, units)) => return ([Cell::count(UNITS), load, count(units)], Cell::NIL),
            Demand::Needs(_) => return ([Cell::count(NEEDS), load, ZERO], Cell::NIL),
            Demand::Stock(station, Want::Batch(size)) => (BATCH, station, size),
            Demand::Stock(station, Want::Item(None)) => (ANY_ITEM, station, 0),
            Demand::Stock(station, Want::Item(Some(_))) => (FITTING_ITEM, station, 0),
            Demand::Stock(station, Want::Amount) => (AMOUNT, station, 0),
            Demand::Stock(station, Want::Room) => (ROOM, station, 0),
        };
        (
            [Cell::count(form), self.stations.names[station], Cell::count(size)],
            if form == BATCH { Cell::NIL } else { load },
        )
    }

    /// A party's own fact must come before its others, and those in order.
    pub(crate) fn read_facts(&mut self, facts: &[Cell], context: &mut Context<'_, '_>) -> Result<(), Error> {
        for &fact in facts {
            let machine = &context.transaction.machine;
            let (functor, arguments) = machine.heap.parts(fact).ok_or_else(malformed)?;
            match (machine.atoms.name(functor.name()).as_str(), arguments) {
                ("party", &[who, mark, activity, latest, started]) => {
                    self.read_party([who, mark, activity, latest, started], context)?
                }
                ("holding", &[who, held, since, began, used, turn]) => {
                    self.read_holding([who, held, since, turn], Service { began, used }, context)?
                }
                ("request", &[who, wanted, since, load, began, used]) => {
                    self.read_request([who, wanted, since, load], Service { began, used }, context)?
                }
                ("started", &[latest]) => {
                    let [name, number] = machine.heap.open(latest, PAIR).ok_or_else(malformed)?;
                    *self.started.entry(name) = number.as_count();
                }
                ("arrivals", &[number]) => self.arrivals = number.as_count() as u64,
                _ => return Err(malformed()),
            }
        }
        self.give_up_hope();
        Ok(())
    }

    fn read_party(
        &mut self,
        [who, mark, activity, latest, started]: [Cell; 5],
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let machine = &mut *context.transaction.machine;
        let number = self.parties.add(who, &machine.heap);
        let [arrival, is_using] = items(latest, &mut machine.heap)?;
        let party = &mut self.parties[number];
        party.mark = mark;
        party.started = started;
        party.latest = (arrival.as_count() as u64, is_using != ZERO);
        party.activity = match machine.heap.parts(activity) {
            Some((functor, &[end])) if machine.atoms.name(functor.name()) == "until" => {
                Activity::WaitingUntil(end)
            }
            Some((_, &[left])) => Activity::Paused(left),
            _ if self.is_for_processes => Activity::Other,
            _ => Activity::Unknown,
        };
        Ok(())
    }

    fn read_holding(
        &mut self,
        [who, held, since, turn]: [Cell; 4],
        service: Service,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let party = self.parties.find(who, context.heap()).ok_or_else(malformed)?;
        let [_, name, units, priority, arrival] = items(held, context.heap())?;
        let (station, rank) =
            (self.stations.named(name, context)?, rank_of(priority, arrival, context.heap()));
        if self.stations[station].is_preemptive && self.parties[party].can_lose_units(context) {
            self.stations[station].preemptible.insert(rank.clone(), party);
        }
        let turn = if turn == Cell::NIL { Cell::default() } else { turn };
        let units = units.as_count() as u64;
        self.parties[party].holdings.push_back(Holding { station, units, rank, since, service, turn });
        Ok(())
    }

    fn read_request(
        &mut self,
        [who, wanted, since, load]: [Cell; 4],
        service: Service,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let party = self.parties.find(who, context.heap()).ok_or_else(malformed)?;
        let [_, form, subject, size, priority, arrival, is_resumed] = items(wanted, context.heap())?;
        let want = match form.as_count() {
            UNITS | NEEDS => None,
            ANY_ITEM => Some(Want::Item(None)),
            FITTING_ITEM => Some(Want::Item(Some(self.pattern_number(load, context)))),
            BATCH => Some(Want::Batch(size.as_count())),
            AMOUNT => Some(Want::Amount),
            _ => Some(Want::Room),
        };
        let demand = match want {
            Some(want) => Demand::Stock(self.stations.named(subject, context)?, want),
            None if is_resumed != ZERO || !self.is_for_processes => {
                Demand::Units((self.stations.named(subject, context)?, size.as_count() as u64))
            }
            None => self.demand(subject, context)?,
        };
        let load = if want.is_some() { load } else { subject };
        let request = Request { party, since, load, earlier: (is_resumed != ZERO).then_some(service) };
        self.join(demand, rank_of(priority, arrival, context.heap()), request, context)
    }
}
