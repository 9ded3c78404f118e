//! The queue as a list of predictions, from which another can be made.

use dmod_logic::{Cell, Error, Heap};
use dmod_model::{Model, Quantity};
use dmod_state::Cause;

use super::earliest::Earliest;
use super::items::{Item, Kind};
use super::rank::Rank;
use super::shortcuts::Guards;
use super::{Queue, evaluate, predict};
use crate::diagnostic::Failure;
use crate::history::History;

/// One item.
#[derive(Clone)]
pub struct Prediction {
    pub cause: Cause,
    pub kind: Kind,
    /// The event if it is ready, and else the closure. That has `[]` for any history.
    pub term: Cell,
    /// What its rule's guards take from the prediction. It is `[]` for an event from outside.
    pub guards: Cell,
    pub time: Quantity,
    pub priority: Quantity,
    pub is_single: bool,
    /// The event that it now yields, if it listens for another that has come.
    pub answer: Option<Cell>,
}

fn with_argument(closure: Cell, place: usize, argument: Cell, heap: &mut Heap) -> Cell {
    let Some((functor, arguments)) = heap.parts(closure) else { return closure };
    let mut arguments = arguments.to_vec();
    arguments[place] = argument;
    heap.compound(functor, &arguments)
}

impl Queue {
    /// Becomes an empty queue that can be described, for a history of which it has seen so much.
    pub fn restart(&mut self, [events_done, outside_done]: [usize; 2]) {
        let mut empty = Queue { events_done, outside_done, ..Queue::default() };
        empty.items.guards = Some(Vec::new());
        self.go_back_to(&empty);
    }

    /// Of how many events, and how many outside ones, it has the predictions.
    pub fn done(&self) -> [usize; 2] {
        [self.events_done, self.outside_done]
    }

    /// Whether any item could yield an event at a time, as far as their ranks show.
    pub fn has_item_due(&mut self, now: &Quantity) -> bool {
        let is_due = std::cell::Cell::new(false);
        self.items.pop_if(|rank| {
            is_due.set(rank.time <= *now);
            false
        });
        is_due.get()
    }

    pub fn has_rounded_time(&self) -> bool {
        self.items.has_rounded_time
    }

    pub fn has_item_due_from(&self, position: usize, now: &Quantity) -> bool {
        self.all_ranks()
            .any(|rank| rank.time <= *now && self.items[rank.item.slot].cause.position() == Some(position))
    }

    /// Adds the items in the order of their prediction. If one holds more than can be said, gives the index of its rule.
    pub fn describe(
        &mut self,
        history: &mut History,
        model: &Model,
        all: &mut Vec<Prediction>,
    ) -> Result<Option<usize>, Failure> {
        let mut ranks: Vec<Rank> = self.all_ranks().collect();
        ranks.sort_unstable_by_key(|rank| rank.item);
        for rank in ranks {
            let item = &self.items[rank.item.slot];
            let kept =
                item.cause.rule().and_then(|_| self.items.guards.as_ref()?[rank.item.slot as usize].as_ref());
            let mut prediction = Prediction {
                cause: item.cause,
                kind: item.kind,
                term: item.term,
                guards: kept.map_or(Cell::NIL, |guards| history.machine.heap.load_shared(guards)),
                time: rank.time.clone(),
                priority: rank.priority.clone(),
                is_single: item.single,
                answer: None,
            };
            if let Some((_, rule)) = item.origin_of_test() {
                if item.open_closure.is_some() || !item.guarded {
                    return Ok(Some(rule));
                } else if !catch_up(&mut prediction, item, &rank, history, model)? {
                    continue;
                }
            }
            all.push(prediction);
        }
        Ok(None)
    }

    pub fn resume(&mut self, prediction: &Prediction, history: &mut History, model: &Model) {
        let Prediction { cause, kind, mut term, guards: yielded, ref time, ref priority, is_single, .. } =
            *prediction;
        let Some(rule) = cause.rule().map(|rule| &model.compiled_rules[rule]) else {
            self.items.add(Item::ready(term, cause), time.clone(), priority.clone());
            return;
        };
        if let Some(place) = rule.history_in_closure.filter(|_| kind != Kind::Ready) {
            let view = history.machine.heap.view(0..history.machine.heap.tape.len());
            term = with_argument(term, place, view, &mut history.machine.heap);
        }
        let guards = Guards::of(rule, yielded, history.machine.heap.is_ground(yielded), history);
        let item = Item { kind, single: is_single, ..Item::ready(term, cause) };
        let rank = [time.clone(), priority.clone()];
        predict::queue(item, rank, (rule, &guards, yielded), &mut self.items, &mut self.shortcuts, history);
    }
}

/// Takes in what the events since its cause mean for an item with a test. Says whether that can still hold.
fn catch_up(
    prediction: &mut Prediction,
    item: &Item,
    rank: &Rank,
    history: &mut History,
    model: &Model,
) -> Result<bool, Failure> {
    let Some((position, index)) = item.origin_of_test() else { return Ok(true) };
    let rule = &model.compiled_rules[index];
    if let Some(entry) = rule.lasting_test {
        let holds: Result<bool, Error> = history.query(|history, _| {
            let (length, heap) = (history.len(), &mut history.machine.heap);
            let arguments = [item.term, heap.view(position + 1..length), heap.view(0..length)];
            history.machine.first(entry, &arguments)
        });
        if !holds.map_err(|error| history.failure(model, &error, model.rules[index].span, Some(position)))? {
            return Ok(false);
        }
        // From here on it is as though the latest event had predicted it.
        prediction.cause = Cause::Rule { position: history.len() - 1, rule: index as u32 };
    }
    if let Some(place) = rule.history_in_closure {
        prediction.term = with_argument(item.term, place, Cell::NIL, &mut history.machine.heap);
    }
    if rule.is_alert() && item.sleep.is_none() {
        let mut earliest = Earliest::first_within(None);
        evaluate::test(item, &rank.at(&history.log.now), history, model, &mut earliest, &mut Vec::new())?;
        prediction.answer = earliest.found.first().map(|(_, candidate)| candidate.event);
    }
    Ok(true)
}
