//! Finds the parameters that a goal may go through, as `value(stock(Item))` does if `Item` is unbound. A run must keep
//! those even when they are back at their initial values.

use dmod_logic::Functor;
use dmod_syntax::Term;
use hashbrown::HashSet;

use super::program::Program;

/// Their functors, or nothing if they may be any. `pending` has the goals in which that cannot be ruled out.
pub(super) fn enumerated<'t>(
    mut pending: Vec<&'t Term>,
    program: &mut Program<'t>,
) -> Option<HashSet<Functor>> {
    let mut functors = HashSet::new();
    let mut reached = HashSet::new();
    while let Some(goals) = pending.pop() {
        for (name, arguments) in goals.subterms().filter_map(Term::parts) {
            match (name, arguments) {
                ("value", [parameter, _, _]) if parameter.is_ground() => {}
                ("value", [parameter, ..]) => {
                    let (name, arity) = parameter.indicator()?;
                    functors.insert(program.atoms.functor(name, arity.min(Functor::MAX_ARITY)));
                }
                // A function, or a goal that is called with more arguments, has fewer than its predicate.
                _ if reached.insert(name) => {
                    let namesakes = program.predicates.iter().filter(|(predicate, _)| predicate.0 == name);
                    let clauses =
                        namesakes.flat_map(|(_, clauses)| clauses).filter(|clause| !clause.is_fact());
                    pending.extend(clauses.map(|clause| &clause.body));
                }
                _ => {}
            }
        }
    }
    Some(functors)
}
