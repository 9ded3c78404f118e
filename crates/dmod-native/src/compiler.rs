//! The state of compiling one rule: its steps so far, its slots, and what has been computed on this path.

use dmod_logic::{Atoms, Cell, Dialect, Functor};
use dmod_model::Role;
use dmod_syntax::{Name, Term};
use hashbrown::HashMap;

use crate::instruction::{Operation, SLOTS, Slot};
use crate::library::Library;

/// Bounds the recursion of compiling.
const MAX_DEPTH: usize = 40;
const MAX_SIZE: usize = 400;

/// What stands for a ground term. Only the first kind is anywhere yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Slot(Slot),
    Constant(Cell),
    /// An index into [`Compiler::structures`].
    Structure(usize),
    Event,
    /// The history whose changes have been made, less this many events.
    History(usize),
}

pub(crate) enum Step {
    Do(Operation, Slot),
    /// An operation that is run again whenever what follows it fails.
    Repeat(Operation, Slot),
    /// Goes on through each arm in turn. A `Cut` with this label skips the rest.
    Either {
        arms: Vec<Vec<Step>>,
        label: Option<usize>,
    },
    If {
        test: Vec<Step>,
        then: Vec<Step>,
        otherwise: Vec<Step>,
    },
    Cut(usize),
}

impl Step {
    pub fn cuts(&self) -> bool {
        match self {
            Step::Either { arms, .. } => arms.iter().flatten().any(Step::cuts),
            Step::If { then, otherwise, .. } => then.iter().chain(otherwise).any(Step::cuts),
            _ => matches!(self, Step::Cut(_)),
        }
    }
}

/// The variables of one clause. Those that are not listed are unbound, and `None` is one that may be either.
#[derive(Clone)]
pub(crate) struct Scope {
    pub variables: HashMap<Name, Option<Source>>,
    pub dialect: Dialect,
    /// The label that a cut goes back to, where one is supported.
    pub cut: Option<usize>,
}

impl Scope {
    pub fn is_ground(&self, term: &Term) -> bool {
        term.subterms().filter_map(Term::as_var).all(|name| matches!(self.variables.get(name), Some(Some(_))))
    }

    pub fn is_unbound(&self, term: &Term) -> bool {
        term.as_var().is_some_and(|name| !self.variables.contains_key(name))
    }

    pub fn chain<'t>(&self, term: &'t Term) -> Option<Vec<&'t Term>> {
        term.chain().filter(|_| self.dialect.functions)
    }
}

/// Nothing more is compiled on this path, whose last operation fails, yields or gives up.
pub(crate) struct Stop;

pub(crate) type Compiling<T> = Result<T, Stop>;

pub(crate) struct Compiler<'a, 'l> {
    pub library: &'l mut Library<'a>,
    pub atoms: &'l mut Atoms,
    pub role: Role,
    pub results: &'l [Term],
    pub can_yield: bool,
    pub steps: Vec<Step>,
    /// What each slot starts with, which matters only for constants.
    pub slots: Vec<Cell>,
    constants: HashMap<Cell, Slot>,
    pub structures: Vec<(Functor, Vec<Source>)>,
    /// The operations that have surely been run by this point, with the slots of their results.
    pub known: Vec<(Operation, Slot)>,
    depth: usize,
    size: usize,
}

impl<'a, 'l> Compiler<'a, 'l> {
    pub fn new(library: &'l mut Library<'a>, atoms: &'l mut Atoms, role: Role, results: &'l [Term]) -> Self {
        Compiler {
            library,
            atoms,
            role,
            results,
            can_yield: false,
            steps: Vec::new(),
            slots: Vec::new(),
            constants: HashMap::new(),
            structures: Vec::new(),
            known: Vec::new(),
            depth: 0,
            size: 0,
        }
    }

    /// A number that has not been given out before. Each counts toward the bound on size.
    pub fn number(&mut self) -> usize {
        self.size += 1;
        self.size
    }

    /// A variable that no clause mentions.
    pub fn variable(&mut self) -> Term {
        Term::var(format!("${}", self.number()))
    }

    pub fn emit(&mut self, step: Step) {
        self.size += 1;
        self.steps.push(step);
    }

    pub fn stop<T>(&mut self, operation: Operation) -> Compiling<T> {
        self.emit(Step::Do(operation, 0));
        Err(Stop)
    }

    pub fn fail<T>(&mut self) -> Compiling<T> {
        self.stop(Operation::Fail)
    }

    pub fn give_up<T>(&mut self) -> Compiling<T> {
        self.stop(Operation::GiveUp)
    }

    pub fn take_slots(&mut self, count: usize) -> Compiling<Slot> {
        let first = self.slots.len();
        if first + count >= SLOTS || self.size > MAX_SIZE {
            return self.give_up();
        }
        self.slots.resize(first + count, Cell::NIL);
        Ok(first as Slot)
    }

    /// Emits an operation with this many results, unless it has been run already. Gives the slot of the first.
    pub fn run_once(&mut self, operation: Operation, results: usize) -> Compiling<Slot> {
        if let Some(known) = self.known.iter().find(|known| known.0 == operation) {
            return Ok(known.1);
        }
        let to = self.take_slots(results)?;
        self.known.push((operation.clone(), to));
        self.emit(Step::Do(operation, to));
        Ok(to)
    }

    pub fn compute(&mut self, operation: Operation) -> Compiling<Source> {
        self.run_once(operation, 1).map(Source::Slot)
    }

    pub fn check(&mut self, operation: Operation) -> Compiling<()> {
        self.run_once(operation, 0).map(drop)
    }

    /// Emits an operation whose result is shared with no other.
    pub fn own_slot(&mut self, step: fn(Operation, Slot) -> Step, operation: Operation) -> Compiling<Slot> {
        let to = self.take_slots(1)?;
        self.emit(step(operation, to));
        Ok(to)
    }

    /// The slot of a term, which is built if need be.
    pub fn slot(&mut self, source: Source) -> Compiling<Slot> {
        match source {
            Source::Slot(slot) => Ok(slot),
            Source::Constant(cell) if self.constants.contains_key(&cell) => Ok(self.constants[&cell]),
            Source::Constant(cell) => {
                let slot = self.take_slots(1)?;
                self.slots[usize::from(slot)] = cell;
                self.constants.insert(cell, slot);
                Ok(slot)
            }
            Source::Structure(index) => {
                self.number();
                let (functor, arguments) = self.structures[index].clone();
                let arguments = self.deeper(|this| this.slots_of(&arguments))?;
                let operation = match *arguments {
                    [head, tail] if functor == Functor::LIST => Operation::Cons(head, tail),
                    _ => Operation::Build(functor, arguments),
                };
                self.run_once(operation, 1)
            }
            Source::Event => self.run_once(Operation::Event, 1),
            Source::History(less) => self.run_once(Operation::History(less), 1),
        }
    }

    pub fn slots_of(&mut self, sources: &[Source]) -> Compiling<Box<[Slot]>> {
        sources.iter().map(|&source| self.slot(source)).collect()
    }

    pub fn deeper<T>(&mut self, step: impl FnOnce(&mut Self) -> Compiling<T>) -> Compiling<T> {
        self.depth += 1;
        let result = if self.depth > MAX_DEPTH || self.size > MAX_SIZE { self.give_up() } else { step(self) };
        self.depth -= 1;
        result
    }
}
