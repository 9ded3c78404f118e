//! Proves that rules cannot read the distant past, so that a run may forget it.
//!
//! The log can only be reached through the histories that a rule is handed. This follows each of them through
//! the clauses that it is passed to, and accepts only uses that are known to look at no old event.

use dmod_logic::{Clause, goal_arguments, is_comparison, is_function};
use dmod_syntax::{Name, Term, descend};
use hashbrown::{HashMap, HashSet};

use crate::core_clauses::Core;

/// What a variable holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Held {
    /// A history from its start, which may only be asked for values, its time and its length.
    History,
    /// Events since a pending cause. They are kept, but must not escape into an event or a parameter.
    Recent,
}

pub(crate) struct Retention<'a> {
    core: &'a Core,
    predicates: HashMap<(&'a str, usize), Vec<&'a Clause>>,
    /// The arguments that are being checked or have passed. One failure ends the whole proof.
    trusted: HashSet<(&'a str, usize, usize, Held)>,
    /// Whether it is order that must not be seen, rather than age. Then a history may be searched, but not measured.
    reordering: bool,
}

#[derive(Default)]
struct Scope {
    held: HashMap<Name, Held>,
    seen: HashSet<Name>,
    /// The `Before` and `[G]` of each `HEF = Before*[G]*_`.
    splits: Vec<(Term, Term)>,
}

impl Scope {
    fn holds(&self, term: &Term) -> Option<Held> {
        self.held.get(term.as_var()?).copied()
    }

    fn is_free_of(&self, term: &Term, ignored: Option<Held>) -> bool {
        term.subterms().all(|inner| self.holds(inner).is_none_or(|held| Some(held) == ignored))
    }

    fn see(&mut self, term: &Term) {
        self.seen.extend(term.subterms().filter_map(Term::as_var).cloned());
    }

    /// A history, perhaps extended up to one of the recent events.
    fn is_history(&self, term: &Term) -> bool {
        let is_split = |before: &Term, event: &Term| {
            self.splits.iter().any(|split| (&split.0, &split.1) == (before, event))
        };
        self.holds(term).is_some()
            || matches!(term.chain().as_deref(), Some(&[start, before, event]) if self.holds(start).is_some() && is_split(before, event))
    }
}

impl<'a> Retention<'a> {
    pub fn new(core: &'a Core) -> Retention<'a> {
        Retention { core, predicates: core.predicates(), trusted: HashSet::new(), reordering: false }
    }

    pub fn for_reordering(core: &'a Core) -> Retention<'a> {
        Retention { reordering: true, ..Retention::new(core) }
    }

    /// Whether `goals` use these variables harmlessly, and none of them is among the `visible` terms.
    pub fn allows(&mut self, variables: &[(&Term, Held)], goals: &[Term], visible: &[&Term]) -> bool {
        let mut scope = Scope::default();
        scope.held.extend(variables.iter().filter_map(|&(var, held)| Some((var.as_var()?.clone(), held))));
        for term in visible {
            scope.see(term);
        }
        visible.iter().all(|term| scope.is_free_of(term, None))
            && goals.iter().all(|goal| self.goal(goal, &mut scope, None))
    }

    /// Under a negation no binding escapes, so recent events are `safe` to use in any way.
    fn goal(&mut self, goal: &Term, scope: &mut Scope, safe: Option<Held>) -> bool {
        let Some((name, arguments)) = goal.parts() else { return scope.is_free_of(goal, None) };
        let builtin = if self.is_users(name, arguments.len()) { "" } else { name };
        let free = |scope: &Scope, terms: &[Term]| terms.iter().all(|term| scope.is_free_of(term, safe));
        let allowed = match (builtin, arguments) {
            ("length", [history, _]) if self.reordering && scope.holds(history).is_some() => false,
            ("!", []) if self.reordering => safe.is_none(),
            ("member", [event, list]) if self.reordering && scope.holds(list).is_some() => {
                safe.is_some() && scope.is_free_of(event, None)
            }
            ("not" | "\\+" | "forall", _) => {
                arguments.iter().all(|inner| descend(|| self.goal(inner, scope, Some(Held::Recent))))
            }
            _ if !goal_arguments(builtin, arguments.len()).is_empty() => {
                arguments.iter().enumerate().all(|(index, inner)| {
                    let is_goal = goal_arguments(name, arguments.len()).contains(&index);
                    if is_goal {
                        let keeps_all = !self.reordering || matches!(name, "," | "&" | ";" | "or");
                        descend(|| self.goal(inner, scope, safe.filter(|_| keeps_all)))
                    } else {
                        scope.is_free_of(inner, safe)
                    }
                })
            }
            ("value", [rest @ .., history]) if rest.len() == 2 && scope.is_history(history) => {
                free(scope, rest)
            }
            ("time_history" | "length", [history, _]) if scope.holds(history).is_some() => {
                free(scope, &arguments[1..])
            }
            ("serial", [history, _, _, _]) if scope.holds(history).is_some() => {
                (!self.reordering || self.hides_serial(goal)) && free(scope, &arguments[1..])
            }
            ("=", [_, other]) if other.as_atom() == Some("[]") && scope.holds(&arguments[0]).is_some() => {
                true
            }
            ("member" | "memberchk", [_, list]) if scope.holds(list) == Some(Held::Recent) => {
                free(scope, &arguments[..1])
            }
            ("entity_heard", [pattern, list, event]) if scope.holds(list) == Some(Held::Recent) => {
                scope.is_free_of(pattern, safe) && scope.is_free_of(event, safe)
            }
            ("=", [a, b]) => {
                equation(a, b, scope, safe) || equation(b, a, scope, safe) || free(scope, arguments)
            }
            (_, [_, _]) if builtin == "is" || is_comparison(builtin) => {
                arguments.iter().all(|side| self.expression(side, scope, safe))
            }
            _ => self.call(name, arguments, 0, scope, safe),
        };
        scope.see(goal);
        allowed
    }

    fn is_users(&self, name: &str, arity: usize) -> bool {
        self.predicates.contains_key(&(name, arity)) || self.core.is_dynamic(name, arity)
    }

    /// A serial number shows the position of an event. Translators and libraries keep theirs from the model.
    fn hides_serial(&self, goal: &Term) -> bool {
        self.core.serial_numbers || self.core.libraries.contains(&goal.span.source)
    }

    fn expression(&mut self, term: &Term, scope: &Scope, safe: Option<Held>) -> bool {
        match term.parts() {
            Some((name @ ("time_history" | "length"), [history])) if !self.is_users(name, 2) => {
                (scope.holds(history).is_some() && !(self.reordering && name == "length"))
                    || scope.is_free_of(history, safe)
            }
            Some((name, operands)) if is_function(name, operands.len()) => {
                operands.iter().all(|operand| descend(|| self.expression(operand, scope, safe)))
            }
            Some((name, arguments)) => self.call(name, arguments, 1, scope, safe),
            None => scope.is_free_of(term, safe),
        }
    }

    fn call(
        &mut self,
        name: &str,
        arguments: &[Term],
        extra: usize,
        scope: &Scope,
        safe: Option<Held>,
    ) -> bool {
        arguments.iter().enumerate().all(|(index, argument)| match scope.holds(argument) {
            Some(held) if Some(held) != safe => self.argument(name, arguments.len() + extra, index, held),
            _ => scope.is_free_of(argument, safe),
        })
    }

    fn argument(&mut self, name: &str, arity: usize, index: usize, held: Held) -> bool {
        // A dynamic predicate may come to have any clauses.
        let is_known = |own: &(&str, usize)| *own == (name, arity) && !self.core.is_dynamic(name, arity);
        let Some((&(name, _), clauses)) = self.predicates.iter().find(|entry| is_known(entry.0)) else {
            return false;
        };
        let clauses = clauses.clone();
        !self.trusted.insert((name, arity, index, held))
            || clauses.into_iter().all(|clause| {
                let argument = &clause.head.args()[index];
                let others = clause.head.args().iter().enumerate();
                let others: Vec<&Term> =
                    others.filter(|other| other.0 != index).map(|other| other.1).collect();
                argument.is_var()
                    && descend(|| {
                        self.allows(&[(argument, held)], std::slice::from_ref(&clause.body), &others)
                    })
            })
    }
}

/// Accepts naming a history with a new variable, and splitting the recent events under a negation.
fn equation(held: &Term, other: &Term, scope: &mut Scope, safe: Option<Held>) -> bool {
    match (scope.holds(held), other.as_var(), other.chain().as_deref()) {
        (Some(kind), Some(name), _) if !scope.seen.contains(name) && !scope.held.contains_key(name) => {
            scope.held.insert(name.clone(), kind);
            true
        }
        (Some(Held::Recent), _, Some(&[before, event, _]))
            if safe.is_some() && scope.is_free_of(other, safe) =>
        {
            scope.splits.push((before.clone(), event.clone()));
            true
        }
        _ => false,
    }
}
