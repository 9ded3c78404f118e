//! Runs `changes/4`, once for each event.

use dmod_logic::{Cell, Error, Heap, Shared};
use hashbrown::HashMap;

use crate::builtins::world;
use crate::errors::over_limit;
use crate::parameters::ParameterId;
use crate::run::Run;
use crate::solve::Tier;
use crate::{Failure, Model};

/// An event that makes no more changes than this has them checked for conflicts without a table.
const FEW_CHANGES: usize = 8;

#[derive(Clone, Copy)]
struct Staged {
    id: ParameterId,
    /// From the direct tier, a term on the heap. From the engine, an index into [`Changes::kept`].
    value: Cell,
    tier: Tier,
    clause: u32,
}

/// The changes of the latest event.
#[derive(Default)]
pub(crate) struct Changes {
    staged: Vec<Staged>,
    /// The values that the engine has found, which it takes off the heap again.
    kept: Vec<Shared>,
    places: HashMap<ParameterId, usize>,
    /// The parameters that were changed, each with whether its value may differ from the one before.
    pub made: Vec<(ParameterId, bool)>,
}

impl Changes {
    /// Finds every change before making any, so that all of them read the state before the event.
    #[inline(never)]
    pub fn apply(&mut self, run: &mut Run, model: &Model, clauses: &[usize]) -> Result<(), Failure> {
        let (position, mark) = (run.len() - 1, run.machine.heap.mark());
        self.made.clear();
        let staged = clauses.iter().try_for_each(|&clause| self.stage_all(run, model, clause));
        let (world, heap) = world(&mut run.machine);
        if staged.is_ok() {
            for change in self.staged.iter().rev() {
                let parameters = &mut world.parameters;
                // Most values are immediate, and those are quicker on a path of their own.
                let may_differ = match Shared::immediate(change.value).filter(|_| change.tier == Tier::Direct)
                {
                    Some(value) => parameters.change(change.id, position, value),
                    None => parameters.change(change.id, position, change.shared(&self.kept, heap)),
                };
                self.made.push((change.id, may_differ));
            }
            world.settled = position + 1;
        }
        heap.release(mark);
        self.staged.clear();
        if !(self.kept.is_empty() && self.places.is_empty()) {
            self.kept.clear();
            self.places.clear();
        }
        staged
    }

    #[inline(always)]
    fn stage_all(&mut self, run: &mut Run, model: &Model, clause: usize) -> Result<(), Failure> {
        let (mut count, mut rival) = (0, None);
        let staged = run.solve(
            model,
            &model.compiled_changes[clause],
            #[inline(always)]
            |run, [parameter, value, ..], tier| {
                count += 1;
                if count > run.frame.limits.predictions {
                    return Err(over_limit(
                        run.frame.limits.predictions,
                        "changes from one event",
                        "--max-predictions",
                    ));
                }
                let (id, value) = match tier {
                    Tier::Direct => (parameter.as_count(), value),
                    Tier::Engine => self.keep(run, parameter, value)?,
                };
                let change = Staged { id, value, tier, clause: clause as u32 };
                match self.place_of(id) {
                    None => self.staged.push(change),
                    Some(place) => self
                        .check_agreement(run, self.staged[place], change)
                        .inspect_err(|_| rival = Some(self.staged[place].clause as usize))?,
                }
                Ok(())
            },
        );
        staged.map_err(|error| {
            let mut failure = run.failure(model, &error, model.changes[clause].span, Some(run.len() - 1));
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
    fn check_agreement(&self, run: &mut Run, first: Staged, second: Staged) -> Result<(), Error> {
        let (world, heap) = world(&mut run.machine);
        let name = world.parameters[first.id].name().clone();
        let [first, second] = &[first, second].map(|change| change.shared(&self.kept, heap));
        let [name, first, second] =
            [&name, first, second].map(|term| term.packed().node(&run.machine.heap.tape));
        if first.equals(second) {
            return Ok(());
        }
        let [name, first, second] =
            [name, first, second].map(|node| node.to_term(&run.machine.atoms).abridged());
        Err(Error::system(&format!("one event gives `{name}` two values, `{first}` and `{second}`")))
    }

    /// Checks a change that the engine has found, and copies its value.
    #[inline(never)]
    fn keep(&mut self, run: &mut Run, parameter: Cell, value: Cell) -> Result<(ParameterId, Cell), Error> {
        let (world, heap) = world(&mut run.machine);
        if parameter.is_immediate() || heap.is_ground(parameter) {
            let (id, value) = (world.parameters.id(heap, parameter), heap.share(value));
            if value.packed().is_ground() {
                self.kept.push(value);
                return Ok((id, Cell::count(self.kept.len() - 1)));
            }
        }
        let [parameter, value] =
            [parameter, value].map(|term| run.machine.term(term).with_blanks().abridged());
        Err(Error::system(&format!("the change `{parameter} = {value}` is left open: it must be ground")))
    }
}

impl Staged {
    #[inline(always)]
    fn shared(self, kept: &[Shared], heap: &mut Heap) -> Shared {
        if self.tier == Tier::Direct { heap.share(self.value) } else { kept[self.value.as_count()].clone() }
    }
}
