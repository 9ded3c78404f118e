//! Work that the paper's algorithm does and that can be left out. None of this changes a history.
//!
//! | File | What it saves | When that is valid |
//! |---|---|---|
//! | `ready.rs` | Evaluating an item, making a closure for it, and queueing it if it is next. | `F` is ground and no test is left, so the item holds until an event falsifies it. |
//! | `guards.rs` | Searching `HEF` at each test. An event deletes the items that it falsifies as it occurs. | The test has a guard, `not member(Pattern, HEF)`, that depends on no earlier goal. `HEF` only grows, so a guard that fails once fails for good. |
//! | `subjects.rs` | Matching patterns for those guards. | The rule shows each pattern but for some ground terms, its subject. |
//! | `sleep.rs` | Evaluating a failed item again at each step. | Nothing that its test read has changed. Tests have no effects, and every read is tracked. |
//! | `parking.rs` | Listing a wide tie again for each of its events. | The items are ready, so they stay in the tie until they occur or are falsified. |
//!
//! `triggers.rs` is the index that guards and sleep share.

mod guards;
mod parking;
mod ready;
mod sleep;
mod subjects;
mod triggers;

use dmod_logic::{Collector, Heap};
use dmod_model::{CompiledRule, Handlers, Model, Quantity};
use dmod_state::{Change, ParameterId, Reads};

pub(super) use self::guards::Guards;
use self::parking::Parking;

use self::subjects::Subjects;
use self::triggers::{Trigger, Triggers};
use super::items::Items;
use super::rank::{Rank, Ticket};
use crate::history::History;

#[derive(Clone, Default)]
pub(super) struct Shortcuts {
    triggers: Triggers,
    subjects: Subjects,
    /// Room for the items that an event ends.
    ended: Vec<Ticket>,
    pub parking: Parking,
}

impl Shortcuts {
    /// Has the events that would falsify a new item looked out for.
    pub fn watch_guards(
        &mut self,
        rule: &CompiledRule,
        guards: &Guards,
        item: Ticket,
        items: &Items,
        heap: &mut Heap,
    ) {
        guards.watch(rule, item, (&mut self.subjects, &mut self.triggers), items, heap);
    }

    /// Sets aside an item whose test has failed after reading this.
    pub fn put_to_sleep(&mut self, items: &mut Items, rank: Rank, reads: Reads) {
        sleep::put_to_sleep(&mut self.triggers, items, rank, reads);
    }

    /// Deletes the items that the latest event falsifies, and wakes those that it may concern.
    #[inline(always)]
    pub fn falsify_and_wake(
        &mut self,
        handlers: &Handlers,
        items: &mut Items,
        history: &mut History,
        model: &Model,
    ) {
        if !handlers.falsifiers.is_empty() {
            guards::falsify_by_subject(&mut self.subjects, &mut self.ended, items, history, model);
        }
        if self.triggers.may_concern_any(history) {
            self.fire_triggers(items, history, model);
        }
    }

    #[inline(never)]
    fn fire_triggers(&mut self, items: &mut Items, history: &mut History, model: &Model) {
        let probes = self.triggers.probes_of_latest(&history.machine.heap);
        for &probe in &probes {
            guards::falsify_by_pattern(probe, &mut self.triggers, items, history, model);
        }
        sleep::wake_for_event(&probes, &mut self.triggers, items, history);
        items.tidy_agenda();
    }

    /// Wakes the items that the latest event's changes may concern.
    #[inline(always)]
    pub fn follow_changes(&mut self, items: &mut Items, changed: &[Change], now: &Quantity) {
        if self.triggers.has_sleepers() && !changed.is_empty() {
            sleep::wake_for_changes(changed, &mut self.triggers, items, now);
        }
    }

    #[inline(always)]
    pub fn is_indifferent(&self, history: &History) -> bool {
        !self.triggers.may_concern_any(history)
    }

    pub fn has_parked(&self) -> bool {
        !self.parking.is_empty()
    }

    /// Puts any parked items back on the agenda.
    pub fn unpark(&mut self, items: &mut Items) {
        self.parking.release(items);
    }

    pub fn has_sleeper_on(&self, parameter: ParameterId) -> bool {
        self.triggers.has(Trigger::Parameter(parameter))
    }

    pub fn keep(&mut self, items: &Items, collector: &mut Collector<'_>) {
        self.subjects.keep(items, collector);
    }

    pub fn go_back_to(&mut self, snapshot: &Shortcuts) {
        self.triggers.clone_from(&snapshot.triggers);
        self.subjects.go_back_to(&snapshot.subjects);
        self.parking.clone_from(&snapshot.parking);
    }

    pub fn prepare_to_copy(&mut self, items: &Items) {
        self.subjects = self.subjects.compacted(items);
    }
}
