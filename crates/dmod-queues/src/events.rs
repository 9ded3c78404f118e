//! The operations of `library(resources)`. Each is one of its events, and gives the answer that is due next, if any.

use dmod_logic::{Cell, Error};

use crate::atoms::Event;
use crate::context::{Context, ONE, ZERO};
use crate::line::{Demand, LineId, Request, StationId, Want};
use crate::queues::{Answer, Queues, Victim};
use crate::station::{Kind, Side};
use crate::stocks::amount;

const STOCKS: &[Kind] = &[Kind::Store, Kind::Container];

impl Queues {
    /// Takes the event's arguments but for its time stamp. Nothing if they do not fit.
    #[inline(never)]
    pub(crate) fn follow_event(
        &mut self,
        event: Event,
        arguments: &[Cell],
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Cell>, Error> {
        let station = match (event, arguments) {
            (Event::Requests, &[who, resource]) => self.request(who, resource, ZERO, context)?,
            (Event::Requests, &[who, resource, priority]) => {
                self.request(who, resource, priority, context)?
            }
            (Event::Releases, &[who, resource]) => {
                let station = self.stations.of_kind(resource, &[Kind::Resource], context)?;
                let party = self.release(who, (station, 1), context)?;
                self.parties.remove_if_idle(party);
                station
            }
            (Event::Takes, &[who, store]) => {
                let station = self.stations.of_kind(store, &[Kind::Store], context)?;
                self.enter(who, Demand::Stock(station, Want::Item(None)), ZERO, Cell::NIL, context)?;
                station
            }
            (Event::Takes, &[who, container, load]) => {
                let station = self.stations.of_kind(container, &[Kind::Container], context)?;
                amount(load, context)?;
                self.enter(who, Demand::Stock(station, Want::Amount), ZERO, load, context)?;
                station
            }
            (Event::Puts, &[who, stock, load]) => {
                let station = self.stock_for(stock, load, context)?;
                self.enter(who, Demand::Stock(station, Want::Room), ZERO, load, context)?;
                station
            }
            (Event::Withdraws, &[who, name]) => self.withdraw_from(who, name, context)?,
            (Event::Resizes, &[name, capacity]) => self.resize(name, capacity, context)?,
            (Event::Gets, &[who, resource, turn]) => self.gets(who, resource, turn, context)?,
            (Event::Preempted, &[who, resource, turn]) => self.preempted(who, resource, turn, context)?,
            (Event::Took, &[who, stock, load, turn]) => {
                self.moved(false, [who, stock, load, turn], context)?
            }
            (Event::Stored, &[who, stock, load, turn]) => {
                self.moved(true, [who, stock, load, turn], context)?
            }
            _ => return Ok(None),
        };
        self.give_up_hope();
        self.hope_at(station);
        let Some(answer) = self.next_answer(context)? else { return Ok(Some(Cell::NIL)) };
        let event = self.answer_as_event(station, &answer, context)?;
        Ok(Some(context.heap().cons(event, Cell::NIL)))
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
        context.set(self.stations[station].capacity, capacity);
        self.hope_at(station);
        Ok(station)
    }

    fn enter(
        &mut self,
        who: Cell,
        demand: Demand,
        priority: Cell,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let party = self.parties.find_or_add(who, context.heap());
        let rank = self.new_rank(party, priority, context.heap());
        self.join(demand, rank, Request { party, since: context.now, load, earlier: None }, context)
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
        self.enter(who, Demand::Units((station, 1)), priority, resource, context)?;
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
        context.heap().same(self.parties.names[self.head(line)?.1.party], who).then_some(line)
    }

    fn gets(
        &mut self,
        who: Cell,
        resource: Cell,
        turn: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<StationId, Error> {
        let station = self.stations.named(resource, context)?;
        let Some(line) = self.headed_by(who, &Demand::Units((station, 1)), context) else {
            return Ok(station);
        };
        let request = self.grant(line, 0, context)?;
        publish_turn(self.stations[station].outlet, &request, turn, context)?;
        if self.stations[station].is_preemptive
            && let Some(holding) = self.parties[request.party].holdings.back_mut()
        {
            holding.turn = turn;
            context.set(self.stations[station].used, holding.service.used);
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
        let found =
            self.parties[party].holdings.iter().find(|own| own.station == station && own.turn == turn);
        if let Some(holding) = found {
            let used = self.preempt(&Victim { party, station, rank: holding.rank.clone() }, context)?;
            context.set(self.stations[station].used, used);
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
        let want = match self.stations[station].kind {
            _ if is_put => Want::Room,
            Kind::Store => Want::Item(None),
            _ => Want::Amount,
        };
        if let Some(line) = self.headed_by(who, &Demand::Stock(station, want), context) {
            let (_, request) = self.leave_first(line, context)?;
            self.transfer(station, want, 0, load, &request, context)?;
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
        let Context { words, now, .. } = *context;
        let name = self.stations.names[station];
        if let Some(Victim { party, rank, .. }) = self.victims.first() {
            let holder = &self.parties[*party];
            let turn = holder.holding(station, rank).map_or(Cell::NIL, |index| holder.holdings[index].turn);
            return Ok(context
                .heap()
                .structure(words.preempted, [self.parties.names[*party], name, turn, now]));
        }
        let line = &self.lines[answer.line];
        let (_, request) = self.head(answer.line).ok_or_else(|| Error::system("nobody is in line"))?;
        let who = self.parties.names[request.party];
        let turn =
            context.number(self.side(line, station).turns).and_then(|turns| context.sum(turns, ONE))?;
        let Demand::Stock(_, want) = line.demand else {
            return Ok(context.heap().structure(words.gets, [who, name, turn, now]));
        };
        let load = self.load_of(station, want, answer.choice, request.load, context)?;
        let functor = if want == Want::Room { words.stored } else { words.took };
        Ok(context.heap().structure(functor, [who, name, load, turn, now]))
    }
}

fn publish_turn(
    side: Side,
    request: &Request,
    turn: Cell,
    context: &mut Context<'_, '_>,
) -> Result<(), Error> {
    let wait = context.difference(context.now, request.since)?;
    context.set(side.waited, wait);
    context.set(side.turns, turn);
    Ok(())
}
