//! A process as a flow chart.

use dmod_syntax::{Span, Term};

use super::bindings::Bindings;
use super::step::Step;

/// One clause of `does`.
pub struct Process {
    pub head: Term,
    /// The clause's own body, which must hold for it to be taken.
    pub condition: Term,
    pub span: Span,
    /// It starts at the first.
    pub nodes: Vec<Node>,
    pub(super) variables: Vec<Term>,
}

pub struct Node {
    pub action: Action,
    /// The text that it comes from.
    pub written: Term,
    pub next: Option<usize>,
    /// Where a test goes if it fails, a guard if it acts, and a loop when it is done.
    pub other: Option<usize>,
    pub(super) before: Bindings,
    /// What is known while its event occurs, if it has one.
    pub(super) across: Bindings,
    /// The variables that it or a later node needs, of those that are known before it.
    pub(super) live: Vec<Term>,
    pub(super) context: Context,
}

/// What a node stands within.
#[derive(Clone, Copy, Default)]
pub(super) struct Context {
    pub in_test: bool,
    pub in_loop: bool,
    pub guards: usize,
}

pub enum Action {
    Step(Step),
    /// Goals that are solved together.
    Goals(Term),
    /// A choice whose test has no steps.
    Branch(Term),
    /// The start of a test that has steps, and its end.
    Try,
    Commit,
    /// `within(X)`, `before(Pattern)` or `while(Goal)`. If it guards just one step, the event that ends that step.
    Guard {
        guard: Term,
        ending: Option<(&'static str, usize)>,
    },
    Unguard {
        is_brief: bool,
    },
    /// An event that does nothing, but lets any preemptions that the entity has caused occur first.
    Pause,
    /// Where a guard leads when it acts.
    Fail,
    /// The head of a `forever`.
    Repeat,
    /// A `forall` collects its turns in a list, takes each off it, and goes back with the rest.
    Collect {
        goal: Term,
        turn: Term,
        turns: Term,
    },
    Each {
        turns: Term,
        turn: Term,
        rest: Term,
    },
    Again {
        turns: Term,
        rest: Term,
    },
    /// Another process, or a variable that is a process or a goal.
    Call(Term),
    Return,
}

impl Action {
    pub(super) fn terms(&self) -> Vec<&Term> {
        match self {
            Action::Step(Step::WaitUntil(goal)) => vec![goal],
            Action::Step(step) => [step.inputs(), step.outputs()].concat(),
            Action::Goals(term) | Action::Branch(term) | Action::Call(term) => vec![term],
            Action::Guard { guard: term, .. } | Action::Collect { goal: term, .. } => vec![term],
            Action::Each { turns: term, .. } | Action::Again { rest: term, .. } => vec![term],
            _ => Vec::new(),
        }
    }
}

impl Node {
    pub fn successors(&self) -> impl Iterator<Item = usize> + use<> {
        self.next.into_iter().chain(self.other)
    }
}

impl Process {
    pub fn indicator(&self) -> (&str, usize) {
        self.head.indicator().unwrap_or(("", 0))
    }

    pub(super) fn owns(&self, node: &Node) -> bool {
        self.nodes.as_ptr_range().contains(&std::ptr::from_ref(node))
    }

    /// Works backwards until nothing changes. Only a loop makes that take more than one pass.
    pub(super) fn find_live_variables(&mut self) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for index in (0..self.nodes.len()).rev() {
                let node = &self.nodes[index];
                let is_needed = |var: &&Term| {
                    node.action.terms().iter().any(|term| term.mentions(var))
                        || node.successors().any(|next| self.nodes[next].live.contains(var))
                };
                let live: Vec<Term> = node.before.variables().filter(is_needed).cloned().collect();
                has_grown |= live.len() > node.live.len();
                self.nodes[index].live = live;
            }
        }
    }
}
