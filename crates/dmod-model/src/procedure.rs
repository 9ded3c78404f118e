//! The parts of a model as a run calls them.

use dmod_logic::{Dialect, Entry};
use dmod_syntax::{Span, Term};

use crate::guard::Watching;

/// What a procedure is given, and what each of its solutions yields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// `(E, HE) -> P, V`
    Change,
    /// `(E, HE, HE*[E]) -> F, Priority, Closure, Guards`
    Prediction,
    /// `(E, HE*[E]) -> Value`
    Monitor,
    /// `(Closure, HEF, HE*[E]*HEF) -> F`, without the guards.
    Test,
}

impl Role {
    /// For each history that it is handed with `E`, how many events that has less than those whose changes have been
    /// made.
    pub fn histories(self) -> &'static [usize] {
        if self == Role::Prediction { &[1, 0] } else { &[0] }
    }
}

/// Some goals that a run solves again and again.
pub struct Procedure {
    pub role: Role,
    /// Its place among the model's rules, changes or monitors.
    pub clause: usize,
    pub span: Span,
    /// Whether it is a change that makes an operation on the queues.
    pub is_operation: bool,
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

/// A rule's prediction is the procedure with the rule's own index.
pub struct CompiledRule {
    /// `(E, HE, HEF) -> F, Priority`
    pub whole: Entry,
    pub test: Test,
    /// The test without its guards, for an item whose guards the queue watches.
    pub unguarded_test: Test,
    /// The procedure for that, unless it is empty.
    pub test_procedure: Option<usize>,
    /// Those goals of that test which fail for good once they fail, if it has any. It is called as a test is.
    pub lasting_test: Option<Entry>,
    /// The variables that the test takes from the prediction, as one term.
    pub closure: Term,
    /// Which of those is the history up to the cause, if any is.
    pub history_in_closure: Option<usize>,
    /// `F`, in terms of those.
    pub effect: Term,
    pub watching: Watching,
    /// Whether it is worth a warning if its effect turns out to have occurred already.
    pub minds_repeats: bool,
}

impl CompiledRule {
    #[inline]
    pub fn test_for(&self, guards_are_watched: bool) -> Test {
        if guards_are_watched { self.unguarded_test } else { self.test }
    }

    /// Whether its effect occurs in the instant of the first event that it listens for.
    pub fn is_alert(&self) -> bool {
        self.unguarded_test.looks_back && !self.unguarded_test.needs_old_events
    }

    /// `F` as far as a closure shows it.
    pub fn effect_in(&self, closure: &Term) -> Term {
        let pairs = || self.closure.args().iter().zip(closure.args());
        self.effect.rewrite(&mut |term| pairs().find(|pair| pair.0 == term).map(|pair| pair.1.clone()))
    }
}
