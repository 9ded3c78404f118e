//! The operations of `library(resources)`. Each is one of its events, and gives the answer that is due next, if any.

use dmod_logic::{Cell, Error};
use dmod_syntax::Number;
use smallvec::smallvec;

use crate::context::{Context, difference, sum};
use crate::line::{Demand, LineId, Request, StationId};
use crate::queues::{Answer, Queues, Victim};
use crate::station::{Kind, Side};
use crate::stocks::amount;

const STOCKS: &[Kind] = &[Kind::Store, Kind::Container];

fn one_unit(station: StationId) -> Demand {
    Demand::Units(smallvec![smallvec![(station, 1)]])
}

impl Queues {
    pub(crate) fn follow_event(
        &mut self,
        name: &str,
        arguments: &[Cell],
        context: &mut Context<'_, '_>,
    ) -> Result<Cell, Error> {
        let station = match (name, arguments) {
            ("requests", &[who, resource]) => self.request(who, resource, Cell::count(0), context)?,
            ("requests", &[who, resource, priority]) => self.request(who, resource, priority, context)?,
            ("releases", &[who, resource]) => {
                let station = self.stations.of_kind(resource, &[Kind::Resource], context)?;
                let party = self.release(who, (station, 1), context)?;
                self.parties.remove_if_idle(party);
                station
            }
            ("takes", &[who, store]) => {
                let station = self.stations.of_kind(store, &[Kind::Store], context)?;
                self.enter(who, Demand::Item(station, None), &Number::Int(0), Cell::NIL, context)?;
                station
            }
            ("takes", &[who, container, load]) => {
                let station = self.stations.of_kind(container, &[Kind::Container], context)?;
                amount(load, context)?;
                self.enter(who, Demand::Amount(station), &Number::Int(0), load, context)?;
                station
            }
            ("puts", &[who, stock, load]) => {
                let station = self.stock_for(stock, load, context)?;
                self.enter(who, Demand::Room(station), &Number::Int(0), load, context)?;
                station
            }
            ("withdraws", &[who, name]) => self.withdraw_from(who, name, context)?,
            ("resizes", &[name, capacity]) => self.resize(name, capacity, context)?,
            ("gets", &[who, resource, turn]) => self.gets(who, resource, turn, context)?,
            ("preempted", &[who, resource, turn]) => self.preempted(who, resource, turn, context)?,
            ("took" | "stored", &[who, stock, load, turn]) => {
                self.moved(name == "stored", [who, stock, load, turn], context)?
            }
            _ => return Err(Error::system(&format!("`{name}` is no operation on a queue"))),
        };
        self.give_up_hope();
        self.hope_at(station);
        let Some(answer) = self.next_answer(context)? else { return Ok(Cell::NIL) };
        let event = self.answer_as_event(station, &answer, context)?;
        Ok(context.heap().list(&[event]))
    }

    /// The store or container that a load is put into.
    pub(crate) fn stock_for(
        &mut self,
        name: Cell,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.stations.of_kind(name, STOCKS, context)?;
        if self.stations[station].kind != Kind::Store {
            amount(load, context)?;
        }
        Ok(station)
    }

    pub(crate) fn resize(
        &mut self,
        name: Cell,
        given: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.stations.named(name, context)?;
        let capacity = self.stations[station].checked_capacity(name, given, context)?;
        context.set_number(self.stations[station].capacity, capacity);
        self.hope_at(station);
        Ok(station)
    }

    fn enter(
        &mut self,
        who: Cell,
        demand: Demand,
        priority: &Number,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let party = self.parties.find_or_add(who, context.heap());
        self.ask(party, demand, priority, load, context)
    }

    fn request(
        &mut self,
        who: Cell,
        resource: Cell,
        priority: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.stations.of_kind(resource, &[Kind::Resource], context)?;
        let priority = context.evaluate(priority, "a priority")?;
        self.enter(who, one_unit(station), &priority, resource, context)?;
        Ok(station)
    }

    /// Takes a party's foremost request out of each of a station's two queues.
    fn withdraw_from(
        &mut self,
        who: Cell,
        name: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.stations.named(name, context)?;
        let Some(party) = self.parties.find(who, context.heap()) else { return Ok(station) };
        for is_for_room in [false, true] {
            let is_there = |line: LineId| {
                self.lines[line].stations[0] == station && self.lines[line].is_for_room() == is_for_room
            };
            let places = self.parties[party].places.iter().filter(|place| is_there(place.0));
            if let Some((line, rank)) = places.min_by_key(|place| &place.1).cloned() {
                self.withdraw(line, &rank, context)?;
            }
        }
        self.parties.remove_if_idle(party);
        Ok(station)
    }

    /// The line for a demand, if this party is at its head. A rule of the model's own may have caused an answer.
    fn headed_by(&self, who: Cell, demand: &Demand, context: &mut Context<'_, '_>) -> Option<LineId> {
        let line = self.line_of(demand)?;
        (Some(self.head(line)?.1.party) == self.parties.find(who, context.heap())).then_some(line)
    }

    fn gets(
        &mut self,
        who: Cell,
        resource: Cell,
        turn: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.stations.named(resource, context)?;
        let Some(line) = self.headed_by(who, &one_unit(station), context) else { return Ok(station) };
        let request = self.grant(line, 0, context)?;
        publish_turn(self.stations[station].outlet, &request, turn, context)?;
        if let Some(holding) =
            self.parties[request.party].holdings.back_mut().filter(|_| self.stations[station].is_preemptive)
        {
            holding.turn = Some(context.heap().share(turn));
            context.set_number(self.stations[station].used, holding.service.used.clone());
        }
        Ok(station)
    }

    fn preempted(
        &mut self,
        who: Cell,
        resource: Cell,
        turn: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.stations.named(resource, context)?;
        let Some(party) = self.parties.find(who, context.heap()) else { return Ok(station) };
        let is_that_turn = |own: &dmod_logic::Shared| own.as_immediate() == Some(turn);
        let mut holdings = self.parties[party].holdings.iter();
        if let Some(holding) =
            holdings.find(|own| own.station == station && own.turn.as_ref().is_some_and(is_that_turn))
        {
            let used = self.preempt(&Victim { party, station, rank: holding.rank.clone() }, context)?;
            context.set_number(self.stations[station].used, used);
        }
        Ok(station)
    }

    fn moved(
        &mut self,
        is_put: bool,
        [who, stock, load, turn]: [Cell; 4],
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.stations.of_kind(stock, STOCKS, context)?;
        let demand = match self.stations[station].kind {
            _ if is_put => Demand::Room(station),
            Kind::Store => Demand::Item(station, None),
            _ => Demand::Amount(station),
        };
        if let Some(line) = self.headed_by(who, &demand, context) {
            let request = self.transfer(&Answer { line, choice: 0, victims: Vec::new() }, load, context)?;
            publish_turn(self.side(&self.lines[line], station), &request, turn, context)?;
            self.parties.remove_if_idle(request.party);
        }
        Ok(station)
    }

    fn answer_as_event(
        &self,
        station: StationId,
        answer: &Answer,
        context: &mut Context<'_, '_>,
    ) -> Result<Cell, Error> {
        let name = context.load(&self.stations.names[station]);
        if let Some(Victim { party, rank, .. }) = answer.victims.first() {
            let holder = &self.parties[*party];
            let turn = holder.holding(station, rank).and_then(|index| holder.holdings[index].turn.as_ref());
            let turn = turn.map_or(Cell::NIL, |turn| context.load(turn));
            let who = context.load(&self.parties.names[*party]);
            return Ok(context.event("preempted", &[who, name, turn]));
        }
        let line = &self.lines[answer.line];
        let who = self
            .head(answer.line)
            .map_or(Cell::NIL, |(_, request)| context.load(&self.parties.names[request.party]));
        let turn = sum(&context.number(self.side(line, station).turns)?, &Number::Int(1))?;
        let turn = context.heap().number(turn);
        if let Demand::Units(_) = line.demand {
            return Ok(context.event("gets", &[who, name, turn]));
        }
        let load = self.load_of(answer, context)?;
        Ok(context.event(if line.is_for_room() { "stored" } else { "took" }, &[who, name, load, turn]))
    }
}

fn publish_turn(
    side: Side,
    request: &Request,
    turn: Cell,
    context: &mut Context<'_, '_>,
) -> Result<(), Error> {
    let wait = difference(&context.now, &request.since)?;
    context.set_number(side.waited, wait);
    context.transaction.set(side.turns, turn);
    Ok(())
}
