//! One run of a model, and what can be read of it.

mod choices;
mod collecting;
mod schedule;
mod situation;
mod sprint;
mod step;
mod values;

use std::ops::Range;
use std::sync::Arc;

use dmod_logic::{Atoms, Cell, Error, Heap, Machine, Node, Outcome, Tape, Typed};
use dmod_model::{Model, Quantity};
use dmod_random::Script;
use dmod_state::{Cause, FastPath, Mechanism, Movement, State, end_of_time, stamp_of, time_of};
use dmod_syntax::{Number, Span, Term};

pub use self::choices::{Choice, Snapshot};
use self::schedule::Schedule;
pub use self::situation::Situation;
pub use self::sprint::Observer;
pub use self::step::StopReason;
use crate::changes::Changes;
use crate::diagnostic::{Failure, Warning};
use crate::frame::Frame;
use crate::history::{Cost, History};
use crate::naive;
use crate::queued::{Lapse, Queue};

/// A history that grows under a model's rules.
pub struct Run {
    model: Arc<Model>,
    history: History,
    /// Empty under the naive algorithm.
    queue: Queue,
    changes: Changes,
    /// Whether the latest event's changes are still to be made, because an interrupt or an error stopped them.
    owes_changes: bool,
    /// A failure of the latest event's changes, held back until that event has been seen.
    deferred: Option<Box<Failure>>,
    until: Option<Quantity>,
    /// A length of the history, and a time up to which no further event was found to follow.
    quiet: Option<(usize, Quantity)>,
    chores: Schedule,
}

fn whole_if_possible(time: &Quantity) -> Number {
    let time = time.to_number();
    time.to_ratio().filter(|ratio| ratio.is_int()).map_or(time, Number::from)
}

impl Run {
    pub fn new(model: Arc<Model>, frame: Frame, fast_path: Option<Box<dyn FastPath>>) -> Run {
        let history = History::new(&model, frame, fast_path);
        Run {
            until: history.frame.until.as_ref().map(Quantity::of),
            chores: Schedule::new(&history.machine.heap),
            changes: Changes::new(&history.frame.limits),
            model,
            history,
            queue: Queue::default(),
            owes_changes: false,
            deferred: None,
            quiet: None,
        }
    }

    /// Gives the run what makes its operations. Call this before the first event.
    pub fn install(&mut self, mechanism: impl Mechanism) {
        self.history.mechanism = Some(Typed::new(Box::new(mechanism)));
    }

    /// The mechanism, if there is one of this type.
    #[inline]
    pub fn mechanism<M: Mechanism>(&self) -> Option<&M> {
        self.history.mechanism.as_ref()?.downcast_ref()
    }

    #[inline]
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    /// The model, starting from the dynamic clauses, operators and flags that this run has now. Nothing if the
    /// model is shared.
    pub fn into_model(self) -> Option<Model> {
        let mut model = Arc::into_inner(self.model)?;
        model.program = self.history.machine.into_program();
        Some(model)
    }

    pub fn frame(&self) -> &Frame {
        &self.history.frame
    }

    pub fn machine(&mut self) -> &mut Machine {
        &mut self.history.machine
    }

    pub fn atoms(&self) -> &Atoms {
        &self.history.machine.atoms
    }

    /// Where the events and the values lie. A cell on it is valid until the run goes on.
    #[inline]
    pub fn heap(&self) -> &Heap {
        &self.history.machine.heap
    }

    /// The latest event, or `[]` if there is none.
    #[inline]
    pub fn latest(&self) -> Cell {
        self.history.latest.event
    }

    /// The events as the machine holds them.
    #[inline]
    pub fn tape(&self) -> &Tape {
        self.history.tape()
    }

    /// How many events have occurred.
    #[inline]
    pub fn len(&self) -> usize {
        self.history.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The position of the oldest event that has not been forgotten.
    pub fn first_kept(&self) -> usize {
        self.tape().first()
    }

    /// The time of the latest event.
    #[inline]
    pub fn now(&self) -> Option<Number> {
        (!self.is_empty()).then(|| self.history.now())
    }

    /// The same as a term.
    #[inline(always)]
    pub fn stamp(&self) -> Cell {
        let stamp = self.history.log.stamp();
        if stamp.is_immediate() { stamp } else { stamp_of(self.latest(), self.heap()) }
    }

    /// The same as a float.
    #[inline]
    pub fn rounded_now(&self) -> f64 {
        self.history.log.now.rounded()
    }

    /// The positions of the events that have that time.
    #[inline]
    pub fn instant(&self) -> Range<usize> {
        self.history.log.instant.start..self.len()
    }

    /// How the latest event moved the clock.
    pub fn movement(&self) -> Movement {
        self.history.latest.movement
    }

    /// The time limit, which is known once the run has started.
    pub fn until(&self) -> Option<Number> {
        self.until.as_ref().map(whole_if_possible)
    }

    /// The time up to which the history is known: that of the latest event, or a later one at which the run was stopped.
    pub fn reached(&self) -> Option<Number> {
        let is_later = |time: &Quantity| *time > self.history.log.now && !time.is_infinite();
        match &self.quiet {
            Some((length, time)) if *length == self.len() && is_later(time) => Some(whole_if_possible(time)),
            _ => self.now(),
        }
    }

    /// Whether the history has as many events as the frame allows.
    #[inline]
    pub fn is_full(&self) -> bool {
        self.frame().max_events.is_some_and(|most| self.len() >= most)
    }

    /// What each of the model's procedures has cost.
    pub fn costs(&self) -> Vec<Cost> {
        let own = self.history.costs.iter().zip(&self.history.solved);
        let mut costs: Vec<Cost> = own.map(|(&cost, &solutions)| Cost { solutions, ..cost }).collect();
        for (kind, tries) in self.history.tries.iter().enumerate() {
            let handlers = &self.model.handlers[kind];
            for (procedures, count) in [(&handlers.changes, tries.changes), (&handlers.rules, tries.rules)] {
                for &procedure in procedures.iter() {
                    costs[procedure].tries += count;
                }
            }
        }
        costs
    }

    /// Why a procedure has needed the engine, if the fast path has given up on it.
    pub fn obstacle(&self, procedure: usize) -> Option<String> {
        self.history.fast_path.as_ref()?.obstacle(procedure)
    }

    /// The rules that the event at a position may set off.
    pub fn rules_for(&self, position: usize) -> &[usize] {
        let heap = self.heap();
        let kind =
            heap.parts(heap.tape.get(position)).map_or(0, |event| self.model.handlers.kind_of(event, heap));
        &self.model.handlers[kind].rules
    }

    /// The index of the latest event's handlers.
    pub fn latest_kind(&self) -> usize {
        self.history.latest.kind
    }

    /// The event at a position that is kept.
    pub fn event(&self, position: usize) -> Term {
        self.history.event_at(position)
    }

    /// That event without the argument before its time stamp, which for an entity is most of it.
    pub fn event_without_serial(&self, position: usize) -> Term {
        let event = self.heap().entry(position);
        let Some(serial) = event.arity().checked_sub(2) else { return self.event(position) };
        let argument = |at| event.arg(at + usize::from(at == serial)).to_term(self.atoms());
        Term::app(self.name(position), (0..=serial).map(argument))
    }

    /// The name of that event, which is cheaper to get.
    pub fn name(&self, position: usize) -> &str {
        self.heap().entry(position).functor().map_or("", |functor| self.atoms().name(functor.name()))
    }

    pub fn time(&self, position: usize) -> Number {
        time_of(self.tape().get(position), self.heap())
    }

    pub fn cause(&self, position: usize) -> Cause {
        self.history.log.cause(self.tape(), position)
    }

    /// The position of the event behind a cause. An outside event counts as predicted by the one that it came after.
    pub fn position_of(&self, cause: Cause) -> Option<usize> {
        match cause {
            Cause::Outside(index) => Some(self.frame().outside[index].after),
            _ => cause.position(),
        }
    }

    /// Whether a cause is one for the event at `target`, though that may have occurred through another.
    pub fn connects(&mut self, cause: Cause, target: usize) -> Outcome {
        let scope = self.history.machine.open();
        let holds = naive::connects(&mut self.history, &self.model, cause, target);
        self.history.machine.close(scope);
        holds
    }

    /// How many events are no later than `time`.
    pub fn length_till(&self, time: &Number) -> usize {
        end_of_time(self.heap(), self.first_kept()..self.len(), time)
    }

    /// A term that this run has stored.
    pub fn term(&self, node: Node<'_>) -> Term {
        node.to_term(self.atoms())
    }

    pub fn pending_count(&self) -> usize {
        self.queue.len()
    }

    /// The predictions that have lapsed since the last call. The first call starts the keeping of them.
    pub fn take_lapses(&mut self) -> Vec<Lapse> {
        self.queue.take_lapses(&self.history, &self.model)
    }

    /// Adds any warning of the caller's to those of the run.
    pub fn warn(&mut self, warning: Option<Warning>) {
        self.history.warnings.fresh.extend(warning);
    }

    pub fn has_warnings(&self) -> bool {
        !self.history.warnings.fresh.is_empty()
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.history.warnings.fresh)
    }

    /// An error of a goal that was run on [`Run::machine`].
    pub fn failure(&self, error: &Error) -> Failure {
        self.history.failure(&self.model, error, Span::NONE, None)
    }

    /// What decides the draws, if the seed does not.
    pub fn own_script(&mut self) -> Option<&mut Script> {
        State::of(self.machine()).0.draws.script.as_deref_mut()
    }

    /// What decides the draws from now on, in place of the seed. The fast path samples for itself, so it is dropped.
    pub fn script(&mut self) -> &mut Script {
        self.history.fast_path = None;
        State::of(self.machine()).0.draws.script.get_or_insert_default()
    }
}
