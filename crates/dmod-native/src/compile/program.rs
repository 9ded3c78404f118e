//! What the routines of one program share while they are compiled: its predicates, its facts and its constants.

use dmod_logic::{Atoms, Cell, Clause, Heap};
use dmod_model::{Core, Dispatch};
use dmod_syntax::{Name, Term};
use hashbrown::{HashMap, HashSet};

use crate::code::Code;

pub(super) type Indicator<'a> = (&'a str, usize);

/// How a subroutine is given one of its arguments.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Mode {
    Input,
    /// The history whose changes have been made, less this many events.
    History(u8),
    Output,
    /// An output that nothing uses.
    Ignored,
}

/// A predicate, as one subroutine is for it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Signature<'a> {
    pub predicate: Indicator<'a>,
    pub modes: Vec<Mode>,
    pub is_test: bool,
}

pub(super) struct Program<'a> {
    pub core: &'a Core,
    pub dispatch: &'a Dispatch,
    pub predicates: HashMap<Indicator<'a>, Vec<&'a Clause>>,
    /// Their names.
    pub names: HashSet<&'a str>,
    /// Those whose clauses do not tell what they do: cached, written in Rust, or dynamic and not all ground facts.
    pub opaque: HashSet<(Name, usize)>,
    pub uses_database: bool,
    pub atoms: Atoms,
    pub heap: Heap,
    pub code: Code,
    /// The heads of each predicate that has only ground facts.
    pub rows: HashMap<Indicator<'a>, Option<Vec<Cell>>>,
    /// The table for a predicate and the places of its key.
    pub tables: HashMap<(Indicator<'a>, Vec<usize>), usize>,

    /// The parameters that are named by atoms, by the cells for their numbers.
    pub named: HashMap<Cell, Term>,
    pub subroutines: HashMap<Signature<'a>, usize>,
    /// Those that have a number but no code yet.
    pub wanted_subroutines: Vec<Signature<'a>>,
    /// Whether a clause may print, once that has been asked.
    pub prints: Option<bool>,
}

impl<'a> Program<'a> {
    /// `dynamic` has the present clauses of each dynamic predicate.
    pub fn new(
        core: &'a Core,
        dispatch: &'a Dispatch,
        dynamic: &'a [Vec<Clause>],
        atoms: Atoms,
        foreign: impl Iterator<Item = (Name, usize)>,
    ) -> Program<'a> {
        let mut predicates = core.predicates();
        let mut opaque: HashSet<_> =
            core.cached.iter().map(|(name, arity, _)| (name.clone(), *arity)).chain(foreign).collect();
        for ((name, arity, _), clauses) in core.dynamic.iter().zip(dynamic) {
            predicates.insert((name, *arity), clauses.iter().collect());
            if !clauses.iter().all(Clause::is_constant_fact) {
                opaque.insert((name.clone(), *arity));
            }
        }
        Program {
            core,
            dispatch,
            names: predicates.keys().map(|predicate| predicate.0).collect(),
            predicates,
            opaque,
            uses_database: false,
            atoms,
            heap: Heap::default(),
            code: Code::new(core.dialect),
            rows: HashMap::new(),
            tables: HashMap::new(),

            named: HashMap::new(),
            subroutines: HashMap::new(),
            wanted_subroutines: Vec::new(),
            prints: None,
        }
    }

    pub fn defines(&self, name: &str, arity: usize) -> bool {
        self.predicates.contains_key(&(name, arity)) || self.is_opaque(name, arity)
    }

    pub fn is_opaque(&self, name: &str, arity: usize) -> bool {
        !self.opaque.is_empty() && self.opaque.contains(&(name.into(), arity))
    }

    /// The clauses of a predicate, unless they may change or do not tell what it does.
    pub fn fixed_clauses(&self, name: &'a str, arity: usize) -> Option<&[&'a Clause]> {
        let is_fixed = !self.is_opaque(name, arity) && !self.core.is_dynamic(name, arity);
        is_fixed.then(|| self.predicates.get(&(name, arity)).map_or(&[][..], Vec::as_slice))
    }

    pub fn finish(self) -> (Code, Atoms) {
        (Code { terms: self.heap.into_image(), lists: self.dispatch.lists(), ..self.code }, self.atoms)
    }
}
