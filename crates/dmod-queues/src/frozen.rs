//! Patterns within events. Events are ground, so a pattern travels with `'$any'` or `'$any'(N)` for each variable.

use dmod_logic::{Atoms, Cell, Functor, Heap, Probe};
use dmod_syntax::descend;
use smallvec::SmallVec;

/// A frozen term with variables again: a new one for each `'$any'`, and one for all of each `'$any'(N)`. A term that
/// has none is given back as it is.
pub(crate) fn thawed(heap: &mut Heap, atoms: &Atoms, frozen: Cell) -> Cell {
    thaw(heap, atoms, frozen, &mut Vec::new())
}

fn thaw(heap: &mut Heap, atoms: &Atoms, term: Cell, variables: &mut Vec<(Cell, Cell)>) -> Cell {
    let term = heap.deref(term);
    let Some(functor) = heap.functor(term) else { return term };
    let mut arguments = SmallVec::<[Cell; 4]>::from_slice(heap.args(term));
    if functor.arity() <= 1 && atoms.name(functor.name()) == "$any" {
        let Some(number) = arguments.first().map(|&number| heap.deref(number)) else { return heap.new_var() };
        if !variables.iter().any(|known| known.0 == number) {
            variables.push((number, heap.new_var()));
        }
        return variables.iter().find(|known| known.0 == number).map_or(term, |known| known.1);
    }
    let mut has_variables = false;
    for argument in &mut arguments {
        let frozen = heap.deref(*argument);
        *argument = if frozen.is_compound() {
            descend(|| thaw(heap, atoms, frozen, variables))
        } else {
            thaw(heap, atoms, frozen, variables)
        };
        has_variables |= *argument != frozen;
    }
    if has_variables { heap.compound(functor, &arguments) } else { term }
}

/// What `entity_heard/3` finds among the events from a position on, or `Some(None)` if it fails. Nothing if that takes
/// the program's clauses to tell.
pub fn heard(heap: &mut Heap, atoms: &Atoms, frozen: Cell, mut since: usize) -> Option<Option<Cell>> {
    let pattern = thawed(heap, atoms, frozen);
    let functor = heap
        .functor(pattern)
        .filter(|&own| own != Functor::LIST && pattern != Cell::NIL && own.arity() < 30)?;
    let mut arguments = SmallVec::<[Cell; 8]>::from_slice(heap.args(pattern));
    arguments.extend([heap.new_var(), heap.new_var()]);
    let stamped = heap.compound(Functor::new(functor.name(), arguments.len()), &arguments);
    let probe = Probe::of_pattern(heap.node(stamped))?;
    while let Some(position) = heap.find_entry(probe, since..heap.tape.len()) {
        since = position + 1;
        let event = heap.tape.get(position);
        let (mark, _) = heap.parts(heap.argument(event, functor.arity()))?;
        let is_emitted =
            matches!((atoms.name(mark.name()).as_str(), mark.arity()), ("emits", 5) | ("notice", 1));
        if is_emitted && heap.temporarily(|heap| heap.unify(stamped, event)) {
            let own = SmallVec::<[Cell; 8]>::from_slice(&heap.args(event)[..functor.arity()]);
            return Some(Some(heap.compound(functor, &own)));
        }
    }
    Some(None)
}
