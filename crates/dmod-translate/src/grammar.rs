//! Definite clause grammars.

use dmod_logic::Clause;
use dmod_syntax::{Diagnostic, Term, VariableNames, descend};

use crate::equation;

/// The clause for `Head --> Body`, or for `Head, Pushback --> Body`.
pub(crate) fn clause(rule: &Clause) -> Result<Clause, Diagnostic> {
    let (left, body) = (&rule.head.args()[0], &rule.head.args()[1]);
    let mut grammar = Grammar { names: VariableNames::avoiding([&rule.head]) };
    let (start, end) = (grammar.names.fresh("S"), grammar.names.fresh("S"));
    let (head, body) = match left.parts() {
        Some((",", [head, pushback])) => {
            let middle = grammar.names.fresh("S");
            (
                head,
                Term::app(",", [grammar.body(body, &start, &middle)?, terminals(pushback, &end, &middle)?]),
            )
        }
        _ => (left, grammar.body(body, &start, &end)?),
    };
    Ok(Clause { head: non_terminal(head, &start, &end)?.at(Default::default()), body, ..rule.clone() })
}

struct Grammar {
    names: VariableNames,
}

impl Grammar {
    fn body(&mut self, body: &Term, start: &Term, end: &Term) -> Result<Term, Diagnostic> {
        let unchanged = |goal: Term| Term::app(",", [goal, equation(start.clone(), end.clone())]);
        descend(|| {
            Ok(match body.parts() {
                _ if body.is_var() => Term::app("phrase", [body, start, end].map(Term::clone)),
                _ if body.is_list_literal() => terminals(body, start, end)?,
                Some(("," | "->", [a, b])) => {
                    let middle = self.names.fresh("S");
                    body.with_args([self.body(a, start, &middle)?, self.body(b, &middle, end)?])
                }
                Some((";", [a, b])) => body.with_args([self.body(a, start, end)?, self.body(b, start, end)?]),
                Some(("\\+", [inner])) => {
                    let unused = self.names.anonymous();
                    unchanged(body.with_args([self.body(inner, start, &unused)?]))
                }
                Some(("{}", [goal])) => unchanged(goal.clone()),
                Some(("!", [])) => unchanged(body.clone()),
                _ => non_terminal(body, start, end)?,
            })
        })
    }
}

fn terminals(list: &Term, start: &Term, end: &Term) -> Result<Term, Diagnostic> {
    let items =
        list.as_list().ok_or_else(|| Diagnostic::error(list.span, "terminals must be a proper list"))?;
    Ok(equation(start.clone(), Term::list_with_tail(items.into_iter().cloned().collect(), end.clone())))
}

fn non_terminal(term: &Term, start: &Term, end: &Term) -> Result<Term, Diagnostic> {
    match term.parts() {
        Some(_) => Ok(term.extended([start.clone(), end.clone()])),
        None => Err(Diagnostic::error(term.span, "a non-terminal must be a name or a compound term")),
    }
}
