//! A shortcut for the operations that processes make most: on one unit or one item, where nobody is preempted and at most
//! one other entity is served.
//!
//! Each has the effects that `steps.rs` would have, in the same order. It looks at all that it needs first, and gives
//! nothing, having had no effect, if any of that is unusual. The naive algorithm never comes this way.

use dmod_logic::{Cell, Heap};
use dmod_model::Quantity;
use dmod_state::{Change, ParameterId, Parameters};

use crate::atoms::Words;
use crate::context::ZERO;
use crate::journal::{Entry, Outcome};
use crate::line::{ANY_ITEM, LineId, ONE_UNIT, PartyId, ROOM, Request, Service, StationId};
use crate::next_events::{STEP, TURN, with_answer};
use crate::party::Holding;
use crate::queues::Queues;
use crate::ranked::Rank;
use crate::station::{Kind, Station};
use crate::units::is_name;

/// One operation, with what it works on.
pub(crate) struct Usual<'a> {
    pub queues: &'a mut Queues,
    pub words: &'a Words,
    pub parameters: &'a Parameters,
    pub heap: &'a mut Heap,
    pub changes: &'a mut Vec<Change>,
}

/// What it takes to serve the head of a line.
#[derive(Clone, Copy)]
struct Head {
    line: LineId,
    /// How many will be left in it.
    queued: Cell,
}

impl Usual<'_> {
    /// Gives the answers.
    #[inline(always)]
    pub fn operate(&mut self, operation: Cell) -> Option<Cell> {
        let [seize, release, start, end, take, put, wait, using] = self.words.usual;
        match self.heap.functor_of_structure(operation)? {
            own if own == seize => self.seize(self.arguments(operation)?),
            own if own == release => self.release(self.arguments(operation)?),
            own if own == start => self.start(self.arguments(operation)?),
            own if own == end => self.end(self.arguments(operation)?),
            own if own == take => self.take(self.arguments(operation)?),
            own if own == put => self.put(self.arguments(operation)?),
            own if own == wait || own == using => self.wait(self.arguments(operation)?, own == using),
            _ => None,
        }
    }

    /// The last is the time, which must be a float or a small integer.
    #[inline(always)]
    fn arguments<const N: usize>(&self, operation: Cell) -> Option<[Cell; N]> {
        let arguments: [Cell; N] = self.heap.open(operation, self.heap.functor_of_structure(operation)?)?;
        arguments[N - 1].as_exact_f64().map(|_| arguments)
    }

    #[inline(always)]
    fn count(&self, parameter: ParameterId) -> Option<i32> {
        self.parameters[parameter].present()?.as_i32().filter(|&count| (0..i32::MAX).contains(&count))
    }

    #[inline(always)]
    fn set(&mut self, parameter: ParameterId, value: Cell) {
        self.changes.push(Change::new(parameter, value, 0));
    }

    #[inline(always)]
    fn station(&self, name: Cell, kind: Kind) -> Option<(StationId, &Station)> {
        let id = self.queues.stations.known(name, self.heap)?;
        let station = &self.queues.stations[id];
        (station.kind == kind).then_some((id, station))
    }

    #[inline(always)]
    fn is_anybody_in(&self, line: Option<LineId>) -> bool {
        line.is_some_and(|line| !self.queues.lines[line].requests.is_empty())
    }

    /// Has an entity begin to wait, and gives the rank of its request.
    #[inline(always)]
    fn block(&mut self, party: PartyId, mark: Cell, priority: Quantity) -> Rank {
        self.queues.parties[party].block(mark);
        self.queues.rank_last(party, priority)
    }

    /// Nothing unless the head of a line waits nowhere else, and has not been preempted.
    #[inline(always)]
    fn head(&self, line: LineId, queued: ParameterId) -> Option<Head> {
        let (_, request) = self.queues.head(line)?;
        let is_usual = request.earlier.is_none() && self.queues.parties[request.party].places.len() == 1;
        is_usual.then_some(Head { line, queued: (self.count(queued)? - 1).into() })
    }

    #[inline(always)]
    fn leave(&mut self, head: Head, queued: ParameterId) -> Option<(Rank, Request)> {
        let (rank, request) = self.queues.lines[head.line].requests.pop_first()?;
        self.queues.parties[request.party].places.pop_front();
        self.set(queued, head.queued);
        Some((rank, request))
    }

    #[inline(always)]
    fn answer(&mut self, priority: i32, event: Cell) -> Option<Cell> {
        Some(with_answer(priority, event, Cell::NIL, self.heap))
    }

    #[inline(never)]
    fn start(&mut self, [processes, now]: [Cell; 2]) -> Option<Cell> {
        let [process, _] = self.heap.list_cell(processes).filter(|list| list[1] == Cell::NIL)?;
        let name = process.as_atom().or_else(|| Some(self.heap.functor_of_structure(process)?.name()))?;
        let event = self.queues.start_entity(process, Cell::atom(name), now, self.words, self.heap);
        self.answer(TURN, event)
    }

    #[inline(never)]
    fn seize(&mut self, [who, load, priority, mark, now]: [Cell; 5]) -> Option<Cell> {
        let (id, station) =
            self.station(load, Kind::Resource).filter(|_| is_name(load, self.words, self.heap))?;
        let Station { busy, outlet, .. } = *station;
        let (line, in_use, capacity) =
            (station.usual[ONE_UNIT], self.count(busy)?, self.count(station.capacity)?);
        let priority = Quantity::of_cell(priority)?;
        let party = self.queues.parties.find(who, self.heap)?;
        let request = Request { party, since: now, load, earlier: None };
        if in_use < capacity {
            let rank = self.block(party, mark, priority);
            self.set(busy, (in_use + 1).into());
            let event = self.hold(id, rank, &request, now);
            return self.answer(STEP, event);
        }
        let could_preempt = station.preemptible.last().is_some_and(|held| held.priority > priority);
        let (line, queued) = (line.filter(|_| !could_preempt)?, self.count(outlet.queued)?);
        let rank = self.block(party, mark, priority);
        self.queues.put_in_line(line, rank, request);
        self.set(outlet.queued, (queued + 1).into());
        Some(Cell::NIL)
    }

    /// Gives the event that tells of the unit.
    #[inline(always)]
    fn hold(&mut self, station: StationId, rank: Rank, request: &Request, now: Cell) -> Cell {
        let queues = &mut *self.queues;
        queues.note_wait(request, queues.stations[station].outlet.queued, Outcome::Served);
        let service = Service { began: now, used: ZERO };
        let party = &mut queues.parties[request.party];
        party.holdings.push_back(Holding {
            station,
            units: 1,
            rank,
            since: now,
            service,
            turn: Cell::default(),
        });
        let mark = party.mark;
        self.heap.structure(self.words.gets, [queues.parties.names[request.party], request.load, mark, now])
    }

    /// From now on, the holder of a preemptive resource can lose it.
    #[inline(never)]
    fn wait(&mut self, [who, until, mark, _]: [Cell; 4], is_use: bool) -> Option<Cell> {
        Quantity::of_cell(until)?;
        let queues = &mut *self.queues;
        let party = queues.parties.find(who, self.heap)?;
        if queues.parties[party]
            .holdings
            .iter()
            .any(|holding| queues.is_threatened(holding.station, &holding.rank))
        {
            return None;
        }
        queues.begin_wait(party, until, mark, is_use);
        Some(Cell::NIL)
    }

    #[inline(always)]
    fn release(&mut self, [who, name, now]: [Cell; 3]) -> Option<Cell> {
        let party = self.queues.parties.find(who, self.heap)?;
        let held = self.queues.parties[party].holdings.front()?.station;
        self.station(name, Kind::Resource)
            .filter(|own| own.0 == held && is_name(name, self.words, self.heap))?;
        let answers = self.give_back(party, now)?;
        self.queues.parties[party].latest.1 = false;
        Some(answers)
    }

    /// Gives back the unit that a party has held longest, to whoever is next.
    #[inline(never)]
    fn give_back(&mut self, party: PartyId, now: Cell) -> Option<Cell> {
        let holding = self.queues.parties[party].holdings.front().filter(|holding| holding.units == 1)?;
        let id = holding.station;
        let station = &self.queues.stations[id];
        let Station { busy, outlet, .. } = *station;
        let (line, in_use) = (station.usual[ONE_UNIT], self.count(busy)?);
        let head = match line {
            _ if station.lines.len() > usize::from(line.is_some()) => return None,
            Some(line) if self.is_anybody_in(Some(line)) => {
                self.count(station.capacity).filter(|&capacity| capacity == in_use && capacity > 0)?;
                self.queues.head(line).filter(|head| is_name(head.1.load, self.words, self.heap))?;
                Some(self.head(line, outlet.queued)?)
            }
            _ => None,
        };
        let holding = self.queues.parties[party].holdings.pop_front()?;
        if self.queues.stations[id].is_preemptive {
            self.queues.stations[id].preemptible.remove(&holding.rank);
        }
        let Some(head) = head else {
            self.set(busy, (in_use - 1).into());
            return Some(Cell::NIL);
        };
        self.set(busy, in_use.into());
        let (rank, request) = self.leave(head, outlet.queued)?;
        let event = self.hold(id, rank, &request, now);
        self.answer(TURN, event)
    }

    #[inline(never)]
    fn end(&mut self, [who, now]: [Cell; 2]) -> Option<Cell> {
        let party = self.queues.parties.find(who, self.heap)?;
        let own = &self.queues.parties[party];
        let (started, holdings) = (own.started, own.holdings.len());
        if holdings > 1 || !own.places.is_empty() {
            return None;
        }
        self.queues.journal.push(Entry::Ended { party, entity: who, started });
        let answers = if holdings == 1 { self.give_back(party, now)? } else { Cell::NIL };
        self.queues.parties.remove_if_idle(party);
        Some(answers)
    }

    #[inline(never)]
    fn take(&mut self, [who, name, mark, now]: [Cell; 4]) -> Option<Cell> {
        let (id, store) =
            self.station(name, Kind::Store).filter(|own| !self.is_anybody_in(own.1.usual[ROOM]))?;
        let Station { items, level, outlet, .. } = *store;
        let (line, count) = (store.usual[ANY_ITEM], self.count(level)?);
        let party = self.queues.parties.find(who, self.heap)?;
        let request = Request { party, since: now, load: Cell::NIL, earlier: None };
        if count == 0 {
            let (line, queued) = (line?, self.count(outlet.queued)?);
            let rank = self.block(party, mark, Quantity::plain(0.0));
            self.queues.put_in_line(line, rank, request);
            self.set(outlet.queued, (queued + 1).into());
            return Some(Cell::NIL);
        }
        let [item, rest] =
            self.heap.list_cell(self.parameters[items].present()?).filter(|_| !self.is_anybody_in(line))?;
        self.block(party, mark, Quantity::plain(0.0));
        self.set(items, rest);
        self.set(level, (count - 1).into());
        let event = self.hand_out(id, item, &request, now);
        self.answer(STEP, event)
    }

    /// Gives the event that tells a taker of its item.
    #[inline(always)]
    fn hand_out(&mut self, store: StationId, item: Cell, request: &Request, now: Cell) -> Cell {
        let queues = &mut *self.queues;
        queues.note_wait(request, queues.stations[store].outlet.queued, Outcome::Served);
        let Queues { parties, stations, .. } = queues;
        let arguments =
            [parties.names[request.party], stations.names[store], item, parties[request.party].mark, now];
        self.heap.structure(self.words.took, arguments)
    }

    #[inline(never)]
    fn put(&mut self, [who, name, item, mark, now]: [Cell; 5]) -> Option<Cell> {
        let (id, store) =
            self.station(name, Kind::Store).filter(|own| self.has_room_and_only_usual_lines(own.1))?;
        let Station { items, level, outlet, .. } = *store;
        let (before, count) = (self.parameters[items].present()?, self.count(level)?);
        let party = self.queues.parties.find(who, self.heap)?;
        let mut later = Cell::NIL;
        if let Some(line) = store.usual[ANY_ITEM].filter(|&line| self.is_anybody_in(Some(line))) {
            let head = self.head(line, outlet.queued).filter(|_| count == 0 && before == Cell::NIL)?;
            self.set(level, ZERO);
            self.set(items, Cell::NIL);
            let (_, request) = self.leave(head, outlet.queued)?;
            let event = self.hand_out(id, item, &request, now);
            later = self.answer(TURN, event)?;
        } else {
            let added = self.heap.cons(item, Cell::NIL);
            let after = self.heap.join_lists(before, added)?;
            self.set(level, (count + 1).into());
            self.set(items, after);
        }
        self.block(party, mark, Quantity::plain(0.0));
        let event = self.heap.structure(self.words.stored, [who, name, item, mark, now]);
        Some(with_answer(STEP, event, later, self.heap))
    }

    /// Whether one more item fits, nobody waits to put one, and no taker waits for anything but the next item.
    #[inline(always)]
    fn has_room_and_only_usual_lines(&self, store: &Station) -> bool {
        let has_room = self.parameters[store.capacity].present() == Some(self.words.infinity)
            || self
                .count(store.level)
                .zip(self.count(store.capacity))
                .is_some_and(|(level, most)| level < most);
        let usual = usize::from(store.usual[ANY_ITEM].is_some()) + usize::from(store.usual[ROOM].is_some());
        has_room
            && store.lines.len() == usual
            && self.queues.patterns.is_empty()
            && !self.is_anybody_in(store.usual[ROOM])
    }
}
