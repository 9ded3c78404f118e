//! The operations of processes. After each, every answer that can be given is.
//!
//! An operation gives a list of `Urgency:Event`. The urgency is 1 for the turn of an entity that has waited or is new,
//! and 0 for the running entity's own answer. Notices of lost and regained units count up to -1, and so come before
//! both, in their order.

use dmod_logic::{Cell, Error};
use dmod_syntax::Number;
use smallvec::{SmallVec, smallvec};

use crate::context::{Context, difference, sum};
use crate::journal::Entry;
use crate::line::{Demand, Need, PartyId, Request};
use crate::party::Activity;
use crate::queues::{Answer, Queues, Victim};
use crate::station::Kind;
use crate::stocks::amount;

/// The events that an operation leads to.
#[derive(Default)]
struct Sequel {
    /// The entity whose request this is.
    asker: Option<PartyId>,
    answers: SmallVec<[(i32, Cell); 4]>,
    notices: Vec<Cell>,
}

impl Sequel {
    fn into_list(self, context: &mut Context<'_, '_>) -> Cell {
        let notices = (-(self.notices.len() as i32)..).zip(self.notices);
        let pair = |(urgency, event): (i32, Cell)| context.build(":", &[urgency.into(), event]);
        let pairs: SmallVec<[Cell; 4]> = notices.chain(self.answers).map(pair).collect();
        context.heap().list(&pairs)
    }
}

impl Queues {
    pub(crate) fn make_step(
        &mut self,
        name: &str,
        arguments: &[Cell],
        context: &mut Context<'_, '_>,
    ) -> Result<Cell, Error> {
        let mut sequel = Sequel::default();
        let mut stopped = None;
        match (name, arguments) {
            ("start", &[processes]) => self.start(processes, &mut sequel, context)?,
            ("seize", &[who, need, priority, mark]) => {
                let demand = self.units_demand(need, context)?;
                let priority = context.evaluate(priority, "a priority")?;
                let party = self.block(who, mark, context)?;
                self.ask(party, demand, &priority, need, context)?;
                sequel.asker = Some(party);
            }
            ("take" | "take_batch" | "put", &[who, stock, ref load @ .., mark]) => {
                let demand = self.stock_demand(name, stock, load, context)?;
                let party = self.block(who, mark, context)?;
                self.ask(
                    party,
                    demand,
                    &Number::Int(0),
                    load.first().copied().unwrap_or(Cell::NIL),
                    context,
                )?;
                sequel.asker = Some(party);
            }
            ("release", &[who, need]) => {
                for units in self.need(need, context)? {
                    let party = self.release(who, units, context)?;
                    self.parties[party].latest.1 = false;
                }
            }
            ("wait" | "use", &[who, until, mark]) => {
                let until = context.evaluate(until, "a time")?;
                let party = self.block(who, mark, context)?;
                self.parties[party].activity = Activity::WaitingUntil(until);
                self.parties[party].latest.1 = name == "use";
                self.expose(party);
            }
            ("stand", &[who, mark]) => drop(self.block(who, mark, context)?),
            ("join", &[who, other, mark]) => {
                if self.has_ended(other, context)? {
                    sequel.answers.push((0, context.event("resumes", &[who, mark])));
                }
                self.block(who, mark, context)?;
            }
            ("interrupt", &[who]) => stopped = Some(self.interrupt(who, context)?),
            ("end", &[who]) => self.end(who, context)?,
            ("resize", &[name, capacity]) => drop(self.resize(name, capacity, context)?),
            ("fill", &[name, level]) => {
                let station = self.stations.of_kind(name, &[Kind::Container], context)?;
                let level = self.stations[station].checked_level(name, level, context)?;
                context.set_number(self.stations[station].level, level);
                self.hope_at(station);
            }
            _ => return Err(Error::system(&format!("`{name}` is no operation of a process"))),
        }
        while let Some(answer) = self.next_answer(context)? {
            self.give(&answer, &mut sequel, context)?;
        }
        let answers = sequel.into_list(context);
        Ok(stopped.map_or(answers, |stopped| context.heap().cons(stopped, answers)))
    }

    fn entity(&self, who: Cell, context: &mut Context<'_, '_>) -> Result<PartyId, Error> {
        let party = self.parties.find(who, context.heap());
        party.ok_or_else(|| Error::system(&format!("`{}` is no entity that is running", context.text(who))))
    }

    /// Notes that an entity begins to wait, and where it goes on.
    fn block(&mut self, who: Cell, mark: Cell, context: &mut Context<'_, '_>) -> Result<PartyId, Error> {
        let party = self.entity(who, context)?;
        self.parties[party].mark = Some(context.heap().share(mark));
        self.parties[party].activity = Activity::Other;
        self.parties[party].latest.1 = false;
        Ok(party)
    }

    fn start(
        &mut self,
        processes: Cell,
        sequel: &mut Sequel,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        for process in context.transaction.machine.list_arg(processes)? {
            let functor = context.heap().functor(process);
            let name = Cell::atom(
                functor.ok_or_else(|| context.transaction.machine.type_error("process", process))?.name(),
            );
            let count = self.started.entry(name).or_default();
            *count += 1;
            let who = context.build(":", &[name, Cell::count(*count)]);
            let party = self.parties.find_or_add(who, context.heap());
            self.parties[party].activity = Activity::Other;
            self.parties[party].started = Some(context.now.clone());
            self.journal.push(Entry::Started { party, entity: self.parties.names[party].clone() });
            let mark = context.build("does", &[process]);
            sequel.answers.push((1, context.event("starts", &[who, mark])));
        }
        Ok(())
    }

    fn end(&mut self, who: Cell, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let party = self.entity(who, context)?;
        self.release_all(party, context)?;
        let started = self.parties[party].started.take().unwrap_or(context.now.clone());
        self.journal.push(Entry::Ended { party, entity: self.parties.names[party].clone(), started });
        self.parties.remove_if_idle(party);
        Ok(())
    }

    fn has_ended(&self, entity: Cell, context: &mut Context<'_, '_>) -> Result<bool, Error> {
        let has_started = context.open(entity, ":").is_some_and(|[name, number]| {
            let count = self.started.get(&name).map_or(0, |&count| count as i64);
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
        let mark = self.mark(party, context);
        Ok(context.build("stopped", &[mark]))
    }

    fn mark(&self, party: PartyId, context: &mut Context<'_, '_>) -> Cell {
        self.parties[party].mark.as_ref().map_or(Cell::NIL, |mark| context.load(mark))
    }

    fn units_demand(&mut self, need: Cell, context: &mut Context<'_, '_>) -> Result<Demand, Error> {
        let Some([needs]) = context.open(need, "one_of") else {
            return Ok(Demand::Units(smallvec![self.need(need, context)?]));
        };
        let needs = context.transaction.machine.list_arg(needs)?;
        if needs.is_empty() {
            return Err(Error::system("`one_of` has no need to choose from"));
        }
        Ok(Demand::Units(needs.into_iter().map(|need| self.need(need, context)).collect::<Result<_, _>>()?))
    }

    fn stock_demand(
        &mut self,
        step: &str,
        stock: Cell,
        load: &[Cell],
        context: &mut Context<'_, '_>,
    ) -> Result<Demand, Error> {
        Ok(match (step, load) {
            ("put", &[load]) => Demand::Room(self.stock_for(stock, load, context)?),
            ("take_batch", &[count]) => {
                let store = self.stations.of_kind(stock, &[Kind::Store], context)?;
                Demand::Batch(store, context.count(count, "a number of items")? as usize)
            }
            (_, &[wanted]) => {
                let station = self.stations.of_kind(stock, &[Kind::Store, Kind::Container], context)?;
                if self.stations[station].kind == Kind::Store {
                    return Ok(self.item_demand(station, wanted, context));
                }
                amount(wanted, context)?;
                Demand::Amount(station)
            }
            _ => Demand::Item(self.stations.of_kind(stock, &[Kind::Store], context)?, None),
        })
    }

    fn give(
        &mut self,
        answer: &Answer,
        sequel: &mut Sequel,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let line = &self.lines[answer.line];
        let (request, name, given) = if let Demand::Units(_) = line.demand {
            for victim in &answer.victims {
                sequel.notices.push(self.dispossess(victim, context)?);
            }
            let request = self.grant(answer.line, answer.choice, context)?;
            if request.earlier.is_some() {
                sequel.notices.push(self.regain(&request, context)?);
                return Ok(());
            }
            let mut need = context.load(&request.load);
            if let Some([needs]) = context.open(need, "one_of") {
                need = context.heap().element(needs, answer.choice).unwrap_or(need);
            }
            (request, "gets", SmallVec::<[Cell; 2]>::from_elem(need, 1))
        } else {
            let name = if line.is_for_room() { "stored" } else { "took" };
            let stock = context.load(&self.stations.names[line.stations[0]]);
            let load = self.load_of(answer, context)?;
            (self.transfer(answer, load, context)?, name, smallvec![stock, load])
        };
        let mut arguments: SmallVec<[Cell; 4]> = smallvec![context.load(&self.parties.names[request.party])];
        arguments.extend(given);
        arguments.push(self.mark(request.party, context));
        sequel
            .answers
            .push((i32::from(sequel.asker != Some(request.party)), context.event(name, &arguments)));
        Ok(())
    }

    /// Preempts a holder, whose `wait` then stands still. Gives the notice.
    fn dispossess(&mut self, victim: &Victim, context: &mut Context<'_, '_>) -> Result<Cell, Error> {
        self.preempt(victim, context)?;
        let activity = &mut self.parties[victim.party].activity;
        if let Activity::WaitingUntil(end) = activity {
            *activity = Activity::Paused(difference(end, &context.now)?);
        }
        let who = context.load(&self.parties.names[victim.party]);
        let resource = context.load(&self.stations.names[victim.station]);
        let mark = context.build("notice", &[Cell::count(self.next_arrival() as usize)]);
        Ok(context.event("preempted", &[who, resource, mark]))
    }

    /// The notice that a holder has units back. If it has them all, that says when its `wait` now ends.
    fn regain(&mut self, request: &Request, context: &mut Context<'_, '_>) -> Result<Cell, Error> {
        let mut timer = Cell::NIL;
        let party = &mut self.parties[request.party];
        if let (Activity::Paused(left), true) = (&party.activity, party.places.is_empty()) {
            let end = sum(&context.now, left)?;
            party.activity = Activity::WaitingUntil(end.clone());
            let arguments = [context.heap().number(end), self.mark(request.party, context)];
            timer = context.build("timer", &arguments);
        }
        let who = context.load(&self.parties.names[request.party]);
        let resource = context.load(&request.load);
        let mark = context.build("notice", &[Cell::count(self.next_arrival() as usize), timer]);
        Ok(context.event("gets", &[who, resource, mark]))
    }
}
