//! The parts of a model as a run calls them.

use dmod_logic::{Cell, Dialect, Entry, Functor, Heap};
use dmod_syntax::Term;

/// What a procedure is given, and what each of its solutions yields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// `(E, HE) -> P, V`
    Change,
    /// `(E, HE, HE*[E]) -> F, Priority, Closure, Guards`
    Prediction,
    /// `(E, HE*[E]) -> Value`
    Monitor,
}

impl Role {
    /// For each history that it is handed, how many events that has less than those whose changes have been made.
    pub fn histories(self) -> &'static [usize] {
        if self == Role::Prediction { &[1, 0] } else { &[0] }
    }
}

/// Goals that are solved on the latest event.
pub struct Procedure {
    /// Its place among [`Model::procedures`](crate::Model::procedures).
    pub index: usize,
    pub role: Role,
    pub arguments: Vec<Term>,
    pub goals: Vec<Term>,
    pub results: Vec<Term>,
    pub dialect: Dialect,
    /// The same, compiled for the engine.
    pub entry: Entry,
}

/// The goals of a rule from its first look at `HEF` on: the paper's `prediction_unfalsified`.
#[derive(Clone, Copy)]
pub struct Test {
    /// `(Closure, HEF, HE*[E]*HEF) -> F`
    pub entry: Entry,
    pub is_empty: bool,
    /// Whether it can see more of the past than the present values.
    pub looks_back: bool,
    /// Whether that may include what came before the present instant.
    pub needs_old_events: bool,
}

pub struct CompiledRule {
    /// `(E, HE, HEF) -> F, Priority`
    pub whole: Entry,
    pub prediction: Procedure,
    pub test: Test,
    /// The test without its guards, for an item whose guards the queue watches.
    pub unguarded_test: Test,
    /// Whether the closure is `closure(F, ...)`, rather than just `F`.
    pub captures: bool,
    /// If there is one, the prediction yields its subject in place of the guards.
    pub subject_guard: Option<SubjectGuard>,
    /// Whether it is worth a warning if its effect turns out to have occurred already.
    pub minds_repeats: bool,
}

/// A test that only forbids the events with one functor that have a given term, the subject, as one argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SubjectGuard {
    /// The same for all guards with this functor and argument.
    pub number: usize,
    pub functor: Functor,
    pub argument: usize,
}

impl SubjectGuard {
    /// The guard as other predictions yield theirs: a term whose arguments are its pattern and `[]`.
    pub fn spelt_out(self, subject: Cell, heap: &mut Heap) -> Cell {
        let mut arguments: Vec<Cell> = (0..self.functor.arity()).map(|_| heap.new_var()).collect();
        arguments[self.argument] = subject;
        let pattern = heap.compound(self.functor, &arguments);
        heap.list(&[pattern])
    }
}

impl CompiledRule {
    #[inline]
    pub fn test_for(&self, guards_are_watched: bool) -> Test {
        if guards_are_watched { self.unguarded_test } else { self.test }
    }
}
