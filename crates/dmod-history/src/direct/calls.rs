//! Compiles goals: control, the built-ins that this tier knows, and the program's own predicates in place.

use std::sync::Arc;

use dmod_logic::{Clause, Comparison};
use dmod_syntax::Term;
use hashbrown::HashMap;

use super::compile::{Compiler, Compiling, Scope};
use super::facts::Facts;
use super::{Operation, Primitive, Source};
use crate::random::Shape;

/// A predicate with more clauses than this is not written out in place.
const MAX_CLAUSES: usize = 8;

impl Compiler<'_, '_> {
    pub(super) fn goal(&mut self, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let Some((name, arguments)) = goal.parts() else { return self.give_up() };
        let (yes, no, is_dmod) = (&Term::atom("true"), &Term::atom("fail"), scope.dialect.functions);
        match (name, arguments) {
            (",", [_, _]) => goal
                .operands(&[","])
                .into_iter()
                .try_for_each(|part| self.deeper(|this| this.goal(part, scope))),
            ("&", [_, _]) if is_dmod => {
                goal.conjuncts().into_iter().try_for_each(|part| self.goal(part, scope))
            }
            ("not", [inner]) if is_dmod => self.choose(inner, no, yes, scope),
            ("or", both @ [_, _]) if is_dmod => self.either(both, scope),
            _ if self.library.opaque.contains(&(name.into(), arguments.len())) => self.give_up(),
            _ if self.library.predicates.contains_key(&(name, arguments.len())) => {
                self.call(name, goal, scope)
            }
            ("true", []) => Ok(()),
            ("fail" | "false", []) => self.stop(Operation::Fail),
            ("!", []) => {
                scope.cut.map(|label| self.emit(Operation::Cut { label })).map_or_else(|| self.give_up(), Ok)
            }
            (";", both @ [left, right]) => match left.parts() {
                Some(("->", [test, then])) => self.choose(test, then, right, scope),
                Some(("*->", _)) => self.give_up(),
                _ => self.either(both, scope),
            },
            ("->", [test, then]) => self.choose(test, then, no, scope),
            ("\\+", [inner]) => self.choose(inner, no, yes, scope),
            ("once", [inner]) => self.choose(inner, yes, no, scope),
            ("memberchk", [item, list]) => self.once(scope, |this, scope| this.member(item, list, scope)),
            ("\\=" | "\\==", [a, b]) => {
                self.choose(&Term::app(&name[1..], [a.clone(), b.clone()]), no, yes, scope)
            }
            _ => self.builtin(name, arguments, scope),
        }
    }

    fn builtin(&mut self, name: &str, arguments: &[Term], scope: &mut Scope) -> Compiling<()> {
        let (pattern, from) = match (name, arguments, Comparison::from_name(name)) {
            (_, [a, b], Some(comparison)) => return self.compare(comparison, a, b, scope),
            ("=", [a, b], _) => return self.unify(a, b, scope),
            ("==", [a, b], _) if scope.is_ground(a) && scope.is_ground(b) => return self.unify(a, b, scope),
            ("member", [item, list], _) => return self.member(item, list, scope),
            ("list_head" | "list_tail", [list, part], _) => {
                return self.list_part(name == "list_head", list, part, scope);
            }
            ("is", [result, expression], _) => (result, self.evaluate(expression, scope)?),
            ("between", [low, high, number], _) if scope.is_unbound(number) => {
                let (low, high) = (self.build(low, scope)?, self.build(high, scope)?);
                (number, self.compute(|to| Operation::Between { to, low, high })?)
            }
            ("value", [parameter, value, history], _) => {
                let (parameter, history) = (self.build(parameter, scope)?, self.build(history, scope)?);
                (value, self.compute(|to| Operation::Value { to, parameter, history })?)
            }
            ("sample", [distribution, key, value], _) => (value, self.sample(distribution, key, scope)?),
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

    fn sample(&mut self, distribution: &Term, key: &Term, scope: &mut Scope) -> Compiling<Source> {
        let Some(shape) = distribution.indicator().and_then(|(name, arity)| Shape::of_numbers(name, arity))
        else {
            return self.give_up();
        };
        // Arguments are evaluated at run time, where division follows the program and not the clause.
        if distribution.subterms().skip(1).any(|term| term.parts().is_some())
            && scope.dialect != self.library.dialect
        {
            return self.give_up();
        }
        let arguments = distribution
            .args()
            .iter()
            .map(|argument| self.operand(argument, scope))
            .collect::<Compiling<_>>()?;
        let key = self.build(key, scope)?;
        self.compute(|to| Operation::Sample { to, shape, arguments, key })
    }

    /// The head or the tail of a list. If there is none, the engine has an error to report.
    fn list_part(&mut self, is_head: bool, list: &Term, part: &Term, scope: &mut Scope) -> Compiling<()> {
        let halves = ["head", "tail"].map(|half| Term::var(format!("${half}{}", self.size)));
        let test = Term::app("=", [list.clone(), Term::app(".", halves.clone())]);
        self.choose(
            &test,
            &Term::app("=", [part.clone(), halves[usize::from(!is_head)].clone()]),
            &Term::var("$unsupported"),
            scope,
        )
    }

    fn member(&mut self, item: &Term, list: &Term, scope: &mut Scope) -> Compiling<()> {
        if let Some(elements) = list.as_list().filter(|elements| elements.len() <= 2 * MAX_CLAUSES) {
            let arms: Vec<Term> =
                elements.into_iter().map(|element| Term::app("=", [item.clone(), element.clone()])).collect();
            return self.either(&arms, scope);
        }
        let list = self.build(list, scope)?;
        let element = self.compute(|to| Operation::Each { to, list })?;
        self.matches(item, element, scope)
    }

    fn either(&mut self, goals: &[Term], scope: &mut Scope) -> Compiling<()> {
        let arms = goals.iter().map(|goal| self.arm(scope, |this, scope| this.goal(goal, scope))).collect();
        self.join(arms, scope, |arms| Operation::Either { arms, label: usize::MAX })
    }

    fn once(
        &mut self,
        scope: &mut Scope,
        test: impl FnOnce(&mut Self, &mut Scope) -> Compiling<()>,
    ) -> Compiling<()> {
        self.choose_by(test, &Term::atom("true"), &Term::atom("fail"), scope)
    }

    fn choose(&mut self, test: &Term, then: &Term, otherwise: &Term, scope: &mut Scope) -> Compiling<()> {
        self.choose_by(|this, scope| this.goal(test, scope), then, otherwise, scope)
    }

    fn choose_by(
        &mut self,
        test: impl FnOnce(&mut Self, &mut Scope) -> Compiling<()>,
        then: &Term,
        otherwise: &Term,
        scope: &mut Scope,
    ) -> Compiling<()> {
        let (test, tested) = self.arm(&Scope { cut: None, ..scope.clone() }, test);
        let then = match tested {
            Some(tested) => {
                self.arm(&Scope { cut: scope.cut, ..tested }, |this, scope| this.goal(then, scope))
            }
            None => (Vec::new(), None),
        };
        let arms = vec![then, self.arm(scope, |this, scope| this.goal(otherwise, scope))];
        self.join(arms, scope, |mut arms| {
            let (otherwise, then) = (arms.pop().unwrap_or_default(), arms.pop().unwrap_or_default());
            let is_once =
                matches!(otherwise[..], [Operation::Fail]) && !test.iter().any(Operation::may_repeat);
            if is_once {
                Operation::Either { arms: vec![test.into_iter().chain(then).collect()], label: usize::MAX }
            } else {
                Operation::If { test, then, otherwise }
            }
        })
    }

    /// Calls one of the program's predicates. Each argument must be ground, or else a variable of its own.
    fn call(&mut self, name: &str, goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let arguments = goal.args();
        let clauses = self.library.predicates.get(&(name, arguments.len())).cloned().unwrap_or_default();
        if clauses.len() > MAX_CLAUSES {
            return self.look_up(name, &clauses, goal, scope);
        }
        let mut given = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            let is_output = scope.is_unbound(argument) && !arguments[..index].contains(argument);
            given.push(if is_output { None } else { Some(self.build(argument, scope)?) });
        }
        self.size += 1;
        let label = self.size;
        let inline = |this: &mut Self, clause: &Clause, caller: &mut Scope| {
            let own = &mut Scope { variables: HashMap::new(), dialect: clause.dialect, cut: Some(label) };
            let head = || clause.head.args().iter().zip(&given).zip(arguments);
            head().try_for_each(|((parameter, given), _)| {
                given.map_or(Ok(()), |from| this.matches(parameter, from, own))
            })?;
            this.goal(&clause.body, own)?;
            for ((parameter, _), argument) in head().filter(|((_, given), _)| given.is_none()) {
                let from = this.build(parameter, own)?;
                this.matches(argument, from, caller)?;
            }
            Ok(())
        };
        let mut arms: Vec<_> = clauses
            .iter()
            .map(|clause| self.arm(scope, |this, caller| inline(this, clause, caller)))
            .collect();
        arms.retain(|arm| !matches!(arm.0[..], [Operation::Fail]));
        self.join(arms, scope, |arms| Operation::Either { arms, label })
    }

    fn look_up(&mut self, name: &str, clauses: &[&Clause], goal: &Term, scope: &mut Scope) -> Compiling<()> {
        let table = self
            .library
            .facts
            .entry((name.into(), goal.args().len()))
            .or_insert_with(|| Facts::new(clauses, self.atoms).map(Arc::new));
        let (Some(facts), Some(first)) = (table.clone(), goal.args().first()) else { return self.give_up() };
        let key = self.build(first, scope)?;
        let row = self.compute(|to| Operation::Fact { to, facts, key })?;
        self.matches(goal, row, scope)
    }
}

impl Operation {
    /// Whether what follows it may be run more than once.
    fn may_repeat(&self) -> bool {
        match self {
            Operation::If { then, otherwise, .. } => then.iter().chain(otherwise).any(Operation::may_repeat),
            _ => matches!(
                self,
                Operation::Each { .. }
                    | Operation::Between { .. }
                    | Operation::Fact { .. }
                    | Operation::Either { .. }
            ),
        }
    }
}
