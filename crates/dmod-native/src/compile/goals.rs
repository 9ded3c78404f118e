//! Compiles goals: the control constructs, and the built-in predicates that have operations of their own.

use dmod_logic::{Cell, Comparison};
use dmod_syntax::Term;

use super::compiler::{Compiler, Compiling, NOT_GROUND, READS_THE_PAST, Scope, Source};
use super::control::Ending;
use crate::instruction::Operation;
use crate::layout::Step;
use crate::primitives::Primitive;

/// A list that is written out with no more elements than this is gone through without a loop.
const MAX_UNROLLED: usize = 16;

impl<'a, 'l> Compiler<'a, 'l> {
    /// Compiles goals and then the solution. Final alternatives each get their own, so they need not be joined.
    pub fn last_goals(&mut self, goals: &[&Term], scope: &mut Scope) -> Compiling<()> {
        let Some((last, others)) = goals.split_last() else { return self.solution(scope) };
        for goal in others {
            self.goal(goal, scope)?;
        }
        self.last_goal(last, scope)
    }

    fn last_goal(&mut self, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        if let Some(parts) = conjunction(goal, scope) {
            return self.deeper(|this| this.last_goals(&parts, scope));
        }
        self.branch(goal, scope, Self::last_goal)
            .unwrap_or_else(|| self.goal(goal, scope).and_then(|()| self.solution(scope)))
    }

    /// Compiles a goal if it is a choice between others.
    fn branch(&mut self, goal: &Term, scope: &mut Scope, compile: Ending<'a, 'l>) -> Option<Compiling<()>> {
        let fail = &Term::atom("fail");
        let mut choose =
            |test, arms| self.choose(|this, scope| this.goal(test, scope), arms, &mut *scope, compile);
        Some(match goal.parts()? {
            ("->", [test, then]) => choose(test, [then, fail]),
            (";", both @ [left, right]) => match left.parts() {
                Some(("->", [test, then])) => choose(test, [then, right]),
                Some(("*->", _)) => self.goal(left, scope),
                _ => self.either(both, scope, compile),
            },
            ("or", both @ [_, _]) if scope.dialect.functions => self.either(both, scope, compile),
            ("member", [item, list]) if !self.is_users("member", 2) => {
                self.either(&equations(item, list)?, scope, compile)
            }
            _ => return None,
        })
    }

    /// Whether a goal calls one of the program's own predicates. The prelude's goals never do.
    pub fn is_users(&self, name: &str, arity: usize) -> bool {
        self.program.defines(name, arity) && !self.is_in_prelude()
    }

    pub fn goal(&mut self, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        if let Some(parts) = conjunction(goal, scope) {
            return parts.into_iter().try_for_each(|part| self.deeper(|this| this.goal(part, scope)));
        } else if let Some(compiled) = self.branch(goal, scope, Self::goal) {
            return compiled;
        }
        if !self.is_in_prelude() {
            self.goal = Some(goal.clone());
        }
        let Some((name, arguments)) = goal.parts() else { return self.give_up("is a variable") };
        match (name, arguments) {
            ("not", [inner]) if scope.dialect.functions => self.negation(inner, scope),
            _ if self.is_users(name, arguments.len()) => self.call(goal, scope),
            ("true", []) => Ok(()),
            ("fail" | "false", []) => self.fail(),
            ("!", []) => {
                let Some(label) = scope.cut else { return self.give_up("stands in a test") };
                self.emit(Step::Cut(label));
                Ok(())
            }
            ("\\+", [inner]) => self.negation(inner, scope),
            ("forall", [each, all]) => {
                self.negation(&Term::app(",", [each.clone(), Term::app("\\+", [all.clone()])]), scope)
            }
            ("once", [inner]) => self.once(scope, |this, scope| this.goal(inner, scope)),
            ("ignore", [inner]) => {
                let done = &Term::atom("true");
                self.choose(|this, scope| this.goal(inner, scope), [done, done], scope, Self::goal)
            }
            ("findall", [template, inner, list]) => {
                let found = self.gather(template, inner, scope)?;
                self.matches(list, found, scope)
            }
            ("aggregate_all", [kind, inner, result]) => self.aggregate(kind, inner, result, scope),
            ("model_error" | "throw" | "type_error" | "domain_error", _) => self.raise("raises an error"),
            ("missing_time", _) => self.raise("warns of an effect without a time"),
            _ if name.starts_with('$') && !self.is_in_prelude() => self.library_call(goal, scope),
            _ => self
                .test(name, arguments, scope)
                .or_else(|| self.function(name, arguments, scope))
                .unwrap_or_else(|| self.library_call(goal, scope)),
        }
    }

    fn negation(&mut self, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let arms = [&Term::atom("fail"), &Term::atom("true")];
        self.choose(|this, scope| this.goal(goal, scope), arms, scope, Self::goal)
    }

    fn once(
        &mut self,
        scope: &mut Scope,
        test: impl FnOnce(&mut Self, &mut Scope) -> Compiling<()>,
    ) -> Compiling<()> {
        self.choose(test, [&Term::atom("true"), &Term::atom("fail")], scope, Self::goal)
    }

    /// The engine adds up what the goal's solutions give, once those have been gathered.
    fn aggregate(&mut self, kind: &Term, goal: &Term, result: &Term, scope: &mut Scope) -> Compiling<()> {
        let template = Term::app("solution", kind.variables().into_iter().cloned());
        let found = self.gather(&template, goal, scope)?;
        if kind.as_atom() == Some("count") {
            let count = Operation::Length(self.slot(found)?);
            let count = self.compute(count)?;
            return self.matches(result, count, scope);
        }
        let list = self.variable();
        self.matches(&list, found, scope)?;
        let each = Term::app("member", [template, list]);
        self.goal = Some(Term::app("aggregate_all", [kind.clone(), each.clone(), result.clone()]));
        if self.is_users("member", 2) {
            return self.give_up("is left to the engine in a program that defines `member/2`");
        }
        self.ask_engine(
            &Term::app("aggregate_all", [kind.clone(), each, result.clone()]),
            std::slice::from_ref(result),
            scope,
        )
    }

    /// Compiles a built-in predicate that has no result, if it is one and its arguments allow that.
    fn test(&mut self, name: &str, arguments: &[Term], scope: &mut Scope) -> Option<Compiling<()>> {
        let are_ground = arguments.iter().all(|argument| scope.is_ground(argument));
        let holds = |this: &mut Self, holds: bool| if holds { Ok(()) } else { this.fail() };
        Some(match (name, arguments, Comparison::from_name(name)) {
            (_, [a, b], Some(comparison)) => self.compare(comparison, a, b, scope),
            ("=", [a, b], _) => self.unify(a, b, scope),
            ("==", [a, b], _) if are_ground => self.unify(a, b, scope),
            ("\\=" | "\\==", [a, b], _) if are_ground => self.differ(a, b, scope),
            ("\\=" | "\\==", [a, b], _) => {
                self.negation(&Term::app(&name[1..], [a.clone(), b.clone()]), scope)
            }
            ("member", [item, list], _) => self.member(item, list, scope),
            ("memberchk", [item, list], _) => self.once(scope, |this, scope| this.member(item, list, scope)),
            ("var" | "nonvar" | "ground", [term], _) if scope.is_unbound(term) => holds(self, name == "var"),
            ("var" | "nonvar" | "ground", [term], _) => {
                self.build(term, scope).and_then(|_| holds(self, name != "var"))
            }
            _ if are_ground => {
                self.primitive(Primitive::test(name, arguments.len())?, arguments, scope).map(drop)
            }
            _ => return None,
        })
    }

    /// The same for one that has a result.
    fn function(&mut self, name: &str, arguments: &[Term], scope: &mut Scope) -> Option<Compiling<()>> {
        let ground = |terms: &[&Term]| terms.iter().all(|term| scope.is_ground(term));
        let (pattern, found) = match (name, arguments) {
            ("is", [result, expression]) => (result, self.evaluate(expression, scope)),
            ("sample", [distribution, key, value]) => (value, self.sample(distribution, key, scope)),
            ("value", [parameter, value, history]) if ground(&[parameter]) => {
                (value, self.value(parameter, history, scope))
            }
            ("time_history", [history, time]) => match scope.source(history)? {
                Source::History(less) => (time, self.compute(Operation::Clock(less))),
                _ => return None,
            },
            ("serial", [history, index, count, serial]) => {
                (serial, self.serial([history, index, count], scope))
            }
            ("entity_heard", [pattern, since, event]) if scope.source(since) == Some(Source::Since) => {
                let pattern = self.build(pattern, scope).and_then(|pattern| self.slot(pattern));
                (event, pattern.and_then(|pattern| self.compute(Operation::Heard(pattern))))
            }
            ("length", [list, length])
                if ground(&[list]) && (scope.is_unbound(length) || length.as_i64() >= Some(0)) =>
            {
                (length, self.length(list, scope))
            }
            ("append", [front, back, whole]) if ground(&[front, back]) => {
                (whole, self.join(&[front, back], scope))
            }
            ("between", [low, high, number]) if scope.is_unbound(number) => {
                (number, self.count_up(low, high, scope))
            }
            (_, [given @ .., result]) if given.iter().all(|argument| scope.is_ground(argument)) => {
                (result, self.primitive(Primitive::function(name, arguments.len())?, given, scope))
            }
            _ => return None,
        };
        Some(found.and_then(|found| self.matches(pattern, found, scope)))
    }

    fn count_up(&mut self, low: &Term, high: &Term, scope: &Scope) -> Compiling<Source> {
        let low = self.build(low, scope)?;
        let high = self.build(high, scope)?;
        let high = self.slot(high)?;
        self.repeat(low, |next| Operation::NextInteger(next, high))
    }

    fn member(&mut self, item: &Term, list: &Term, scope: &mut Scope) -> Compiling<()> {
        if let Some(arms) = equations(item, list) {
            return self.either(&arms, scope, Self::goal);
        } else if let Some(history @ (Source::History(_) | Source::Since)) = scope.source(list) {
            return self.search(item, history, scope);
        } else if !scope.is_ground(list) {
            return self.give_up(NOT_GROUND);
        }
        let list = self.build(list, scope)?;
        let element = self.repeat(list, Operation::NextElement)?;
        self.matches(item, element, scope)
    }

    /// Goes through the events of a history that fit a pattern, by the tape's index.
    fn search(&mut self, pattern: &Term, history: Source, scope: &mut Scope) -> Compiling<()> {
        if !pattern.is_compound() || pattern.subterms().any(|term| scope.chain(term).is_some()) {
            return self.give_up(READS_THE_PAST);
        }
        let blanked = &mut scope.clone();
        self.leave_open(std::slice::from_ref(pattern), blanked)?;
        let probe = self.build(pattern, blanked).and_then(|probe| self.slot(probe))?;
        let (start, less) = match history {
            Source::History(less) => (Source::Constant(Cell::count(0)), less),
            _ => (self.compute(Operation::Since)?, 0),
        };
        let end = self.run_once(Operation::HistoryLength(less), 1)?;
        let event = self.repeat(start, |place| Operation::NextEvent(place, end, probe))?;
        self.matches(pattern, event, scope)
    }
}

fn conjunction<'t>(goal: &'t Term, scope: &Scope) -> Option<Vec<&'t Term>> {
    match goal.indicator()? {
        (",", 2) => Some(goal.operands(&[","])),
        ("&", 2) if scope.dialect.functions => Some(goal.conjuncts()),
        _ => None,
    }
}

/// An equation of `item` with each element, if the list is short and written out.
fn equations(item: &Term, list: &Term) -> Option<Vec<Term>> {
    // A concatenation may raise an error, even in an element that is never reached.
    let is_plain = list.subterms().all(|term| term.chain().is_none());
    let elements = list.as_list().filter(|elements| is_plain && elements.len() <= MAX_UNROLLED)?;
    Some(elements.into_iter().map(|element| Term::app("=", [item.clone(), element.clone()])).collect())
}
