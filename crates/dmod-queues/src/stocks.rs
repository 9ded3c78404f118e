//! Stores and containers. The level of a store is how many items it has.

use dmod_logic::{Cell, Error};
use dmod_syntax::Number;

use crate::builtins::thawed;
use crate::context::{Context, difference, is_less, sum};
use crate::journal::Outcome;
use crate::line::{Demand, LineId, Request, StationId};
use crate::queues::{Answer, Queues};
use crate::station::Kind;

/// The value of an amount that is put or taken.
pub(crate) fn amount(load: Cell, context: &mut Context<'_, '_>) -> Result<Number, Error> {
    let amount = context.evaluate(load, "an amount")?;
    if amount.is_negative() {
        Err(Error::system(&format!("the amount {amount} is negative")))
    } else {
        Ok(amount)
    }
}

/// The level once an amount has been added, if it fits. What fills the room that is left fits exactly, though the
/// sum may round to either side of the capacity.
fn filled(level: &Number, amount: &Number, capacity: &Number) -> Result<Option<Number>, Error> {
    let total = sum(level, amount)?;
    if total.compare(capacity).is_some_and(|order| order.is_eq()) || capacity.to_f64() == f64::INFINITY {
        return Ok(Some(total));
    }
    let room = difference(capacity, level)?;
    Ok(match (is_less(&total, capacity), amount.compare(&room)) {
        (_, Some(std::cmp::Ordering::Equal)) | (false, Some(std::cmp::Ordering::Less)) => {
            Some(capacity.clone())
        }
        (fits, _) => fits.then_some(total),
    })
}

impl Queues {
    /// The demand for an item that fits a frozen pattern.
    pub(crate) fn item_demand(
        &mut self,
        store: StationId,
        pattern: Cell,
        context: &mut Context<'_, '_>,
    ) -> Demand {
        let heap = context.heap();
        let known = self.patterns.find(heap.node(pattern), &heap.tape);
        Demand::Item(store, Some(known.unwrap_or_else(|| self.patterns.add(pattern, heap))))
    }

    fn pattern(&self, pattern: usize, context: &mut Context<'_, '_>) -> Cell {
        let frozen = context.load(&self.patterns[pattern]);
        thawed(context.transaction.machine, frozen)
    }

    pub(crate) fn has_blanks(&self, pattern: usize, context: &mut Context<'_, '_>) -> bool {
        let pattern = self.pattern(pattern, context);
        !context.heap().is_ground(pattern)
    }

    /// A store's items, and how many there are.
    fn items(&self, store: StationId, context: &mut Context<'_, '_>) -> Result<(Cell, usize), Error> {
        let items = context.value(self.stations[store].items)?;
        match context.heap().skip_list(items) {
            (count, Cell::NIL) => Ok((items, count)),
            _ => Err(context.transaction.machine.list_error(items)),
        }
    }

    /// How much of a station's capacity a load takes.
    fn size(&self, station: StationId, load: Cell, context: &mut Context<'_, '_>) -> Result<Number, Error> {
        if self.stations[station].kind == Kind::Store { Ok(Number::Int(1)) } else { amount(load, context) }
    }

    fn level_with(
        &self,
        station: StationId,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Number>, Error> {
        let size = self.size(station, load, context)?;
        let level = context.number(self.stations[station].level)?;
        filled(&level, &size, &context.number(self.stations[station].capacity)?)
    }

    pub(crate) fn answer_from_stock(
        &self,
        line: LineId,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Answer>, Error> {
        let Some((_, request)) = self.head(line) else { return Ok(None) };
        let load = context.load(&request.load);
        let choice = match self.lines[line].demand {
            Demand::Item(store, None) => self.has_items(store, 1, context)?.then_some(0),
            Demand::Item(store, Some(pattern)) => self.first_match(store, pattern, context)?,
            Demand::Batch(store, count) => self.has_items(store, count, context)?.then_some(0),
            Demand::Amount(container) => {
                let level = context.number(self.stations[container].level)?;
                (!is_less(&level, &amount(load, context)?)).then_some(0)
            }
            Demand::Room(station) => self.level_with(station, load, context)?.map(|_| 0),
            Demand::Units(_) => None,
        };
        Ok(choice.map(|choice| Answer { line, choice, victims: Vec::new() }))
    }

    fn has_items(
        &self,
        store: StationId,
        count: usize,
        context: &mut Context<'_, '_>,
    ) -> Result<bool, Error> {
        Ok(context.number(self.stations[store].level)?.to_f64() >= count as f64
            && self.items(store, context)?.1 >= count)
    }

    fn first_match(
        &self,
        store: StationId,
        pattern: usize,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<usize>, Error> {
        let (items, count) = self.items(store, context)?;
        let pattern = self.pattern(pattern, context);
        Ok((0..count).find(|&index| {
            context
                .heap()
                .temporarily(|heap| heap.element(items, index).is_some_and(|item| heap.unify(pattern, item)))
        }))
    }

    /// What the head of a line would get or give: an item, a list of items or an amount.
    pub(crate) fn load_of(&self, answer: &Answer, context: &mut Context<'_, '_>) -> Result<Cell, Error> {
        match self.lines[answer.line].demand {
            Demand::Item(store, _) => {
                let (items, _) = self.items(store, context)?;
                Ok(context.heap().element(items, answer.choice).unwrap_or(Cell::NIL))
            }
            Demand::Batch(store, count) => {
                let (items, _) = self.items(store, context)?;
                let heap = context.heap();
                let oldest: Vec<Cell> = (0..count).filter_map(|index| heap.element(items, index)).collect();
                let oldest = heap.list(&oldest);
                // A long list goes into a vector, so that the entity's later events need not copy it.
                let shared = heap.share(oldest);
                Ok(heap.load_shared(&shared))
            }
            _ => Ok(self.head(answer.line).map_or(Cell::NIL, |(_, request)| context.load(&request.load))),
        }
    }

    /// Lets the head of a line take or put its load.
    pub(crate) fn transfer(
        &mut self,
        answer: &Answer,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Request, Error> {
        let line = answer.line;
        let station = self.lines[line].stations[0];
        match self.lines[line].demand {
            Demand::Item(..) => self.remove_items(station, answer.choice, 1, context)?,
            Demand::Batch(_, count) => self.remove_items(station, 0, count, context)?,
            Demand::Room(_) => self.store(station, load, context)?,
            _ => {
                let level = self.stations[station].level;
                let left = difference(&context.number(level)?, &amount(load, context)?)?;
                context.set_number(level, left);
            }
        }
        let rank = self
            .head(line)
            .map(|(rank, _)| rank.clone())
            .ok_or_else(|| Error::system("nobody is in line"))?;
        let request = self.leave(line, &rank, context)?;
        if !self.lines[line].is_for_room() {
            self.note_wait(&request, self.stations[station].outlet.queued, Outcome::Served, context)?;
            if let Some(putters) = self.line_of(&Demand::Room(station)) {
                self.hope_for(putters);
            }
        }
        Ok(request)
    }

    fn remove_items(
        &self,
        store: StationId,
        first: usize,
        count: usize,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let (items, length) = self.items(store, context)?;
        let rest =
            context.heap().spliced(items, first.min(length), count.min(length.saturating_sub(first)), None);
        context.transaction.set(self.stations[store].items, rest);
        context.add(self.stations[store].level, -(count as i64))
    }

    fn store(&mut self, station: StationId, load: Cell, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let level = self.level_with(station, load, context)?;
        let level = level.ok_or_else(|| Error::system("there is no room for what is stored"))?;
        context.set_number(self.stations[station].level, level);
        if self.stations[station].kind != Kind::Store {
            self.hope_at(station);
            return Ok(());
        }
        let (items, length) = self.items(station, context)?;
        let more = context.heap().spliced(items, length, 0, Some(load));
        context.transaction.set(self.stations[station].items, more);
        self.offer(station, load, context);
        Ok(())
    }

    /// Has those takers looked at again whom a new item could serve.
    fn offer(&mut self, store: StationId, item: Cell, context: &mut Context<'_, '_>) {
        for index in 0..self.stations[store].lines.len() {
            let line = self.stations[store].lines[index];
            if let Demand::Item(_, Some(pattern)) = self.lines[line].demand {
                let pattern = self.pattern(pattern, context);
                if !context.heap().temporarily(|heap| heap.unify(pattern, item)) {
                    continue;
                }
            }
            self.hope_for(line);
        }
        let heap = context.heap();
        if let Some(pattern) = self.patterns.find(heap.node(item), &heap.tape)
            && let Some(line) = self.line_of(&Demand::Item(store, Some(pattern)))
        {
            self.hope_for(line);
        }
    }
}
