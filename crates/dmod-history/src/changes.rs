//! Runs `changes/4`, once for each event.

use dmod_logic::{Cell, Error, Heap, Shared};
use dmod_model::Model;
use hashbrown::HashMap;

use crate::diagnostic::Failure;
use crate::errors::over_limit;
use crate::history::History;
use crate::mechanism::Transaction;
use crate::parameters::ParameterId;
use crate::solve::Tier;
use crate::state::State;

/// An event that makes no more changes than this has them checked for conflicts without a table.
const FEW_CHANGES: usize = 8;

#[derive(Clone, Copy)]
struct Staged {
    id: ParameterId,
    /// From the fast path, a term on the heap. From the engine, an index into [`Changes::kept`].
    value: Cell,
    tier: Tier,
    clause: u32,
}

/// A parameter that the latest event has changed.
#[derive(Clone, Copy)]
pub struct Changed {
    pub parameter: ParameterId,
    /// False if its value is surely the same as before.
    pub may_differ: bool,
}

/// The changes of the latest event.
#[derive(Default)]
pub(crate) struct Changes {
    staged: Vec<Staged>,
    /// The values that the engine has found, which it takes off the heap again.
    kept: Vec<Shared>,
    places: HashMap<ParameterId, usize>,
    /// The changes as a mechanism sees them, and adds to them.
    transacted: Vec<(ParameterId, Shared)>,
    pub made: Vec<Changed>,
}

impl Changes {
    /// Finds every change before making any, so that all of them read the state before the event.
    #[inline(never)]
    pub fn apply(&mut self, history: &mut History, model: &Model) -> Result<(), Failure> {
        let clauses = &model.handlers[history.latest.kind].changes;
        let position = history.len() - 1;
        let mark = history.machine.heap.mark();
        self.made.clear();
        let mut staged = clauses.iter().try_for_each(|&clause| self.stage_all(history, model, clause));
        if staged.is_ok() && history.mechanism.is_some() {
            staged = self.operate(history, model);
        }
        let (state, heap) = State::of(&mut history.machine);
        if staged.is_ok() {
            for change in self.staged.iter().rev() {
                let parameters = &mut state.parameters;
                // Most values are immediate, and those are quicker on a path of their own.
                let may_differ = match Shared::immediate(change.value).filter(|_| change.tier == Tier::Fast) {
                    Some(value) => parameters.change(change.id, position, value),
                    None => parameters.change(change.id, position, change.shared(&self.kept, heap)),
                };
                self.made.push(Changed { parameter: change.id, may_differ });
            }
            state.settled = position + 1;
        }
        heap.release(mark);
        self.staged.clear();
        if !(self.kept.is_empty() && self.places.is_empty()) {
            self.kept.clear();
            self.places.clear();
        }
        staged
    }

    /// Has the mechanism make the staged operations, and stages what comes of them.
    #[inline(never)]
    fn operate(&mut self, history: &mut History, model: &Model) -> Result<(), Failure> {
        let is_operation = |change: &&Staged| model.changes[change.clause as usize].is_operation();
        let position = history.len() - 1;
        let Some(mechanism) = &mut history.mechanism else { return Ok(()) };
        let Some(&first) = self.staged.iter().find(is_operation) else { return Ok(()) };
        let machine = &mut history.machine;
        self.transacted.clear();
        for change in self.staged.iter().filter(|change| !is_operation(change)) {
            self.transacted.push((change.id, change.shared(&self.kept, &mut machine.heap)));
        }
        let mut transaction = Transaction { machine, length: position, changes: &mut self.transacted };
        for change in self.staged.iter().filter(is_operation) {
            let operation = change.cell(&self.kept, &mut transaction.machine.heap);
            match mechanism.operate(operation, &mut transaction) {
                Ok(answers) => transaction.set(change.id, answers),
                Err(error) => {
                    let span = model.changes[change.clause as usize].span;
                    return Err(history.failure(model, &error, span, Some(position)));
                }
            }
        }
        self.staged.clear();
        for (id, value) in self.transacted.drain(..) {
            self.staged.push(Staged { id, value: Cell::count(self.kept.len()), tier: Tier::Engine, ..first });
            self.kept.push(value);
        }
        Ok(())
    }

    #[inline(always)]
    fn stage_all(&mut self, history: &mut History, model: &Model, clause: usize) -> Result<(), Failure> {
        let mut count = 0;
        let mut rival = None;
        let staged = history.solve(
            model,
            &model.compiled_changes[clause],
            #[inline(always)]
            |history, [parameter, value, ..], tier| {
                count += 1;
                if count > history.frame.limits.predictions {
                    return Err(over_limit(
                        history.frame.limits.predictions,
                        "changes from one event",
                        "--max-predictions",
                    ));
                }
                let (id, value) = match tier {
                    Tier::Fast => (parameter.as_count(), value),
                    Tier::Engine => self.keep(history, parameter, value)?,
                };
                let change = Staged { id, value, tier, clause: clause as u32 };
                match self.place_of(id) {
                    None => self.staged.push(change),
                    Some(place) => self
                        .check_agreement(history, self.staged[place], change)
                        .inspect_err(|_| rival = Some(self.staged[place].clause as usize))?,
                }
                Ok(())
            },
        );
        staged.map_err(|error| {
            let mut failure =
                history.failure(model, &error, model.changes[clause].span, Some(history.len() - 1));
            if let (Failure::Error(error), Some(rival)) =
                (&mut failure, rival.filter(|&rival| rival != clause))
            {
                error.related.push((model.changes[rival].span, "the first comes from here".to_owned()));
            }
            failure
        })
    }

    #[inline(always)]
    fn place_of(&mut self, id: ParameterId) -> Option<usize> {
        if self.staged.len() <= FEW_CHANGES {
            return self.staged.iter().position(|change| change.id == id);
        }
        self.place_among_many(id)
    }

    #[inline(never)]
    fn place_among_many(&mut self, id: ParameterId) -> Option<usize> {
        self.places
            .extend((self.places.len()..self.staged.len()).map(|place| (self.staged[place].id, place)));
        self.places.get(&id).copied()
    }

    #[cold]
    fn check_agreement(&self, history: &mut History, first: Staged, second: Staged) -> Result<(), Error> {
        let (state, heap) = State::of(&mut history.machine);
        let name = state.parameters[first.id].name().clone();
        let [first, second] = &[first, second].map(|change| change.shared(&self.kept, heap));
        let [name, first, second] =
            [&name, first, second].map(|term| term.packed().node(&history.machine.heap.tape));
        if first.equals(second) {
            return Ok(());
        }
        let [name, first, second] =
            [name, first, second].map(|node| node.to_term(&history.machine.atoms).abridged());
        Err(Error::system(&format!("one event gives `{name}` two values, `{first}` and `{second}`")))
    }

    /// Checks a change that the engine has found, and copies its value.
    #[inline(never)]
    fn keep(
        &mut self,
        history: &mut History,
        parameter: Cell,
        value: Cell,
    ) -> Result<(ParameterId, Cell), Error> {
        let (state, heap) = State::of(&mut history.machine);
        if parameter.is_immediate() || heap.is_ground(parameter) {
            let id = state.parameters.id(heap, parameter);
            let value = heap.share(value);
            if value.packed().is_ground() {
                self.kept.push(value);
                return Ok((id, Cell::count(self.kept.len() - 1)));
            }
        }
        let [parameter, value] =
            [parameter, value].map(|term| history.machine.term(term).with_blanks().abridged());
        Err(Error::system(&format!("the change `{parameter} = {value}` is left open: it must be ground")))
    }
}

impl Staged {
    fn cell(self, kept: &[Shared], heap: &mut Heap) -> Cell {
        if self.tier == Tier::Fast { self.value } else { heap.load_shared(&kept[self.value.as_count()]) }
    }

    #[inline(always)]
    fn shared(self, kept: &[Shared], heap: &mut Heap) -> Shared {
        if self.tier == Tier::Fast { heap.share(self.value) } else { kept[self.value.as_count()].clone() }
    }
}
