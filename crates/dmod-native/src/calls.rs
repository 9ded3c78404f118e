//! Compiles goals: control, the built-ins that the fast path knows, and the program's own predicates in place.

use dmod_logic::{Clause, Comparison};
use dmod_syntax::Term;
use hashbrown::HashMap;

use crate::compiler::{Compiler, Compiling, Scope, Source, Step};
use crate::control::Ending;
use crate::instruction::Operation;
use crate::primitives::Primitive;

/// A predicate with more clauses than this is not written out in place.
const MAX_CLAUSES: usize = 8;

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

    fn is_users(&self, name: &str, arity: usize) -> bool {
        self.library.predicates.contains_key(&(name, arity))
            || self.library.opaque.contains(&(name.into(), arity))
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
                Some(("*->", _)) => self.give_up(),
                _ => self.either(both, scope, compile),
            },
            ("or", both @ [_, _]) if scope.dialect.functions => self.either(both, scope, compile),
            ("member", [item, list]) if !self.is_users("member", 2) => {
                self.either(&equations(item, list)?, scope, compile)
            }
            _ => return None,
        })
    }

    pub fn goal(&mut self, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        if let Some(parts) = conjunction(goal, scope) {
            return parts.into_iter().try_for_each(|part| self.deeper(|this| this.goal(part, scope)));
        } else if let Some(compiled) = self.branch(goal, scope, Self::goal) {
            return compiled;
        }
        let Some((name, arguments)) = goal.parts() else { return self.give_up() };
        match (name, arguments) {
            ("not", [inner]) if scope.dialect.functions => self.negation(inner, scope),
            _ if self.is_users(name, arguments.len()) => self.call(name, goal, scope),
            ("true", []) => Ok(()),
            ("fail" | "false", []) => self.fail(),
            ("!", []) => {
                let Some(label) = scope.cut else { return self.give_up() };
                self.emit(Step::Cut(label));
                Ok(())
            }
            ("\\+", [inner]) => self.negation(inner, scope),
            ("\\=" | "\\==", [a, b]) if scope.is_ground(a) && scope.is_ground(b) => {
                let a = self.build(a, scope)?;
                let b = self.build(b, scope)?;
                let operation = Operation::Differ(self.slot(a)?, self.slot(b)?);
                self.check(operation)
            }
            ("\\=" | "\\==", [a, b]) => self.negation(&Term::app(&name[1..], [a.clone(), b.clone()]), scope),
            ("once", [inner]) => self.once(scope, |this, scope| this.goal(inner, scope)),
            ("memberchk", [item, list]) => self.once(scope, |this, scope| this.member(item, list, scope)),
            _ => self.builtin(name, arguments, scope),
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

    fn builtin(&mut self, name: &str, arguments: &[Term], scope: &mut Scope) -> Compiling<()> {
        let (pattern, from) = match (name, arguments, Comparison::from_name(name)) {
            (_, [a, b], Some(comparison)) => return self.compare(comparison, a, b, scope),
            ("=", [a, b], _) => return self.unify(a, b, scope),
            ("==", [a, b], _) if scope.is_ground(a) && scope.is_ground(b) => return self.unify(a, b, scope),
            ("member", [item, list], _) => return self.member(item, list, scope),
            ("list_head", [list, head], _) => (head, self.list_parts(list, scope)?[0]),
            ("list_tail", [list, tail], _) => (tail, self.list_parts(list, scope)?[1]),
            ("length", [list, length], _) if scope.is_unbound(length) || length.as_i64() >= Some(0) => {
                (length, self.length(list, scope)?)
            }
            ("is", [result, expression], _) => (result, self.evaluate(expression, scope)?),
            ("between", [low, high, number], _) if scope.is_unbound(number) => {
                let low = self.build(low, scope)?;
                let high = self.build(high, scope)?;
                let high = self.slot(high)?;
                (number, self.repeat(low, |next| Operation::NextInteger(next, high))?)
            }
            ("value", [parameter, value, history], _) => (value, self.value(parameter, history, scope)?),
            ("sample", [distribution, key, value], _) => (value, self.sample(distribution, key, scope)?),
            ("nonvar" | "ground", [term], _) => return self.build(term, scope).map(drop),
            ("var", [term], _) => return self.build(term, scope).and_then(|_| self.fail()),
            (_, [term], _) => {
                let Some(test) = Primitive::type_test(name) else { return self.give_up() };
                return self.primitive(test, &[term], scope).map(drop);
            }
            (_, [given @ .., result], _) => match Primitive::function(name, arguments.len()) {
                Some(primitive) => {
                    (result, self.primitive(primitive, &given.iter().collect::<Vec<_>>(), scope)?)
                }
                None => return self.give_up(),
            },
            _ => return self.give_up(),
        };
        self.matches(pattern, from, scope)
    }

    /// The head and the tail of a list. If it has none, the engine has an error to report.
    fn list_parts(&mut self, list: &Term, scope: &mut Scope) -> Compiling<[Source; 2]> {
        let head = self.variable();
        let tail = self.variable();
        let pattern = Term::app(".", [head.clone(), tail.clone()]);
        let arms = [&Term::atom("true"), &self.variable()];
        self.choose(|this, scope| this.unify(list, &pattern, scope), arms, scope, Self::goal)?;
        Ok([self.build(&head, scope)?, self.build(&tail, scope)?])
    }

    /// Emits an operation that gives one value after another, and keeps its place in a slot that starts as `start`.
    pub fn repeat(&mut self, start: Source, operation: impl FnOnce(u8) -> Operation) -> Compiling<Source> {
        let start = self.slot(start)?;
        let place = self.own_slot(Step::Do, Operation::Copy(start))?;
        self.own_slot(Step::Repeat, operation(place)).map(Source::Slot)
    }

    fn member(&mut self, item: &Term, list: &Term, scope: &mut Scope) -> Compiling<()> {
        if let Some(arms) = equations(item, list) {
            return self.either(&arms, scope, Self::goal);
        }
        let list = self.build(list, scope)?;
        let element = self.repeat(list, Operation::NextElement)?;
        self.matches(item, element, scope)
    }

    /// Calls one of the program's predicates. Each argument must be ground, or else a variable of its own.
    fn call(&mut self, name: &str, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let arguments = goal.args();
        let clauses = match self.library.predicates.get(&(name, arguments.len())) {
            _ if self.library.opaque.contains(&(name.into(), arguments.len())) => return self.give_up(),
            Some(clauses) if clauses.len() <= MAX_CLAUSES => clauses.clone(),
            _ => return self.look_up(name, goal, scope),
        };
        let mut given = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            let is_output = scope.is_unbound(argument) && !arguments[..index].contains(argument);
            given.push(if is_output { None } else { Some(self.build(argument, scope)?) });
        }
        let label = Some(self.number());
        let inline = |this: &mut Self, clause: &Clause, caller: &mut Scope| {
            let own = &mut Scope { variables: HashMap::new(), dialect: clause.dialect, cut: label };
            let head = || clause.head.args().iter().zip(&given).zip(arguments);
            for ((parameter, given), _) in head() {
                if let Some(from) = *given {
                    this.matches(parameter, from, own)?;
                }
            }
            this.goal(&clause.body, own)?;
            for ((parameter, _), argument) in head().filter(|((_, given), _)| given.is_none()) {
                let from = this.build(parameter, own)?;
                this.matches(argument, from, caller)?;
            }
            Ok(())
        };
        let arms = clauses
            .iter()
            .map(|clause| self.arm(scope, |this, caller| inline(this, clause, caller)))
            .collect();
        self.alternatives(arms, label, scope)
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
    let elements = list.as_list().filter(|elements| is_plain && elements.len() <= 2 * MAX_CLAUSES)?;
    Some(elements.into_iter().map(|element| Term::app("=", [item.clone(), element.clone()])).collect())
}
