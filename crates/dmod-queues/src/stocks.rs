//! Stores and containers. The level of a store is how many items it has.

use dmod_logic::{Cell, Error};
use dmod_syntax::Number;

use crate::context::{Context, difference, is_less, sum};
use crate::frozen::thawed;
use crate::journal::Outcome;
use crate::line::{Demand, Request, StationId, Want};
use crate::queues::Queues;
use crate::station::{Kind, Station};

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
    if capacity.to_f64() == f64::INFINITY || total.compare(capacity).is_some_and(|order| order.is_eq()) {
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
    /// The number for a frozen pattern.
    pub(crate) fn pattern_number(&mut self, pattern: Cell, context: &mut Context<'_, '_>) -> usize {
        let heap = context.heap();
        self.patterns.find(pattern, heap).unwrap_or_else(|| self.patterns.add(pattern, heap))
    }

    fn pattern(&self, pattern: usize, context: &mut Context<'_, '_>) -> Cell {
        let machine = &mut *context.transaction.machine;
        thawed(&mut machine.heap, &machine.atoms, self.patterns[pattern])
    }

    pub(crate) fn has_blanks(&self, pattern: usize, context: &mut Context<'_, '_>) -> bool {
        self.pattern(pattern, context) != self.patterns[pattern]
    }

    /// A store's items, and how many there are.
    fn items(&self, store: StationId, context: &mut Context<'_, '_>) -> Result<(Cell, usize), Error> {
        let items = context.value(self.stations[store].items)?;
        match context.heap().length(items) {
            Some(count) => Ok((items, count)),
            None => Err(context.transaction.machine.list_error(items)),
        }
    }

    /// The level that a station would have with one more load, if that fits.
    fn level_with(
        &self,
        station: StationId,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Number>, Error> {
        let station = &self.stations[station];
        let size = if station.kind == Kind::Store { Number::Int(1) } else { amount(load, context)? };
        filled(&context.number(station.level)?, &size, &context.number(station.capacity)?)
    }

    /// If a request with this load can be met: the place of the item that it would get, or else 0.
    pub(crate) fn choice_from_stock(
        &self,
        station: StationId,
        want: Want,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<usize>, Error> {
        let can_be_met = match want {
            Want::Item(Some(pattern)) => return self.first_match(station, pattern, context),
            Want::Item(None) => self.has_items(station, 1, context)?,
            Want::Batch(count) => self.has_items(station, count, context)?,
            Want::Amount => !is_less(&context.number(self.stations[station].level)?, &amount(load, context)?),
            Want::Room => self.level_with(station, load, context)?.is_some(),
        };
        Ok(can_be_met.then_some(0))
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
        let (mut rest, count) = self.items(store, context)?;
        let pattern = self.pattern(pattern, context);
        let heap = context.heap();
        Ok((0..count).find(|_| {
            let Some([item, tail]) = heap.open_list(rest) else { return false };
            rest = tail;
            heap.temporarily(|heap| heap.unify(pattern, item))
        }))
    }

    /// What a request with this load would get or give: an item, a list of items or an amount.
    pub(crate) fn load_of(
        &self,
        station: StationId,
        want: Want,
        choice: usize,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Cell, Error> {
        let count = match want {
            Want::Amount | Want::Room => return Ok(load),
            Want::Item(_) => None,
            Want::Batch(count) => Some(count),
        };
        let mut items = context.value(self.stations[station].items)?;
        let heap = context.heap();
        let Some(count) = count else { return Ok(heap.element(items, choice).unwrap_or(Cell::NIL)) };
        let mut oldest = Vec::new();
        while oldest.len() < count
            && let Some([item, rest]) = heap.open_list(items)
        {
            oldest.push(item);
            items = rest;
        }
        let oldest = heap.list(&oldest);
        Ok(heap.condensed_list(oldest))
    }

    /// Lets a request that is in no line take or put its load.
    pub(crate) fn transfer(
        &mut self,
        station: StationId,
        want: Want,
        choice: usize,
        load: Cell,
        request: &Request,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        match want {
            Want::Room => return self.store(station, load, context),
            Want::Item(_) => self.remove_items(station, choice, 1, context)?,
            Want::Batch(count) => self.remove_items(station, 0, count, context)?,
            Want::Amount => {
                let level = self.stations[station].level;
                let left = difference(&context.number(level)?, &amount(load, context)?)?;
                context.set_number(level, left);
            }
        }
        if let Some(putters) = self.line_of(&Demand::Stock(station, Want::Room)) {
            self.hope_for(putters);
        }
        self.note_wait(request, self.stations[station].outlet.queued, Outcome::Served, context)
    }

    fn remove_items(
        &self,
        store: StationId,
        first: usize,
        count: usize,
        context: &mut Context<'_, '_>,
    ) -> Result<(), Error> {
        let Station { items: parameter, level, .. } = self.stations[store];
        let items = context.value(parameter)?;
        let rest = match context.heap().open_list(items) {
            Some([_, rest]) if (first, count) == (0, 1) => rest,
            _ => {
                let length = self.items(store, context)?.1;
                context.heap().spliced(
                    items,
                    first.min(length),
                    count.min(length.saturating_sub(first)),
                    None,
                )
            }
        };
        context.transaction.set(parameter, rest);
        context.add(level, -(count as i64))
    }

    fn store(&mut self, station: StationId, load: Cell, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let level = self.level_with(station, load, context)?;
        let level = level.ok_or_else(|| Error::system("there is no room for what is stored"))?;
        context.set_number(self.stations[station].level, level);
        if self.stations[station].kind != Kind::Store {
            self.hope_at(station);
            return Ok(());
        }
        let items = context.value(self.stations[station].items)?;
        let added = context.heap().cons(load, Cell::NIL);
        let more = context
            .heap()
            .join_lists(items, added)
            .ok_or_else(|| context.transaction.machine.list_error(items))?;
        context.transaction.set(self.stations[station].items, more);
        self.offer(station, load, context);
        Ok(())
    }

    /// Has those takers looked at again whom a new item could serve.
    fn offer(&mut self, store: StationId, item: Cell, context: &mut Context<'_, '_>) {
        for index in 0..self.stations[store].lines.len() {
            let line = self.stations[store].lines[index];
            if let Some(pattern) = self.lines[line].demand.pattern() {
                let pattern = self.pattern(pattern, context);
                if !context.heap().temporarily(|heap| heap.unify(pattern, item)) {
                    continue;
                }
            }
            self.hope_for(line);
        }
        if let Some(pattern) = self.patterns.find(item, context.heap())
            && let Some(line) = self.line_of(&Demand::Stock(store, Want::Item(Some(pattern))))
        {
            self.hope_for(line);
        }
    }
}
