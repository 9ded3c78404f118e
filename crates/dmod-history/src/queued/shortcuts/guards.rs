//! A guard is a goal `not member(Pattern, HEF)` of a test, as `unless` writes it. An event that fits the pattern
//! deletes the item at once, so the test need not search `HEF`.

use dmod_logic::{Cell, Heap, Probe};
use dmod_model::{CompiledRule, Model};
use smallvec::SmallVec;

use super::triggers::Triggers;
use crate::history::History;
use crate::listener::Reads;
use crate::queued::evaluate;
use crate::queued::items::{Item, Items, Kind};
use crate::queued::rank::Ticket;

/// Those of a prediction's guards that can be watched.
pub(in crate::queued) struct Guards {
    patterns: SmallVec<[(Probe, Cell); 2]>,
    /// Whether the rule has no others.
    pub are_all: bool,
}

impl Guards {
    /// Takes what a solution of the rule's prediction yields for them.
    #[inline]
    pub fn of(rule: &CompiledRule, yielded: Cell, heap: &mut Heap) -> Guards {
        let all = rule.subject_guard.map_or(yielded, |guard| guard.spelt_out(yielded, heap));
        let mut guards = Guards { patterns: SmallVec::new(), are_all: true };
        for &[pattern, needs] in heap.args(all).as_chunks().0 {
            match Probe::of_pattern(heap.node(pattern)).filter(|_| heap.is_ground(needs)) {
                Some(probe) => guards.patterns.push((probe, pattern)),
                None => guards.are_all = false,
            }
        }
        guards
    }

    pub fn reads(&self) -> Reads {
        let probes = self.patterns.iter().map(|&(probe, _)| probe).collect();
        Reads { probes, everything: !self.are_all, ..Reads::default() }
    }

    pub(super) fn watch(&self, item: Ticket, triggers: &mut Triggers, items: &Items, heap: &mut Heap) {
        for &(probe, pattern) in &self.patterns {
            triggers.add_guard(probe, heap.record(pattern), item, items);
        }
    }
}

/// Deletes the items with a guard, under this probe's hash, that the latest event fits.
pub(super) fn falsify(
    probe: u64,
    triggers: &mut Triggers,
    items: &mut Items,
    history: &mut History,
    model: &Model,
) {
    if history.listener.is_some() || !model.accumulators.is_empty() {
        for ticket in triggers.guarded(probe).filter(|&ticket| items.is_pending(ticket)) {
            if let Some(listener) = &mut history.listener {
                listener.challenged(ticket.number);
            }
            if !model.accumulators.is_empty() {
                warn_if_merged(&items[ticket.slot], history, model);
            }
        }
    }
    triggers.falsify(probe, &mut history.machine.heap, items);
}

/// A `when` rule's prediction is falsified by its own event. Warns if the latest event is that, and the prediction
/// was a candidate for it too.
fn warn_if_merged(item: &Item, history: &mut History, model: &Model) {
    let minds_repeats = item.cause.rule().is_some_and(|rule| model.compiled_rules[rule].minds_repeats);
    if !(minds_repeats && item.single && item.kind == Kind::Timed) {
        return;
    }
    let scope = history.machine.open();
    let twin = match evaluate::apply_to_hef(item, history, model, history.len() - 1) {
        Ok(true) => history.candidate(history.machine.result(0), item.cause),
        failed => failed.map(|_| None),
    };
    history.machine.close(scope);
    match twin {
        Ok(Some(twin)) if twin.time == history.log.now && !history.admits(&twin) => {
            history.pass_over(model, twin.event.packed(), &twin.time, item.cause);
        }
        Ok(_) => {}
        Err(error) => history.machine.raise_again(&error),
    }
}
