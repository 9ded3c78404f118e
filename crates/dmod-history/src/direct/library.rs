//! Compiles the rules of one program, which share its predicates and its constants.

use dmod_logic::{Atoms, Clause, Dialect, Heap};
use dmod_syntax::{Name, Term};
use hashbrown::{HashMap, HashSet};

use super::compiler::{Compiler, Scope, Source};
use super::facts::Facts;
use super::{Constants, Direct, SLOTS, layout};
use crate::Core;
use crate::solve::Role;

pub(crate) struct Library<'a> {
    pub(super) predicates: HashMap<(&'a str, usize), Vec<&'a Clause>>,
    /// Those whose clauses do not tell what they do: dynamic, cached, or written in Rust.
    pub(super) opaque: HashSet<(Name, usize)>,
    /// How terms that are evaluated at run time are read.
    pub(super) dialect: Dialect,
    pub(super) facts: HashMap<(Name, usize), Option<Facts>>,
    pub(super) heap: Heap,
    pub(super) constants: Constants,
}

impl<'a> Library<'a> {
    pub fn new(core: &'a Core, foreign: impl Iterator<Item = (Name, usize)>) -> Library<'a> {
        let declared = core.dynamic.iter().chain(&core.cached).map(|(name, arity, _)| (name.clone(), *arity));
        Library {
            predicates: core.predicates(),
            opaque: declared.chain(foreign).collect(),
            dialect: core.dialect,
            facts: HashMap::new(),
            heap: Heap::default(),
            constants: Constants::default(),
        }
    }

    /// The direct form of a clause, unless it could never yield a solution.
    pub fn compile(
        &mut self,
        atoms: &mut Atoms,
        role: Role,
        [arguments, goals, results]: [&[Term]; 3],
        dialect: Dialect,
    ) -> Option<Direct> {
        let mut compiler = Compiler::new(self, atoms, role, results);
        let scope = &mut Scope { variables: HashMap::new(), dialect, cut: None };
        let given =
            std::iter::once(Source::Event).chain(role.histories().iter().map(|&less| Source::History(less)));
        // Every path ends by failing, yielding or giving up.
        let _ = given
            .zip(arguments)
            .try_for_each(|(from, argument)| compiler.matches(argument, from, scope))
            .and_then(|()| compiler.last_goals(&goals.iter().collect::<Vec<_>>(), scope));
        let Compiler { steps, mut slots, can_yield, .. } = compiler;
        let code = layout::lay_out(steps, &mut slots).filter(|_| can_yield)?;
        let first_slot = self.constants.slots.len();
        self.constants.slots.extend(slots);
        Some(Direct { code, first_slot })
    }

    pub fn finish(self) -> Constants {
        let mut constants = Constants { terms: self.heap.into_image(), ..self.constants };
        constants.slots.extend([dmod_logic::Cell::NIL; SLOTS]);
        constants
    }
}
