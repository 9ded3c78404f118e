//! The queued algorithm, from section 5.2 of the paper.
//!
//! The queue `Q` holds an item for each prediction: the function `λHEF. prediction_unfalsified(E, HE, F, HEF)`, with
//! the time stamp of `F`. From the history `E0..Em`, [`Queue::step`] finds the next event in the paper's steps:
//!
//! 1. [`Queue::add_predictions`]: add an item for each `F` such that `causality_predicted(Em, HEm, F)`.
//! 2. [`Queue::choose_next_event`]: let `R` be the events whose items hold for the history since their causes, and
//!    take the one with the least time stamp. If `R` is empty, halt.
//! 3. [`Queue::delete_passed`]: delete the items whose time stamp is less than that event's.
//!
//! The paper evaluates every item to find `R`. Here they lie on the *agenda* in order of *rank*, a lower bound on the
//! time and priority of any event that they can yield. So [`Queue::evaluate_in_order`] stops as soon as none that is
//! left could come first. Most items are *ready*: they have no test left, so step 2 just takes the first.
//!
//! `items.rs` says where else an item can be, and `shortcuts/mod.rs` when each economy is valid.

mod agenda;
mod earliest;
mod evaluate;
mod inspect;
mod items;
mod ladder;
mod predict;
mod rank;
mod resume;
mod shortcuts;
mod ties;

use dmod_logic::Collector;
use dmod_model::{Handlers, Model, Quantity};
use dmod_state::{Change, Movement, ParameterId};

use self::earliest::Earliest;
use self::evaluate::Verdict;
pub use self::inspect::{Lapse, Pending};
use self::items::Items;
pub use self::items::Kind;
pub(crate) use self::rank::Ticket;
pub use self::resume::Prediction;
use self::shortcuts::Shortcuts;
use crate::candidate::Candidate;
use crate::diagnostic::Failure;
use crate::history::{History, Step};

#[derive(Clone, Default)]
pub(crate) struct Queue {
    /// The paper's `Q`.
    items: Items,
    shortcuts: Shortcuts,
    /// How many events of the history have had their predictions added.
    events_done: usize,
    /// How many of the frame's outside events have been added.
    outside_done: usize,
}

impl Queue {
    /// Appends the next event to a history that has started, unless that is later than `horizon`.
    pub fn step(
        &mut self,
        history: &mut History,
        model: &Model,
        horizon: Option<&Quantity>,
    ) -> Result<Step, Failure> {
        self.add_predictions(history, model)?;
        let Some(next) = self.choose_next_event(history, model, horizon)? else {
            return Ok(if self.items.agenda.is_empty() { Step::Nothing } else { Step::Later });
        };
        history.append(model, next.event, next.time, next.cause)?;
        self.follow_append(&model.handlers[history.latest.kind], history, model);
        Ok(Step::Occurred)
    }

    /// All that follows for the queue once an event is on the log.
    #[inline(always)]
    pub fn follow_append(&mut self, handlers: &Handlers, history: &mut History, model: &Model) {
        // Not in the paper: the event deletes the items that it has falsified for good, and wakes those that it may concern.
        self.shortcuts.falsify_and_wake(handlers, &mut self.items, history, model);
        self.delete_passed(history);
    }

    /// Whether no item could care about the latest event, if that falsifies nothing by its subject.
    #[inline(always)]
    pub fn is_indifferent(&self, history: &History) -> bool {
        self.shortcuts.is_indifferent(history)
    }

    /// The length of the history at which the next of the frame's outside events is to be added.
    #[inline]
    pub fn next_outside(&self, history: &History) -> usize {
        history.frame.outside.get(self.outside_done).map_or(usize::MAX, |given| given.after + 1)
    }

    /// Step 1. Events from outside the model count as predicted by the event that they come after.
    pub fn add_predictions(&mut self, history: &mut History, model: &Model) -> Result<(), Failure> {
        if self.events_done < history.len() {
            predict::solve_rules(&mut self.items, &mut self.shortcuts, history, model)?;
            self.events_done = history.len();
        }
        while self.next_outside(history) <= history.len() {
            predict::add_outside(&mut self.items, history, model, self.outside_done)?;
            self.outside_done += 1;
        }
        Ok(())
    }

    /// Step 2. The item of the event that is chosen goes, unless it may yield others.
    #[inline(never)]
    fn choose_next_event(
        &mut self,
        history: &mut History,
        model: &Model,
        horizon: Option<&Quantity>,
    ) -> Result<Option<Candidate>, Failure> {
        let mut earliest = Earliest::first_within(horizon);
        self.shortcuts.unpark(&mut self.items);
        let evaluated = self.evaluate_in_order(history, model, &mut earliest);
        let chosen = earliest.found.pop().filter(|_| evaluated.is_ok());
        if let Some((rank, _)) = &chosen {
            self.spend(rank.item);
        }
        // Even after an error the items go back, so that the step can be tried again.
        self.items.put_back(earliest.held, &history.log.now);
        evaluated?;
        let Some((rank, next)) = chosen else { return Ok(None) };
        self.items.count_yield(rank.item, history, model)?;
        Ok(Some(next))
    }

    /// Finds the start of `R`: takes items off the agenda, and evaluates them, until the rest come too late.
    fn evaluate_in_order(
        &mut self,
        history: &mut History,
        model: &Model,
        earliest: &mut Earliest,
    ) -> Result<(), Failure> {
        while let Some(rank) = self.items.pop_if(|rank| earliest.may_come_from(rank)) {
            match evaluate::item(&self.items[rank.item.slot], &rank, history, model, earliest) {
                Ok(Verdict::Holds) => earliest.held.push(rank),
                Ok(Verdict::Fails(reads)) => self.shortcuts.put_to_sleep(&mut self.items, rank, reads),
                Ok(Verdict::Over) => self.items.remove(rank.item.slot),
                Err(failure) => {
                    earliest.held.push(rank);
                    return Err(failure);
                }
            }
        }
        Ok(())
    }

    /// Step 3. Each item with an earlier time stamp than the latest event's has been evaluated and has failed, so
    /// it is among those that sleep.
    #[inline(always)]
    pub fn delete_passed(&mut self, history: &History) {
        if history.latest.movement == Movement::Later {
            self.items.delete_before(&history.log.now);
        }
    }

    /// Deletes the item of an event that is about to occur, unless it may yield others. The paper keeps it until
    /// time has passed it, but an event occurs only once.
    pub fn spend(&mut self, item: Ticket) {
        if self.items.is_pending(item) && self.items[item.slot].single {
            self.items.remove(item.slot);
        }
    }

    /// Call this once the latest event's changes have been made.
    #[inline(always)]
    pub fn follow_changes(&mut self, changed: &[Change], now: &Quantity) {
        self.shortcuts.follow_changes(&mut self.items, changed, now);
    }

    pub fn has_sleeper_on(&self, parameter: ParameterId) -> bool {
        self.shortcuts.has_sleeper_on(parameter)
    }

    /// Hands over every term that it holds.
    pub fn keep(&mut self, collector: &mut Collector<'_>) {
        self.items.keep(collector);
        self.shortcuts.keep(&self.items, collector);
    }

    /// The same as to become a copy of a snapshot, in the memory that this has.
    pub fn go_back_to(&mut self, snapshot: &Queue) {
        let Queue { items, shortcuts, events_done, outside_done } = snapshot;
        self.items.go_back_to(items);
        self.shortcuts.go_back_to(shortcuts);
        self.events_done = *events_done;
        self.outside_done = *outside_done;
    }

    /// A copy to go back to.
    pub fn snapshot(&mut self) -> Queue {
        self.shortcuts.prepare_to_copy(&self.items);
        self.clone()
    }
}
