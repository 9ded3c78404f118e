//! Sorts the rules by the functor of the event that sets them off.

use dmod_logic::{Atoms, Cell, CellMap, Functor, Packed};
use dmod_syntax::Term;
use smallvec::SmallVec;

use crate::procedure::SubjectGuard;

/// What one kind of event can set off, in order.
#[derive(Clone, Default)]
pub struct Handlers {
    pub changes: Vec<usize>,
    pub rules: Vec<usize>,
    pub monitors: Vec<usize>,
    pub guards: Vec<SubjectGuard>,
}

/// The handlers by kind of event. The first kind is for events that no pattern names.
pub struct Dispatch {
    handlers: Vec<Handlers>,
    /// By name, the kind of each functor.
    kinds: CellMap<SmallVec<[(Functor, usize); 1]>>,
}

impl std::ops::Index<usize> for Dispatch {
    type Output = Handlers;

    #[inline(always)]
    fn index(&self, kind: usize) -> &Handlers {
        &self.handlers[kind]
    }
}

impl Dispatch {
    /// Takes the event pattern of each change, of each rule and of each monitor.
    pub(crate) fn new(
        atoms: &mut Atoms,
        [changes, rules, monitors]: [Vec<&Term>; 3],
        guards: impl Iterator<Item = SubjectGuard>,
    ) -> Dispatch {
        let mut dispatch = Dispatch { handlers: vec![Handlers::default()], kinds: CellMap::default() };
        let mut register = |patterns: Vec<&Term>, list: fn(&mut Handlers) -> &mut Vec<usize>| {
            for (index, pattern) in patterns.into_iter().enumerate() {
                match pattern.indicator() {
                    Some((name, arity)) => {
                        list(dispatch.own(atoms.functor(name, arity.min(Functor::MAX_ARITY)))).push(index)
                    }
                    None => {
                        for handlers in &mut dispatch.handlers {
                            list(handlers).push(index);
                        }
                    }
                }
            }
        };
        register(changes, |handlers| &mut handlers.changes);
        register(rules, |handlers| &mut handlers.rules);
        register(monitors, |handlers| &mut handlers.monitors);
        for guard in guards {
            let known = &mut dispatch.own(guard.functor).guards;
            if !known.contains(&guard) {
                known.push(guard);
            }
        }
        dispatch
    }

    /// The handlers of a functor, which gets a kind of its own if it has none yet.
    fn own(&mut self, functor: Functor) -> &mut Handlers {
        if self.kind(functor) == 0 {
            self.kinds.entry(Cell::atom(functor.name())).push((functor, self.handlers.len()));
            self.handlers.push(self.handlers[0].clone());
        }
        let kind = self.kind(functor);
        &mut self.handlers[kind]
    }

    #[inline(always)]
    fn kind(&self, functor: Functor) -> usize {
        let named = self.kinds.get(Cell::atom(functor.name())).map_or(&[][..], SmallVec::as_slice);
        named.iter().find(|known| known.0 == functor).map_or(0, |known| known.1)
    }

    #[inline(always)]
    pub fn kind_of(&self, event: Packed<'_>) -> usize {
        self.kind(event.structure().0)
    }
}
