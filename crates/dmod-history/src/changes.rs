//! Runs `changes/4`, once for each event.

use dmod_logic::{Cell, Error, Shared};
use hashbrown::HashMap;

use crate::builtins::world;
use crate::parameters::ParameterId;
use crate::run::{Run, over_limit};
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
            self.places.clear();
            let scope = run.machine.open();
            let arguments = [run.machine.heap.load_entry(position), run.machine.heap.view(0..position)];
            run.machine.hold();
            let staged =
                clauses.iter().try_for_each(|&clause| self.stage_all(run, model, clause, &arguments));
            run.machine.close(scope);
            staged?;
        }
        let (world, _) = world(&mut run.machine);
        for (id, value, _) in self.staged.drain(..) {
            let old = world.parameters[id].value_within(position).map(|old| old.packed().root());
            self.made.push((id, !old.is_some_and(|old| old.is_immediate() && old == value.packed().root())));
            world.parameters.change(id, position, value);
        }
        world.settled = position + 1;
        Ok(())
    }

    #[inline]
    fn stage_all(
        &mut self,
        run: &mut Run,
        model: &Model,
        clause: usize,
        arguments: &[Cell],
    ) -> Result<(), Failure> {
        let span = model.changes[clause].span;
        let blame = |run: &Run, error| run.failure(model, &error, span, Some(run.len() - 1));
        let (mut found, mut count) = (run.machine.first(model.compiled_changes[clause], arguments), 0);
        while found.map_err(|error| blame(run, error))? {
            count += 1;
            if count > run.frame.limits.predictions {
                return Err(blame(
                    run,
                    over_limit(run.frame.limits.predictions, "changes from one event", "--max-predictions"),
                ));
            }
            let (id, value) = solution(run).map_err(|error| blame(run, error))?;
            match self.place_of(id) {
                None => self.staged.push((id, value, clause)),
                Some(place) => self.check_agreement(run, model, place, &value, clause)?,
            }
            found = run.machine.again();
        }
        Ok(())
    }

    #[inline]
    fn place_of(&mut self, id: ParameterId) -> Option<usize> {
        if self.staged.len() <= FEW_CHANGES {
            return self.staged.iter().position(|change| change.0 == id);
        }
        self.places.extend((self.places.len()..self.staged.len()).map(|place| (self.staged[place].0, place)));
        self.places.get(&id).copied()
    }

    #[cold]
    fn check_agreement(
        &self,
        run: &mut Run,
        model: &Model,
        place: usize,
        second: &Shared,
        clause: usize,
    ) -> Result<(), Failure> {
        let (id, first, other) = &self.staged[place];
        let name = world(&mut run.machine).0.parameters[*id].name.clone();
        let [name, first, second] =
            [&name, first, second].map(|term| term.packed().node(&run.machine.heap.tape));
        if first.equals(second) {
            return Ok(());
        }
        let [name, first, second] =
            [name, first, second].map(|node| node.to_term(&run.machine.atoms).abridged());
        let event = model.shown(&run.event_at(run.len() - 1)).abridged();
        let message = format!("`{event}` gives `{name}` two values, `{first}` and `{second}`");
        let error = dmod_syntax::Diagnostic::error(model.changes[clause].span, message);
        Err(if *other == clause {
            error
        } else {
            error.with_related(model.changes[*other].span, "the first comes from here")
        }
        .into())
    }
}

#[inline]
fn solution(run: &mut Run) -> Result<(ParameterId, Shared), Error> {
    let machine = &mut run.machine;
    let (parameter, value) = (machine.result(0), machine.result(1));
    if ![parameter, value].iter().all(|&term| term.is_immediate() || machine.heap.is_ground(term)) {
        let [parameter, value] = [parameter, value].map(|term| machine.term(term).with_blanks().abridged());
        return Err(Error::system(&format!(
            "the change `{parameter} = {value}` is left open: it must be ground"
        )));
    }
    let (world, heap) = world(machine);
    Ok((world.parameters.id(heap, parameter), heap.share(value)))
}
