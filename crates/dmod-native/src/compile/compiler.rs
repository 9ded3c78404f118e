//! The state of compiling one routine: its steps so far, its slots, and what has been computed on this path.

use dmod_logic::{Cell, Clause, Dialect, Functor};
use dmod_model::Role;
use dmod_syntax::{Name, Term};
use hashbrown::HashMap;

use super::program::Program;
use crate::code::{Obstacle, Routine};
use crate::instruction::{Operation, SLOTS, Slot, Slots};
use crate::layout::{Step, lay_out};

/// Bounds the recursion of compiling.
const MAX_DEPTH: usize = 60;
const MAX_SIZE: usize = 1200;
pub(super) const READS_THE_PAST: &str = "reads earlier events";
pub(super) const TOO_LARGE: &str = "is too large";
pub(super) const NOT_GROUND: &str = "has a variable that may or may not have a value";

/// What stands for a ground term. Only the first kind is anywhere yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Slot(Slot),
    Constant(Cell),
    /// An index into [`Compiler::structures`].
    Structure(usize),
    /// The history whose changes have been made, less this many events.
    History(u8),
    /// A test's `HEF`.
    Since,
}

/// The variables of one clause. Those that are not listed are unbound, and `None` is one that may be either.
#[derive(Clone)]
pub(super) struct Scope {
    pub variables: HashMap<Name, Option<Source>>,
    pub dialect: Dialect,
    /// The label that a cut goes back to, where one is supported.
    pub cut: Option<usize>,
}

impl Scope {
    pub fn new(dialect: Dialect, cut: Option<usize>) -> Scope {
        Scope { variables: HashMap::new(), dialect, cut }
    }

    pub fn source(&self, variable: &Term) -> Option<Source> {
        *self.variables.get(variable.as_var()?)?
    }

    pub fn is_ground(&self, term: &Term) -> bool {
        term.subterms().all(|inner| !inner.is_var() || self.source(inner).is_some())
    }

    pub fn is_unbound(&self, term: &Term) -> bool {
        term.as_var().is_some_and(|name| !self.variables.contains_key(name))
    }

    /// Makes any later use of a term's unbound variables give up.
    pub fn lose_track_of(&mut self, term: &Term) {
        for name in term.subterms().filter_map(Term::as_var) {
            self.variables.entry(name.clone()).or_insert(None);
        }
    }

    pub fn chain<'t>(&self, term: &'t Term) -> Option<Vec<&'t Term>> {
        term.chain().filter(|_| self.dialect.functions)
    }
}

/// Nothing more is compiled on this path, whose last operation fails, yields or gives up.
pub(super) struct Stop;

pub(super) type Compiling<T> = Result<T, Stop>;

/// What a routine is for.
#[derive(Clone, Copy)]
pub(super) enum Target {
    /// A prediction is ready if it has no test, and its guards have subjects.
    Procedure {
        index: u32,
        role: Role,
        is_ready: bool,
    },
    Clause,
}

pub(super) struct Compiler<'a, 'l> {
    pub program: &'l mut Program<'a>,
    pub target: Target,
    pub results: &'l [Term],
    /// Whether what it reads must be noted.
    pub is_test: bool,
    /// False once there is a path on which the engine could go on with variables that are not known here.
    pub is_sure: bool,
    pub steps: Vec<Step>,
    /// What each slot starts with, which matters only for constants.
    pub slots: Vec<Cell>,
    inputs: u8,
    constants: HashMap<Cell, Slot>,
    pub structures: Vec<(Functor, Vec<Source>)>,
    /// The operations that have surely been run by this point, with the slots of their results.
    pub known: Vec<(Operation, Slot)>,
    /// The clauses that are being written out in place.
    pub inlined: Vec<&'a Clause>,
    /// The goal that is being compiled, to name if it has to be left to the engine.
    pub goal: Option<Term>,
    depth: usize,
    size: usize,
}

impl<'a, 'l> Compiler<'a, 'l> {
    /// The routine is given so many arguments in its first slots.
    pub fn new(program: &'l mut Program<'a>, target: Target, results: &'l [Term], inputs: u8) -> Self {
        Compiler {
            program,
            target,
            results,
            is_test: false,
            is_sure: true,
            steps: Vec::new(),
            slots: vec![Cell::NIL; inputs.into()],
            inputs,
            constants: HashMap::new(),
            structures: Vec::new(),
            known: Vec::new(),
            inlined: Vec::new(),
            goal: None,
            depth: 0,
            size: 0,
        }
    }

    /// Adds the routine to the program's code, and gives its number and whether it is sure.
    pub fn finish(mut self) -> (usize, bool) {
        let start = self.program.code.instructions.len() as u32;
        let is_clause = matches!(self.target, Target::Clause);
        let mut instructions = lay_out(std::mem::take(&mut self.steps), start, is_clause, &mut self.slots);
        if self.slots.len() > SLOTS {
            self.slots.truncate(SLOTS);
            self.goal = None;
            let _ = self.give_up::<()>(TOO_LARGE);
            instructions = lay_out(self.steps, start, is_clause, &mut self.slots);
        }
        let code = &mut self.program.code;
        let end = start + instructions.len() as u32;
        code.routines.push(Routine {
            start,
            end,
            first_slot: code.slots.len() as u32,
            slots: self.slots.len() as u32,
            inputs: self.inputs,
        });
        code.instructions.extend(instructions);
        code.slots.extend(self.slots);
        (code.routines.len() - 1, self.is_sure)
    }

    /// A number that has not been given out before, and is not 0. Each counts toward the bound on size.
    pub fn number(&mut self) -> usize {
        self.size += 1;
        self.size
    }

    /// Whether there is room to write out another predicate in place.
    pub fn has_room(&self) -> bool {
        self.size < MAX_SIZE / 3 && self.slots.len() < SLOTS / 2 && self.depth < MAX_DEPTH * 2 / 3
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

    /// The reason says what the present goal does.
    pub fn give_up<T>(&mut self, reason: &'static str) -> Compiling<T> {
        self.is_sure = false;
        self.raise(reason)
    }

    /// Gives up at a goal after which the engine does not go on either.
    pub fn raise<T>(&mut self, reason: &'static str) -> Compiling<T> {
        let obstacles = &mut self.program.code.obstacles;
        obstacles.push(Obstacle { goal: self.goal.clone().filter(|_| reason != TOO_LARGE), reason });
        let number = obstacles.len() as u32 - 1;
        self.stop(Operation::GiveUp(number))
    }

    pub fn take_slots(&mut self, count: usize) -> Compiling<Slot> {
        let first = self.slots.len();
        if first + count >= SLOTS || self.size > MAX_SIZE {
            return self.give_up(TOO_LARGE);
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

    /// Emits an operation that gives one value after another, and keeps its place in a slot that starts as `start`.
    pub fn repeat(&mut self, start: Source, operation: impl FnOnce(Slot) -> Operation) -> Compiling<Source> {
        let start = self.slot(start)?;
        let place = self.own_slot(Step::Do, Operation::Copy(start))?;
        self.own_slot(Step::Repeat, operation(place)).map(Source::Slot)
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
                self.run_once(Operation::Build(functor, arguments), 1)
            }
            Source::History(less) => self.run_once(Operation::History(less), 1),
            Source::Since => self.give_up("looks at the events since the cause"),
        }
    }

    pub fn slots_of(&mut self, sources: &[Source]) -> Compiling<Slots> {
        sources.iter().map(|&source| self.slot(source)).collect()
    }

    pub fn deeper<T>(&mut self, step: impl FnOnce(&mut Self) -> Compiling<T>) -> Compiling<T> {
        self.depth += 1;
        let result =
            if self.depth > MAX_DEPTH || self.size > MAX_SIZE { self.give_up(TOO_LARGE) } else { step(self) };
        self.depth -= 1;
        result
    }
}
