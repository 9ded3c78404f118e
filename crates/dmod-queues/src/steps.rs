//! The operations of processes. After each, every answer that can be given is.

use dmod_logic::{Cell, Error, Heap};

use crate::atoms::{Step, Words};
use crate::context::{Context, PAIR, ZERO};
use crate::journal::Entry;
use crate::line::{Demand, Need, PartyId, Request, StationId, Units, Want};
use crate::next_events::{STEP, TURN};
use crate::party::Activity;
use crate::queues::{Answer, Queues, Victim};
use crate::station::Kind;
use crate::stocks::amount;

impl Queues {
    /// Takes the operation's arguments but for its time. Nothing if they do not fit.
    #[inline(always)]
    pub(crate) fn make_step(
        &mut self,
        step: Step,
        arguments: &[Cell],
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Cell>, Error> {
        let mut stopped = None;
        match (step, arguments) {
            (Step::Start, &[processes]) => self.start(processes, context)?,
            (Step::Seize, &[who, need, priority, mark]) => {
                self.seize([who, need, priority, mark], context)?
            }
            (Step::Take | Step::TakeBatch | Step::Put, &[who, stock, ref load @ .., mark]) => {
                let (station, want) = self.stock_demand(step, stock, load, context)?;
                let party = self.block(who, mark, context)?;
                self.ask_stock(party, station, want, load.first().copied().unwrap_or(Cell::NIL), context)?;
            }
            (Step::Release, &[who, need]) => match self.one_unit(need, context)? {
                Some(units) => self.give_back(who, &[units], context)?,
                None => self.need(need, context).and_then(|need| self.give_back(who, &need, context))?,
            },
            (Step::Wait | Step::Use, &[who, until, mark]) => {
                let until = context.evaluate(until, "a time")?;
                let party = self.entity(who, context)?;
                self.begin_wait(party, until, mark, step == Step::Use);
            }
            (Step::Stand, &[who, mark]) => drop(self.block(who, mark, context)?),
            (Step::Join, &[who, other, mark]) => {
                if self.has_ended(other, context)? {
                    let Context { words, now, .. } = *context;
                    self.sequel
                        .answers
                        .push((STEP, context.heap().structure(words.resumes, [who, mark, now])));
                }
                self.block(who, mark, context)?;
            }
            (Step::Interrupt, &[who]) => stopped = Some(self.interrupt(who, context)?),
            (Step::End, &[who]) => self.end(who, context)?,
            (Step::Resize, &[name, capacity]) => drop(self.resize(name, capacity, context)?),
            (Step::Fill, &[name, level]) => {
                let station = self.stations.of_kind(name, &[Kind::Container], context)?;
                let level = self.stations[station].checked_level(name, level, context)?;
                context.set(self.stations[station].level, level);
                self.hope_at(station);
            }
            _ => return Ok(None),
        }
        while let Some(answer) = self.next_answer(context)? {
            self.give(&answer, context)?;
        }
        let answers = self.sequel.take_list(context);
        Ok(Some(stopped.map_or(answers, |stopped| context.heap().cons(stopped, answers))))
    }

    #[inline]
    fn give_back(&mut self, who: Cell, need: &[Units], context: &mut Context<'_, '_>) -> Result<(), Error> {
        for &units in need {
            let party = self.release(who, units, context)?;
            self.parties[party].latest.1 = false;
        }
        Ok(())
    }

    #[inline(always)]
    fn entity(&self, who: Cell, context: &mut Context<'_, '_>) -> Result<PartyId, Error> {
        let party = self.parties.find(who, context.heap());
        party.ok_or_else(|| not_running(who, context))
    }

    #[inline]
    fn block(&mut self, who: Cell, mark: Cell, context: &mut Context<'_, '_>) -> Result<PartyId, Error> {
        let party = self.entity(who, context)?;
        self.parties[party].block(mark);
        Ok(party)
    }

    #[inline(always)]
    pub(crate) fn begin_wait(&mut self, party: PartyId, until: Cell, mark: Cell, is_use: bool) {
        let own = &mut self.parties[party];
        own.mark = mark;
        own.activity = Activity::WaitingUntil(until);
        own.latest.1 = is_use;
        self.expose(party);
    }

    /// Nobody in line can be served, or it would have been. So a request that free units meet need not join one.
    fn seize(
        &mut self,
        [who, written, priority, mark]: [Cell; 4],
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let demand = match self.one_unit(written, context)? {
            Some(units) => Demand::Units(units),
            None => self.demand(written, context)?,
        };
        let priority = context.evaluate(priority, "a priority")?;
        let party = self.block(who, mark, context)?;
        let rank = self.new_rank(party, priority, context.heap());
        let request = Request { party, since: context.now, load: written, earlier: None };
        self.sequel.asker = Some(party);
        let first = demand.need(0).unwrap_or_default();
        if !self.are_free(first, context)? {
            let must_wait =
                matches!(demand, Demand::Units((station, _)) if !self.stations[station].is_preemptive);
            self.join(demand, rank, request, context)?;
            if must_wait {
                self.give_up_hope();
            }
            return Ok(());
        }
        for &units in first {
            self.hold(units, &rank, &request, context)?;
        }
        self.tell_of_units(&request, 0, context);
        Ok(())
    }

    /// Likewise, but a request must not pass others that ask for the same.
    fn ask_stock(
        &mut self,
        party: PartyId,
        station: StationId,
        want: Want,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let demand = Demand::Stock(station, want);
        let rank = self.new_rank(party, ZERO, context.heap());
        let request = Request { party, since: context.now, load, earlier: None };
        self.sequel.asker = Some(party);
        let is_first =
            demand.pattern().is_none() && self.line_of(&demand).is_none_or(|line| self.head(line).is_none());
        match if is_first { self.choice_from_stock(station, want, load, context)? } else { None } {
            Some(choice) => self.serve_from_stock(station, want, choice, &request, context),
            None => self.join(demand, rank, request, context),
        }
    }

    fn start(&mut self, mut processes: Cell, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let Context { words, now, .. } = *context;
        while let Some([process, rest]) = context.heap().open_list(processes) {
            processes = rest;
            let functor = context.heap().functor(process);
            let functor =
                functor.ok_or_else(|| context.transaction.machine.type_error("process", process))?;
            let event = self.start_entity(process, Cell::atom(functor.name()), now, words, context.heap());
            self.sequel.answers.push((TURN, event));
        }
        Ok(())
    }

    /// Gives the event with which it starts.
    #[inline(always)]
    pub(crate) fn start_entity(
        &mut self,
        process: Cell,
        name: Cell,
        now: Cell,
        words: &Words,
        heap: &mut Heap,
    ) -> Cell {
        let count = self.started.entry(name);
        *count += 1;
        let who = heap.structure(PAIR, [name, Cell::count(*count)]);
        let mark = heap.structure(words.does, [process]);
        let party = self.parties.add(who, heap);
        self.parties[party].activity = Activity::Other;
        self.parties[party].started = now;
        self.journal.push(Entry::Started { party, entity: who });
        heap.structure(words.starts, [who, mark, now])
    }

    fn end(&mut self, who: Cell, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let party = self.entity(who, context)?;
        self.release_all(party, context)?;
        self.journal.push(Entry::Ended { party, entity: who, started: self.parties[party].started });
        self.parties.remove_if_idle(party);
        Ok(())
    }

    fn has_ended(&self, entity: Cell, context: &mut Context<'_, '_>) -> Result<bool, Error> {
        let has_started = context.heap().open(entity, PAIR).is_some_and(|[name, number]| {
            let count = name.as_atom().and_then(|_| self.started.get(name)).map_or(0, |&count| count as i64);
            number.as_small_int().is_some_and(|number| (1..=count).contains(&number))
        });
        if !has_started {
            return Err(Error::system(&format!(
                "`{}` is no entity that has been started",
                context.text(entity)
            )));
        }
        Ok(self.parties.find(entity, context.heap()).is_none())
    }

    /// Takes an entity out of every line, and ends any `use`. Gives `stopped(Mark)`.
    fn interrupt(&mut self, who: Cell, context: &mut Context<'_, '_>) -> Result<Cell, Error> {
        let party = self.entity(who, context)?;
        while let Some((line, rank)) = self.parties[party].places.front().cloned() {
            self.withdraw(line, &rank, context)?;
        }
        let own = &mut self.parties[party];
        own.activity = Activity::Other;
        let (arrival, is_using) = std::mem::take(&mut own.latest);
        let used = own.holdings.iter().filter(|holding| is_using && holding.rank.arrival == arrival);
        for units in used.map(|holding| (holding.station, holding.units)).collect::<Need>() {
            self.release(who, units, context)?;
        }
        let stopped = context.words.stopped;
        Ok(context.heap().structure(stopped, [self.parties[party].mark]))
    }

    /// The needs that a request may choose from, of which there is at least one.
    #[inline(never)]
    pub(crate) fn demand(&mut self, written: Cell, context: &mut Context<'_, '_>) -> Result<Demand, Error> {
        let one_of = context.words.one_of;
        let needs = match context.heap().open(written, one_of) {
            Some([needs]) => context.transaction.machine.list_arg(needs)?,
            None => vec![written],
        };
        if needs.is_empty() {
            return Err(Error::system("`one_of` has no need to choose from"));
        }
        needs.into_iter().map(|need| self.need(need, context)).collect::<Result<_, _>>().map(Demand::any_of)
    }

    fn stock_demand(
        &mut self,
        step: Step,
        stock: Cell,
        load: &[Cell],
        context: &mut Context<'_, '_>,
    ) -> Result<(StationId, Want), Error> {
        Ok(match (step, load) {
            (Step::Put, &[load]) => (self.stock_for(stock, load, context)?, Want::Room),
            (Step::TakeBatch, &[count]) => {
                let store = self.stations.of_kind(stock, &[Kind::Store], context)?;
                (store, Want::Batch(context.count(count, "a number of items")? as usize))
            }
            (_, &[wanted]) => {
                let station = self.stations.of_kind(stock, &[Kind::Store, Kind::Container], context)?;
                if self.stations[station].kind == Kind::Store {
                    return Ok((station, Want::Item(Some(self.pattern_number(wanted, context)))));
                }
                amount(wanted, context)?;
                (station, Want::Amount)
            }
            _ => (self.stations.of_kind(stock, &[Kind::Store], context)?, Want::Item(None)),
        })
    }

    fn give(&mut self, answer: &Answer, context: &mut Context<'_, '_>) -> Result<(), Error> {
        if let Demand::Stock(station, want) = self.lines[answer.line].demand {
            let (_, request) = self.leave_first(answer.line, context)?;
            return self.serve_from_stock(station, want, answer.choice, &request, context);
        }
        for place in 0..self.victims.len() {
            self.dispossess(&self.victims[place].clone(), context)?;
        }
        let request = self.grant(answer.line, answer.choice, context)?;
        if request.earlier.is_some() {
            return self.regain(&request, context);
        }
        self.tell_of_units(&request, answer.choice, context);
        Ok(())
    }

    #[inline(always)]
    fn tell_of_units(&mut self, request: &Request, choice: usize, context: &mut Context<'_, '_>) {
        let Context { words, now, .. } = *context;
        let heap = context.heap();
        let chosen = heap.open(request.load, words.one_of).and_then(|[needs]| heap.element(needs, choice));
        let Request { party, load, .. } = *request;
        let arguments = [self.parties.names[party], chosen.unwrap_or(load), self.parties[party].mark, now];
        self.sequel.answer(party, heap.structure(words.gets, arguments));
    }

    fn serve_from_stock(
        &mut self,
        station: StationId,
        want: Want,
        choice: usize,
        request: &Request,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let Context { words, now, .. } = *context;
        let load = self.load_of(station, want, choice, request.load, context)?;
        self.transfer(station, want, choice, load, request, context)?;
        let party = request.party;
        let arguments =
            [self.parties.names[party], self.stations.names[station], load, self.parties[party].mark, now];
        let functor = if want == Want::Room { words.stored } else { words.took };
        self.sequel.answer(party, context.heap().structure(functor, arguments));
        Ok(())
    }

    /// Preempts a holder, whose `wait` then stands still, and gives notice of that.
    fn dispossess(&mut self, victim: &Victim, context: &mut Context<'_, '_>) -> Result<(), Error> {
        self.preempt(victim, context)?;
        let activity = &mut self.parties[victim.party].activity;
        if let Activity::WaitingUntil(end) = *activity {
            *activity = Activity::Paused(context.difference(end, context.now)?);
        }
        let Context { words, now, .. } = *context;
        let mark = context.heap().structure(words.lost, [Cell::count(self.next_arrival() as usize)]);
        let arguments = [self.parties.names[victim.party], self.stations.names[victim.station], mark, now];
        self.sequel.notices.push(context.heap().structure(words.preempted, arguments));
        Ok(())
    }

    /// Gives notice that a holder has units back. If it has them all, that says when its `wait` now ends.
    fn regain(&mut self, request: &Request, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let Context { words, now, .. } = *context;
        let mut timer = Cell::NIL;
        let party = &mut self.parties[request.party];
        if let (Activity::Paused(left), true) = (party.activity, party.places.is_empty()) {
            let end = context.sum(now, left)?;
            party.activity = Activity::WaitingUntil(end);
            timer = context.heap().structure(words.timer, [end, party.mark]);
        }
        let mark =
            context.heap().structure(words.regained, [Cell::count(self.next_arrival() as usize), timer]);
        let arguments = [self.parties.names[request.party], request.load, mark, now];
        self.sequel.notices.push(context.heap().structure(words.gets, arguments));
        Ok(())
    }
}

#[cold]
fn not_running(who: Cell, context: &Context<'_, '_>) -> Error {
    Error::system(&format!("`{}` is no entity that is running", context.text(who)))
}
