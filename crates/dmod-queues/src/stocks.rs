//! Stores and containers. The level of a store is how many items it has.

use std::cmp::Ordering;

use dmod_logic::{Cell, Error, Heap};

use crate::context::{Context, ONE, ZERO};
use crate::frozen::thawed;
use crate::journal::Outcome;
use crate::line::{Demand, Request, StationId, Want};
use crate::queues::Queues;
use crate::station::{Kind, Station};

/// The value of an amount that is put or taken.
pub(crate) fn amount(load: Cell, context: &mut Context<'_, '_>) -> Result<Cell, Error> {
    let amount = context.evaluate(load, "an amount")?;
    if context.is_less(amount, ZERO) {
        return Err(Error::system(&format!("the amount {} is negative", context.text(amount))));
    }
    Ok(amount)
}

/// The level once an amount has been added, if it fits. What fills the room that is left fits exactly, though the
/// sum may round to either side of the capacity.
#[inline(always)]
fn filled(
    level: Cell,
    amount: Cell,
    capacity: Cell,
    context: &mut Context<'_, '_>,
) -> Result<Option<Cell>, Error> {
    let total = context.sum(level, amount)?;
    if context.rounded(capacity) == f64::INFINITY || context.compare(total, capacity) == Some(Ordering::Equal)
    {
        return Ok(Some(total));
    }
    let room = context.difference(capacity, level)?;
    Ok(match (context.is_less(total, capacity), context.compare(amount, room)) {
        (_, Some(Ordering::Equal)) | (false, Some(Ordering::Less)) => Some(capacity),
        (fits, _) => fits.then_some(total),
    })
}

/// The first so many of a list of items.
fn oldest(mut items: Cell, count: usize, heap: &mut Heap) -> Cell {
    let mut oldest = Vec::new();
    while oldest.len() < count
        && let Some([item, rest]) = heap.open_list(items)
    {
        oldest.push(item);
        items = rest;
    }
    let oldest = heap.list(&oldest);
    heap.condensed_list(oldest)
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
    #[inline(always)]
    fn level_with(
        &self,
        station: StationId,
        load: Cell,
        context: &mut Context<'_, '_>,
    ) -> Result<Option<Cell>, Error> {
        let station = &self.stations[station];
        let size = if station.kind == Kind::Store { ONE } else { amount(load, context)? };
        filled(context.number(station.level)?, size, context.number(station.capacity)?, context)
    }

    /// If a request with this load can be met: the place of the item that it would get, or else 0.
    #[inline(always)]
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
            Want::Amount => {
                let [level, amount] = [context.number(self.stations[station].level)?, amount(load, context)?];
                !context.is_less(level, amount)
            }
            Want::Room => self.level_with(station, load, context)?.is_some(),
        };
        Ok(can_be_met.then_some(0))
    }

    #[inline(always)]
    fn has_items(
        &self,
        store: StationId,
        count: usize,
        context: &mut Context<'_, '_>,
    ) -> Result<bool, Error> {
        let level = context.number(self.stations[store].level)?;
        if context.rounded(level) < count as f64 {
            return Ok(false);
        }
        let items = context.value(self.stations[store].items)?;
        Ok((count == 1 && context.heap().list_cell(items).is_some())
            || self.items(store, context)?.1 >= count)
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
    #[inline(always)]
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
        let items = context.value(self.stations[station].items)?;
        let heap = context.heap();
        Ok(match (count, heap.list_cell(items)) {
            (None, Some([oldest, _])) if choice == 0 => oldest,
            (None, _) => heap.element(items, choice).unwrap_or(Cell::NIL),
            (Some(count), _) => oldest(items, count, heap),
        })
    }

    /// Lets a request that is in no line take or put its load.
    #[inline(always)]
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
                let [before, amount] = [context.number(level)?, amount(load, context)?];
                let left = context.difference(before, amount)?;
                context.set(level, left);
            }
        }
        if let Some(putters) = self.line_of(&Demand::Stock(station, Want::Room)) {
            self.hope_for(putters);
        }
        self.note_wait(request, self.stations[station].outlet.queued, Outcome::Served);
        Ok(())
    }

    #[inline(always)]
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
        context.set(parameter, rest);
        context.add(level, -(count as i64))
    }

    fn store(&mut self, station: StationId, load: Cell, context: &mut Context<'_, '_>) -> Result<(), Error> {
        let level = self.level_with(station, load, context)?;
        let level = level.ok_or_else(|| Error::system("there is no room for what is stored"))?;
        context.set(self.stations[station].level, level);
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
        context.set(self.stations[station].items, more);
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
        if !self.patterns.is_empty()
            && let Some(pattern) = self.patterns.find(item, context.heap())
            && let Some(line) = self.line_of(&Demand::Stock(store, Want::Item(Some(pattern))))
        {
            self.hope_for(line);
        }
    }
}
