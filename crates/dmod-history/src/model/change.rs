//! `changes` clauses, taken apart.

use super::rule::{as_fresh_variable, cut_in, goals_of, pattern_of};
use dmod_logic::{Clause, Dialect};
use dmod_syntax::{Span, Term, VariableNames};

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
}

impl Change {
    fn new(clause: &Clause) -> Change {
        let mut names = VariableNames::avoiding([&clause.head, &clause.body]);
        let (past, opening) = as_fresh_variable(&clause.head, 1, "HE", &mut names);
        let [event, parameter, value] = [0, 2, 3].map(|index| clause.head.args()[index].clone());
        let goals = opening.into_iter().chain(goals_of(&clause.body)).collect();
        Change { span: clause.span, dialect: clause.dialect, event, past, parameter, value, goals }
    }

    pub(super) fn names(&self) -> VariableNames {
        VariableNames::avoiding(
            [&self.event, &self.past, &self.parameter, &self.value].into_iter().chain(&self.goals),
        )
    }

    pub fn event_pattern(&self) -> &Term {
        pattern_of(&self.event, &self.goals)
    }

    /// The sides of each pair, if the goal is `member(P = V, [P1 = V1, ...])`.
    pub(super) fn listed_in<'a>(&self, goal: &'a Term) -> Option<Vec<&'a [Term]>> {
        let sides = |pair: &'a Term| {
            pair.parts().filter(|parts| parts.0 == "=" && parts.1.len() == 2).map(|parts| parts.1)
        };
        let Some(("member", [chosen, list])) = goal.parts() else { return None };
        sides(chosen).filter(|sides| (&sides[0], &sides[1]) == (&self.parameter, &self.value))?;
        list.as_list()?.into_iter().map(sides).collect()
    }

    /// The parameters that the clause may change, as far as its text shows. A variable stands for any.
    pub fn parameter_patterns(&self) -> Vec<&Term> {
        let mut found = Vec::new();
        let mut pending: Vec<&Term> = self.goals.iter().filter(|_| self.parameter.is_var()).collect();
        while let Some(goal) = pending.pop() {
            match goal.parts() {
                Some(("," | "&" | ";" | "or" | "->", both)) => pending.extend(both),
                Some(("=", [var, pattern])) if *var == self.parameter => found.push(pattern),
                Some(("member", [_, _])) if self.listed_in(goal).is_some() => {
                    found.extend(self.listed_in(goal).into_iter().flatten().map(|pair| &pair[0]))
                }
                _ if goal.mentions(&self.parameter) => found.push(&self.parameter),
                _ => {}
            }
        }
        if found.is_empty() { vec![&self.parameter] } else { found }
    }
}

/// A clause that only calls `name/4`, for when that predicate's clauses cannot be run one by one.
fn delegate(name: &str, like: &Clause) -> Clause {
    let call = Term::app(name, ["E", "HE", "A", "B"].map(Term::var));
    Clause { head: call.clone(), body: call, ..like.clone() }
}

pub(super) fn changes(clauses: &[Clause]) -> Vec<Change> {
    let own: Vec<&Clause> = clauses.iter().filter(|clause| clause.defines("changes", 4)).collect();
    match own.iter().find(|clause| cut_in(&clause.body).is_some()) {
        Some(cutting) => vec![Change::new(&delegate("changes", cutting))],
        None => own.into_iter().map(Change::new).collect(),
    }
}
