//! Runs `changes/4`, once for each event.

use dmod_logic::{Cell, Error, Shared};
use hashbrown::HashMap;

use crate::builtins::world;
use crate::complaints::over_limit;
use crate::parameters::ParameterId;
use crate::run::Run;
use crate::solve::Tier;
use crate::{Failure, Model};

/// An event that makes no more changes than this has them checked for conflicts without a table.
const FEW_CHANGES: usize = 8;

/// The changes of the latest event.
#[derive(Default)]
pub(crate) struct Changes {
    /// Each with the clause that made it.
    staged: Vec<(ParameterId, Shared, usize)>,
    places: HashMap<ParameterId, usize>,
    /// The parameters that were changed, each with whether its value may differ from the one before.
    pub made: Vec<(ParameterId, bool)>,
}

impl Changes {
    /// Finds every change before making any, so that all of them read the state before the event.
    #[inline]
    pub fn apply(&mut self, run: &mut Run, model: &Model, clauses: &[usize]) -> Result<(), Failure> {
        let position = run.len() - 1;
        self.made.clear();
        if !clauses.is_empty() {
            self.staged.clear();
            if !self.places.is_empty() {
                self.places.clear();
            }
            let mark = run.machine.heap.mark();
            let staged = clauses.iter().try_for_each(|&clause| self.stage_all(run, model, clause));
            run.machine.heap.release(mark);
            staged?;
        }
        let (world, _) = world(&mut run.machine);
        while let Some((id, value, _)) = self.staged.pop() {
            self.made.push((id, world.parameters.change(id, position, value)));
        }
        world.settled = position + 1;
        Ok(())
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
                    Tier::Direct => (parameter.as_count(), run.machine.heap.share(value)),
                    Tier::Engine => kept(run, parameter, value)?,
                };
                match self.place_of(id) {
                    None => self.staged.push((id, value, clause)),
                    Some(place) => self
                        .check_agreement(run, place, &value)
                        .inspect_err(|_| rival = Some(self.staged[place].2))?,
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
            return self.staged.iter().position(|change| change.0 == id);
        }
        self.place_among_many(id)
    }

    #[inline(never)]
    fn place_among_many(&mut self, id: ParameterId) -> Option<usize> {
        self.places.extend((self.places.len()..self.staged.len()).map(|place| (self.staged[place].0, place)));
        self.places.get(&id).copied()
    }

    #[cold]
    fn check_agreement(&self, run: &mut Run, place: usize, second: &Shared) -> Result<(), Error> {
        let (id, first, _) = &self.staged[place];
        let name = world(&mut run.machine).0.parameters[*id].name().clone();
        let [name, first, second] =
            [&name, first, second].map(|term| term.packed().node(&run.machine.heap.tape));
        if first.equals(second) {
            return Ok(());
        }
        let [name, first, second] =
            [name, first, second].map(|node| node.to_term(&run.machine.atoms).abridged());
        Err(Error::system(&format!("one event gives `{name}` two values, `{first}` and `{second}`")))
    }
}

/// A change that the engine has found, in the form in which it is kept.
#[inline(never)]
fn kept(run: &mut Run, parameter: Cell, value: Cell) -> Result<(ParameterId, Shared), Error> {
    let (world, heap) = world(&mut run.machine);
    if parameter.is_immediate() || heap.is_ground(parameter) {
        let (id, value) = (world.parameters.id(heap, parameter), heap.share(value));
        if value.as_immediate().is_some() || value.packed().is_ground() {
            return Ok((id, value));
        }
    }
    let [parameter, value] = [parameter, value].map(|term| run.machine.term(term).with_blanks().abridged());
    Err(Error::system(&format!("the change `{parameter} = {value}` is left open: it must be ground")))
}
