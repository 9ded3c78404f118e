//! Enumerates the parameters that a program declares.

use dmod_logic::{Clause, Dialect};
use dmod_syntax::{Span, Term};

/// The clauses of `'$declared'(P)`, which enumerates `initially/2` without tripping over a clause that needs its
/// parameter to be given.
pub(crate) fn declared_parameters(clauses: &[Clause]) -> Vec<Clause> {
    let (facts, rules): (Vec<&Clause>, Vec<&Clause>) = clauses
        .iter()
        .filter(|clause| clause.defines("initially", 2) || clause.defines("same_parameter", 2))
        .partition(|clause| clause.is_fact());
    let unbound = Term::app("error", [Term::atom("instantiation_error"), Term::var("_#context")]);
    let mut declared = Vec::new();
    // One that starts by reading any parameter at all would come back to itself for ever.
    let reads_any = |rule: &&Clause| matches!(rule.body.conjuncts()[0].parts(), Some(("value", [name, _, _])) if name.is_var());
    for rule in rules.into_iter().filter(|rule| !reads_any(rule)) {
        let body = Term::app("catch", [rule.body.clone(), unbound.clone(), Term::atom("fail")]);
        declared.push(declaration(&rule.head.args()[0], body, rule.dialect));
    }
    let names = facts.iter().map(|fact| &fact.head.args()[0]).filter(|name| name.is_ground());
    let parameter = Term::var("P");
    let parts = Term::list([Term::var("_#1"), Term::list([parameter.clone()]), Term::var("_#2")]);
    let among_names = Term::app("$chain", [parts, Term::list(names.cloned())]);
    declared.push(declaration(&parameter, among_names, Dialect::default()));
    declared
}

fn declaration(parameter: &Term, body: Term, dialect: Dialect) -> Clause {
    Clause { head: Term::app("$declared", [parameter.clone()]), body, span: Span::NONE, dialect }
}
