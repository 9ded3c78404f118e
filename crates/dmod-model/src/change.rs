//! `changes` clauses, taken apart.

use dmod_logic::{Clause, Dialect};
use dmod_syntax::{Span, Term, VariableNames};

use crate::binding::Binder;
use crate::core_clauses::Core;
use crate::rule::{as_fresh_variable, cut_in, goals_of, pattern_of};

/// A `changes` clause.
#[derive(Clone, Debug)]
pub struct Change {
    pub span: Span,
    pub dialect: Dialect,
    pub event: Term,
    /// `HE`, always a variable.
    pub past: Term,
    pub parameter: Term,
    pub value: Term,
    pub goals: Vec<Term>,
    patterns: Vec<Term>,
}

impl Change {
    fn new(clause: &Clause, patterns: Vec<Term>) -> Change {
        let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
        let (past, opening) = as_fresh_variable(&clause.head, 1, "HE", &mut names);
        let [event, parameter, value] = [0, 2, 3].map(|index| clause.head.args()[index].clone());
        let goals = opening.into_iter().chain(goals_of(&clause.body)).collect();
        Change { span: clause.span, dialect: clause.dialect, event, past, parameter, value, goals, patterns }
    }

    pub(crate) fn names(&self) -> VariableNames {
        VariableNames::avoiding(
            [&self.event, &self.past, &self.parameter, &self.value].into_iter().chain(&self.goals),
        )
    }

    pub fn event_pattern(&self) -> &Term {
        pattern_of(&self.event, &self.goals)
    }

    /// Whether its value is an operation on the queues, which the run makes and replaces by the answers.
    pub fn is_operation(&self) -> bool {
        self.parameter.indicator() == Some(("aux_queues", 1))
    }

    /// The parameters that the clause may change, as far as the program's text shows. A variable stands for any.
    pub fn parameter_patterns(&self) -> &[Term] {
        &self.patterns
    }
}

/// A clause that only calls `name/4`, for when that predicate's clauses cannot be run one by one.
fn delegate(name: &str, like: &Clause) -> Clause {
    let call = Term::app(name, ["E", "HE", "A", "B"].map(Term::var));
    Clause { head: call.clone(), body: call, ..like.clone() }
}

pub(crate) fn changes(core: &Core) -> Vec<Change> {
    let own: Vec<&Clause> = core.clauses.iter().filter(|clause| clause.defines("changes", 4)).collect();
    let mut binder = Binder::new(core);
    let patterns = own.iter().map(|clause| binder.patterns(&clause.head.args()[2], &clause.body));
    match own.iter().find(|clause| cut_in(&clause.body).is_some()) {
        Some(cutting) => vec![Change::new(&delegate("changes", cutting), patterns.flatten().collect())],
        None => own.iter().zip(patterns).map(|(clause, patterns)| Change::new(clause, patterns)).collect(),
    }
}
