//! A model's code for the fast path, which all its runs share.

use std::fmt;

use dmod_logic::{Cell, Dialect, Functor, Image, Record};
use dmod_state::Parameters;
use dmod_syntax::Term;
use hashbrown::{HashMap, HashSet};

use crate::instruction::{Address, Instruction};
use crate::table::Table;

/// The answers of a subroutine or a library goal are found before they are needed. If there are more than this, the
/// engine does better, as it looks for each only when it must.
pub(crate) const MAX_ANSWERS: usize = 256;

#[derive(Default)]
pub struct Code {
    pub(crate) instructions: Vec<Instruction>,
    /// One for each of the model's procedures, and then one for each clause of a subroutine.
    pub(crate) routines: Vec<Routine>,
    /// How many lists of procedures the model's events set off.
    pub(crate) lists: usize,
    pub(crate) subroutines: Vec<Subroutine>,
    /// Each is `goal(Goal, Answer, Input, ...)`, for a goal of the library that the engine solves.
    pub(crate) library_goals: Vec<Record>,
    pub(crate) tables: Vec<Table>,
    /// For each draw, the constant words that its key starts with.
    pub(crate) key_starts: Vec<Vec<u64>>,
    pub(crate) obstacles: Vec<Obstacle>,
    /// Ground terms and facts. Each run's heap starts with them.
    pub(crate) terms: Image,
    /// The parameters and the families that instructions know by number.
    pub(crate) parameters: Parameters,
    /// What each slot starts with, which matters only for constants.
    pub(crate) slots: Vec<Cell>,
    /// How terms that are evaluated at run time are read.
    pub(crate) dialect: Dialect,
    /// If it has taken in dynamic clauses, the version of the database that had them.
    pub(crate) database: Option<u64>,
    /// The functors of the parameters that a goal may go through. Nothing stands for all.
    pub(crate) enumerated: Option<HashSet<Functor>>,
}

impl Code {
    pub(crate) fn new(dialect: Dialect) -> Code {
        Code { dialect, ..Code::default() }
    }

    pub(crate) fn instructions_of(&self, routine: Routine) -> &[Instruction] {
        &self.instructions[routine.start as usize..routine.end as usize]
    }
}

/// The code for a procedure, or for one clause of a subroutine. It finds its arguments in its first slots.
#[derive(Clone, Copy)]
pub(crate) struct Routine {
    pub start: Address,
    pub end: Address,
    /// Where its slots start among those of all routines.
    pub first_slot: u32,
    pub slots: u32,
    /// How many of them hold its arguments.
    pub inputs: u8,
}

/// A predicate that is not written out in place, compiled for one choice of ground arguments.
#[derive(Default)]
pub(crate) struct Subroutine {
    /// The routines of the clauses that may match, by the functor of the first ground argument.
    pub by_functor: HashMap<Functor, Vec<usize>>,
    /// Those for any other.
    pub others: Vec<usize>,
}

impl Subroutine {
    #[inline]
    pub fn clauses(&self, functor: Option<Functor>) -> &[usize] {
        functor.and_then(|functor| self.by_functor.get(&functor)).unwrap_or(&self.others)
    }
}

/// Why a goal is left to the engine.
pub(crate) struct Obstacle {
    pub goal: Option<Term>,
    /// What the goal does, or else the procedure.
    pub reason: &'static str,
}

impl fmt::Display for Obstacle {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.goal.as_ref().map(|goal| goal.indicator()) {
            Some(Some((name, arity))) => write!(out, "`{name}/{arity}` {}", self.reason),
            Some(None) => write!(out, "a goal {}", self.reason),
            None => write!(out, "it {}", self.reason),
        }
    }
}

/// A line for each instruction: its address, its operation, the slot for its result, and where it fails to.
impl fmt::Display for Code {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, routine) in self.routines.iter().enumerate() {
            writeln!(out, "routine {number}:")?;
            for (address, Instruction { operation, to, otherwise, .. }) in
                (routine.start..).zip(self.instructions_of(*routine))
            {
                writeln!(out, "{address:6}  {operation:?} -> {to}, else {otherwise}")?;
            }
        }
        Ok(())
    }
}
