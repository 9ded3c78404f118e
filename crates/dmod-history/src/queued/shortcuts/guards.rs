//! A guard is a goal `not member(Pattern, HEF)` of a test, as `unless` writes it. An event that fits the pattern
//! deletes the item at once, so the test need not search `HEF`.

use dmod_logic::{Cell, Heap, Probe};
use dmod_model::{CompiledRule, Group, Model, Watching};
use dmod_state::Reads;
use smallvec::SmallVec;

use super::subjects::Subjects;
use super::triggers::Triggers;
use crate::history::History;
use crate::queued::evaluate;
use crate::queued::items::{Item, Items, Kind};
use crate::queued::rank::Ticket;

/// Those of a prediction's guards that can be watched.
pub(in crate::queued) struct Guards {
    /// What the prediction has yielded, if they are watched by their subjects.
    subjects: Option<Cell>,
    patterns: SmallVec<[(Probe, Cell); 2]>,
    /// Whether the rule has no others.
    pub are_all: bool,
}

/// Each group of a rule with its subject, out of what the prediction has yielded.
#[inline(always)]
fn subject_of(groups: &[Group], index: usize, yielded: Cell, heap: &Heap) -> Cell {
    if groups.len() == 1 { yielded } else { heap.argument(yielded, index) }
}

/// Has an item's guards watched by their subjects, which must be lasting terms.
#[inline(always)]
pub(super) fn watch_subjects(
    groups: &[Group],
    yielded: Cell,
    item: Ticket,
    subjects: &mut Subjects,
    items: &Items,
    heap: &Heap,
) {
    for (index, group) in groups.iter().enumerate() {
        subjects.add(group.number, subject_of(groups, index, yielded, heap), item, items, heap);
    }
}

impl Guards {
    /// Takes what a solution of the rule's prediction yields for them.
    pub fn of(rule: &CompiledRule, yielded: Cell, is_ground: bool, history: &mut History) -> Guards {
        let mut guards = Guards { subjects: None, patterns: SmallVec::new(), are_all: true };
        let heap = &mut history.machine.heap;
        match &rule.watching {
            // A listener must hear of the patterns.
            Watching::Subjects(_) if is_ground && history.listener.is_none() => {
                guards.subjects = Some(yielded)
            }
            Watching::Subjects(groups) => {
                for (index, group) in groups.iter().enumerate() {
                    let subject = subject_of(groups, index, yielded, heap);
                    for (form, needs_subject) in &group.forms {
                        let pattern = form.pattern(subject, heap);
                        guards.add(pattern, if *needs_subject { subject } else { Cell::NIL }, heap);
                    }
                }
            }
            Watching::Patterns => {
                for &[pattern, needs] in heap.args(yielded).as_chunks().0 {
                    guards.add(pattern, needs, heap);
                }
            }
        }
        guards
    }

    fn add(&mut self, pattern: Cell, needs: Cell, heap: &Heap) {
        match Probe::of_pattern(heap.node(pattern)).filter(|_| heap.is_ground(needs)) {
            Some(probe) => self.patterns.push((probe, pattern)),
            None => self.are_all = false,
        }
    }

    pub fn reads(&self) -> Reads {
        let probes = self.patterns.iter().map(|&(probe, _)| probe).collect();
        Reads { probes, everything: !self.are_all, ..Reads::default() }
    }

    pub(super) fn watch(
        &self,
        rule: &CompiledRule,
        item: Ticket,
        (subjects, triggers): (&mut Subjects, &mut Triggers),
        items: &Items,
        heap: &mut Heap,
    ) {
        if let (Some(yielded), Watching::Subjects(groups)) = (self.subjects, &rule.watching) {
            watch_subjects(groups, yielded, item, subjects, items, heap);
        }
        for &(probe, pattern) in &self.patterns {
            triggers.add_guard(probe, heap.record(pattern), item, items);
        }
    }
}

/// Deletes the items that the latest event ends through their subjects. `ended` is room to work in.
#[inline(never)]
pub(super) fn falsify_by_subject(
    subjects: &mut Subjects,
    ended: &mut Vec<Ticket>,
    items: &mut Items,
    history: &mut History,
    model: &Model,
) {
    let heap = &mut history.machine.heap;
    for falsifier in &model.handlers[history.latest.kind].falsifiers {
        if let Some(subject) = falsifier.form.subject_of(history.latest.event, heap) {
            subjects.take(falsifier.group, subject, heap, ended);
        }
    }
    for &ticket in ended.iter() {
        let Some(item) = items.pending(ticket) else { continue };
        if item.kind == Kind::Timed && !model.accumulators.is_empty() {
            warn_if_merged(item, history, model);
        }
        items.lapse(ticket.slot, Some(history.len() - 1));
        items.tidy_agenda();
    }
    ended.clear();
}

/// Deletes the items with a guard, under this probe's hash, that the latest event fits.
pub(super) fn falsify_by_pattern(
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
#[inline(never)]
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
    match twin {
        Ok(Some(twin)) if twin.time == history.log.now && !history.admits(&twin) => {
            history.pass_over(model, twin.event, &twin.time, item.cause);
        }
        Ok(_) => {}
        Err(error) => history.machine.raise_again(&error),
    }
    history.machine.close(scope);
}
