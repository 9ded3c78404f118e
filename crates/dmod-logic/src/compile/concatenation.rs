//! Rewrites DMOD's connectives and `HE*[E]*HEF` into plain Prolog.

use dmod_syntax::{Kind, Name, Term, VariableNames, descend};
use hashbrown::HashSet;

/// Which arguments of a control construct or a built-in are themselves goals.
pub fn goal_arguments(name: &str, arity: usize) -> &'static [usize] {
    match (name, arity) {
        ("," | "&" | ";" | "or" | "->" | "*->" | "forall", 2) => &[0, 1],
        ("\\+" | "not" | "once" | "ignore" | "call", 1) => &[0],
        ("findall", 3 | 4) | ("bagof" | "setof" | "aggregate_all", 3) | ("^" | ">>", 2) => &[1],
        ("catch", 3) => &[0, 2],
        _ => &[],
    }
}

/// A DMOD goal as a Prolog goal.
pub fn expand_goal(goal: &Term) -> Term {
    Expander { names: VariableNames::avoiding([goal]), seen: HashSet::new() }.goal(goal)
}

/// The head and body of a DMOD clause as those of a Prolog clause.
pub(super) fn expand_clause(head: &Term, body: &Term) -> (Term, Term) {
    if body.as_atom().is_some() && !has_chain(head) {
        return (head.clone(), body.clone());
    }
    let mut expander = Expander { names: VariableNames::avoiding([head, body]), seen: HashSet::new() };
    let mut chains = Vec::new();
    let plain_head = head.map_args(|argument| expander.extract(argument, &mut chains));
    expander.see(head);
    let body = expander.goal(body);
    // A chain that is an output cannot be built until the body has bound its parts.
    let body = chains.iter().fold(body, |body, chain| {
        let output = Term::app("var", [chain.result.clone()]);
        let unready = Term::app("\\+", [Term::app("$joinable", [chain.parts.clone()])]);
        let late = Term::app(
            "->",
            [Term::conjunction([output, unready]), Term::conjunction([body.clone(), chain.matched()])],
        );
        Term::app(";", [late, Term::conjunction([chain.matched(), body])])
    });
    (plain_head, body)
}

/// Whether a term stands for itself: it has no variable, and nothing that could be a concatenation.
pub fn is_constant(term: &Term) -> bool {
    term.subterms().all(|inner| match &inner.kind {
        Kind::Compound(name, arguments) => arguments.len() != 2 || name != "*",
        _ => !inner.is_var(),
    })
}

fn has_chain(term: &Term) -> bool {
    term.subterms().any(
        |inner| matches!(inner.parts(), Some(("*", [a, b])) if a.is_list_literal() || b.is_list_literal()),
    )
}

/// A concatenation, and the term that stands in its place.
struct Chain {
    parts: Term,
    result: Term,
}

impl Chain {
    fn built(&self) -> Term {
        Term::app("$concatenate", [self.parts.clone(), self.result.clone()]).at(self.parts.span)
    }

    fn matched(&self) -> Term {
        Term::app("$chain", [self.parts.clone(), self.result.clone()]).at(self.parts.span)
    }
}

struct Expander {
    names: VariableNames,
    seen: HashSet<Name>,
}

impl Expander {
    fn see(&mut self, term: &Term) {
        self.seen.extend(term.subterms().filter_map(Term::as_var).cloned());
    }

    fn is_new(&self, term: &Term) -> bool {
        term.as_var().is_some_and(|name| !self.seen.contains(name))
    }

    /// Whether a part is certain to be unbound, so that the chain can only be split.
    fn has_new_part(&self, parts: &Term) -> bool {
        parts.list_prefix().0.into_iter().any(|part| self.is_new(part))
    }

    /// Replaces each chain by a variable. Inner chains come first in `chains`.
    fn extract(&mut self, term: &Term, chains: &mut Vec<Chain>) -> Term {
        if !has_chain(term) {
            return term.clone();
        }
        term.rewrite(&mut |inner| {
            let parts = self.parts(inner, chains)?;
            let result = self.names.anonymous();
            chains.push(Chain { parts, result: result.clone() });
            Some(result)
        })
    }

    fn parts(&mut self, term: &Term, chains: &mut Vec<Chain>) -> Option<Term> {
        let parts = term.chain()?.into_iter().map(|part| descend(|| self.extract(part, chains)));
        Some(Term::list(parts).at(term.span))
    }

    fn goal(&mut self, goal: &Term) -> Term {
        let expanded = descend(|| match goal.parts() {
            Some(("," | "&", [a, b])) => Term::app(",", [self.goal(a), self.goal(b)]),
            Some(("not", [inner])) => Term::app("\\+", [self.goal(inner)]),
            Some(("or", [a, b])) => {
                let could_read_as_if = a.is_var() || matches!(a.indicator(), Some(("->" | "*->", 2)));
                let first = if could_read_as_if {
                    Term::conjunction([Term::atom("true"), self.goal(a)])
                } else {
                    self.goal(a)
                };
                Term::app(";", [first, self.goal(b)])
            }
            Some((name @ ("findall" | "bagof" | "setof"), [template, inner, rest @ ..]))
                if has_chain(template) =>
            {
                let result = self.names.anonymous();
                let inner =
                    Term::conjunction([inner.clone(), Term::app("=", [result.clone(), template.clone()])]);
                let inner = if name == "findall" { inner } else { Term::app("^", [template.clone(), inner]) };
                self.goal(&Term::app(name, [result, inner].into_iter().chain(rest.iter().cloned())))
            }
            _ => self.simple_goal(goal),
        });
        expanded.at(goal.span)
    }

    fn simple_goal(&mut self, goal: &Term) -> Term {
        let mut chains = Vec::new();
        let plain = match goal.parts() {
            Some(("=", [a, b])) if a.chain().is_some() => self.equation(a, b, &mut chains),
            Some(("=", [a, b])) if b.chain().is_some() => self.equation(b, a, &mut chains),
            _ => self.arguments(goal, &mut chains),
        };
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for chain in chains {
            if self.has_new_part(&chain.parts) {
                after.insert(0, chain.matched());
            } else {
                self.see(&chain.result);
                before.push(chain.built());
            }
        }
        if goal.indicator().is_none_or(|(name, arity)| goal_arguments(name, arity).len() < arity) {
            self.see(goal);
        }
        Term::conjunction(before.into_iter().chain([plain.at(goal.span)]).chain(after))
    }

    fn arguments(&mut self, goal: &Term, chains: &mut Vec<Chain>) -> Term {
        let Some((name, arguments)) = goal.parts() else { return goal.clone() };
        let goals = goal_arguments(name, arguments.len());
        goal.with_args(arguments.iter().enumerate().map(|(index, argument)| match goals.contains(&index) {
            true if matches!(name, "bagof" | "setof") => self.quantified_goal(argument),
            true => self.goal(argument),
            false => {
                let plain = self.extract(argument, chains);
                if name == ">>" {
                    self.see(argument);
                }
                plain
            }
        }))
    }

    /// Keeps `bagof/3` from taking the variables that stand for chains as free ones.
    fn quantified_goal(&mut self, goal: &Term) -> Term {
        let expanded = self.goal(goal);
        let added: Vec<Term> =
            expanded.variables().into_iter().filter(|var| !goal.mentions(var)).cloned().collect();
        if added.is_empty() { expanded } else { Term::app("^", [Term::list(added), expanded]) }
    }

    fn equation(&mut self, chain: &Term, other: &Term, chains: &mut Vec<Chain>) -> Term {
        let parts = self.parts(chain, chains).unwrap_or_else(Term::nil);
        if let Some(other_parts) = self.parts(other, chains) {
            return Term::app("$chains", [parts, other_parts]);
        }
        let chain = Chain { parts, result: self.extract(other, chains) };
        if self.is_new(other) && !self.has_new_part(&chain.parts) { chain.built() } else { chain.matched() }
    }
}
