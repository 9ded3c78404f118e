//! Syntax trees to goals.

use dmod_syntax::{Kind, Name, Span, Term};
use hashbrown::HashMap;

use super::goals::{Action, Expression, Goal, Lowered, MAX_VARS, Pattern, Target, Test, TooLarge, Var};
use super::link::{Callee, Linker};
use super::{Dialect, Origin, TypeTest};
use crate::Cell;
use crate::arithmetic::{Comparison, Function};

/// Bounds the recursion of this pass and of code generation.
const MAX_DEPTH: usize = 100;
/// A ground term with more subterms than this is copied whole rather than built by instructions.
const LARGE_TERM: usize = 24;

type Lowering<T> = Result<T, TooLarge>;

/// Where a cut cuts back to.
#[derive(Clone, Copy)]
enum CutScope {
    Clause,
    Local(Var),
}

pub(super) struct Lowerer<'a> {
    linker: &'a mut Linker,
    origin: Origin,
    dialect: Dialect,
    names: HashMap<Name, Var>,
    uses: Vec<usize>,
    depth: usize,
    span: Span,
    /// Whether a call or a disjunction may have run, after which a cut needs a saved level.
    has_called: bool,
    level: Option<Var>,
    cuts: usize,
    goals: Vec<Goal>,
}

impl<'a> Lowerer<'a> {
    pub fn new(linker: &'a mut Linker, origin: Origin, dialect: Dialect, span: Span) -> Lowerer<'a> {
        let (names, uses, goals) = (HashMap::new(), Vec::new(), Vec::new());
        Lowerer {
            linker,
            origin,
            dialect,
            names,
            uses,
            depth: 0,
            span,
            has_called: false,
            level: None,
            cuts: 0,
            goals,
        }
    }

    pub fn clause(mut self, arguments: &[Term], body: &Term) -> Lowering<Lowered> {
        let (mut parameters, mut matched) = (Vec::new(), Vec::new());
        for argument in arguments {
            let is_new = argument.as_var().filter(|&name| !self.names.contains_key(name));
            let parameter = if let Some(name) = is_new { self.var(name)? } else { self.temporary()? };
            if is_new.is_none() {
                matched.push((parameter, argument));
            }
            parameters.push(parameter);
        }
        for (parameter, argument) in matched {
            let pattern = self.pattern(argument)?;
            self.push(Action::Unify(Pattern::Var(parameter), pattern));
        }
        self.body(body, CutScope::Clause)?;
        if let Some(level) = self.level {
            self.goals.insert(0, Goal::new(Action::Level(level), self.span));
        }
        let singletons =
            self.uses.iter().enumerate().fold(0, |set, (var, &uses)| set | u128::from(uses == 1) << var);
        Ok(Lowered { parameters, goals: self.goals, singletons })
    }

    fn push(&mut self, action: Action) {
        self.goals.push(Goal::new(action, self.span));
    }

    fn deeper<T>(&mut self, step: impl FnOnce(&mut Self) -> Lowering<T>) -> Lowering<T> {
        self.depth += 1;
        let result = if self.depth > MAX_DEPTH { Err(TooLarge) } else { step(self) };
        self.depth -= 1;
        result
    }

    /// The goals that `step` pushes, kept apart from those so far.
    fn block(&mut self, step: impl FnOnce(&mut Self) -> Lowering<()>) -> Lowering<Vec<Goal>> {
        let outer = std::mem::take(&mut self.goals);
        self.deeper(step)?;
        Ok(std::mem::replace(&mut self.goals, outer))
    }

    fn temporary(&mut self) -> Lowering<Var> {
        self.uses.push(2);
        if self.uses.len() > MAX_VARS { Err(TooLarge) } else { Ok((self.uses.len() - 1) as Var) }
    }

    fn var(&mut self, name: &Name) -> Lowering<Var> {
        if let Some(&var) = self.names.get(name) {
            self.uses[usize::from(var)] += 1;
            return Ok(var);
        }
        let var = self.temporary()?;
        self.uses[usize::from(var)] = 1;
        self.names.insert(name.clone(), var);
        Ok(var)
    }

    /// A variable term that the clause does not use.
    fn fresh(&mut self) -> Lowering<Term> {
        let name = Name::new(format!("${}", self.uses.len()));
        self.var(&name).map(|_| Term::var(name))
    }

    fn pattern(&mut self, term: &Term) -> Lowering<Pattern> {
        Ok(match &term.kind {
            Kind::Var(name) => Pattern::Var(self.var(name)?),
            Kind::Atom(name) => Pattern::Constant(self.linker.atoms.cell(name)),
            Kind::Number(_) => self.linker.constant(term)?,
            Kind::Compound(..) if term.subterms().nth(LARGE_TERM).is_some() && term.is_ground() => {
                self.linker.constant(term)?
            }
            Kind::Compound(_, arguments) if arguments.len() > MAX_VARS => return Err(TooLarge),
            Kind::Compound(name, arguments) => {
                let functor = self.linker.atoms.functor(name, arguments.len());
                Pattern::Struct(functor, self.deeper(|this| this.patterns(arguments))?)
            }
        })
    }

    fn patterns(&mut self, terms: &[Term]) -> Lowering<Vec<Pattern>> {
        terms.iter().map(|term| self.pattern(term)).collect()
    }

    fn body(&mut self, body: &Term, scope: CutScope) -> Lowering<()> {
        for goal in body.operands(&[","]) {
            let outer = self.span;
            self.span = goal.span.or(outer);
            self.goal(goal, scope)?;
            self.span = outer;
        }
        Ok(())
    }

    fn goal(&mut self, goal: &Term, scope: CutScope) -> Lowering<()> {
        let (yes, no) = (&Term::atom("true"), &Term::atom("fail"));
        match goal.parts() {
            None => self.call("call", std::slice::from_ref(goal)),
            Some(("true", [])) => Ok(()),
            Some(("!", [])) => self.cut(scope),
            Some(("->", [condition, then])) => self.if_then_else(condition, then, no, scope),
            Some(("*->", [condition, then])) => self.soft_if(condition, then, no, scope),
            Some((";", [left, right])) => match left.parts() {
                Some(("->", [condition, then])) => self.if_then_else(condition, then, right, scope),
                Some(("*->", [condition, then])) => self.soft_if(condition, then, right, scope),
                _ => self.either(|this| this.body(left, scope), |this| this.body(right, scope)),
            },
            Some((name, arguments)) => match self.rewritten(name, arguments, yes, no)? {
                Some(simpler) => self.deeper(|this| this.body(&simpler, scope)),
                None => self.primitive(name, arguments),
            },
        }
    }

    /// The control constructs that a library predicate stands for, so that its goal is compiled in place.
    fn rewritten(&mut self, name: &str, arguments: &[Term], yes: &Term, no: &Term) -> Lowering<Option<Term>> {
        let choose = |condition: &Term, then: &Term, otherwise: &Term| {
            Term::app(";", [Term::app("->", [opaque(condition), then.clone()]), otherwise.clone()])
        };
        let collect = |open: Term, goal: &Term, add: Term, close: Term| {
            let each = Term::conjunction([Term::app("$opaque", [opaque(goal)]), add, no.clone()]);
            Term::app(",", [open, Term::app(";", [each, close])])
        };
        if self.linker.is_replaced(self.origin, name, arguments.len()) {
            return Ok(None);
        }
        Ok(Some(match (name, arguments) {
            ("\\+" | "not", [goal]) => choose(goal, no, yes),
            ("once", [goal]) => choose(goal, yes, no),
            ("ignore", [goal]) => choose(goal, yes, yes),
            ("forall", [condition, action]) => {
                let failing = Term::app(",", [opaque(condition), Term::app("\\+", [action.clone()])]);
                choose(&failing, no, yes)
            }
            ("findall", [template, goal, list]) => {
                let [open, add, close] =
                    [("$open_bag", list), ("$add_to_bag", template), ("$close_bag", list)]
                        .map(|(name, argument)| Term::app(name, [argument.clone()]));
                collect(open, goal, add, close)
            }
            ("aggregate_all", [how, goal, result]) => {
                let addend = match how.parts() {
                    Some(("count", [])) => Term::count(1),
                    Some(("sum", [addend])) => addend.clone(),
                    _ => return Ok(None),
                };
                let value = self.fresh()?;
                let add = Term::app(
                    ",",
                    [Term::app("is", [value.clone(), addend]), Term::app("$add_to_sum", [value])],
                );
                collect(
                    Term::app("$open_bag", [Term::nil()]),
                    goal,
                    add,
                    Term::app("$close_sum", [result.clone()]),
                )
            }
            _ => return Ok(None),
        }))
    }

    fn primitive(&mut self, name: &str, arguments: &[Term]) -> Lowering<()> {
        let action = match (name, arguments, Comparison::from_name(name), type_test(name)) {
            ("fail" | "false", [], ..) => Action::Fail,
            ("=", [a, b], ..) => Action::Unify(self.pattern(a)?, self.pattern(b)?),
            ("is", [result, value], ..) => {
                let value = self.expression(value)?;
                Action::Is(self.pattern(result)?, value)
            }
            ("==" | "\\==", [a, b], ..) => {
                Action::Test(Test::Identical(name == "==", self.pattern(a)?, self.pattern(b)?))
            }
            (_, [a, b], Some(comparison), _) => {
                Action::Test(Test::Compare(comparison, self.expression(a)?, self.expression(b)?))
            }
            (_, [term], _, Some(test)) => Action::Test(Test::Type(test, self.pattern(term)?)),
            ("$opaque", [goal], ..) => return self.with_local_cut(goal),
            ("$cut", [level], ..) => Action::Cut(self.pattern(level)?),
            ("$exit_catch", [level], ..) => Action::ExitCatch(self.pattern(level)?),
            ("$height", [height], ..) => {
                let var = self.temporary()?;
                self.push(Action::Height(var));
                Action::Unify(self.pattern(height)?, Pattern::Var(var))
            }
            _ => return self.call(name, arguments),
        };
        self.push(action);
        Ok(())
    }

    fn call(&mut self, name: &str, arguments: &[Term]) -> Lowering<()> {
        if arguments.len() > MAX_VARS {
            return Err(TooLarge);
        }
        let patterns = self.patterns(arguments)?;
        let target = match (name, self.linker.resolve(self.origin, name, arguments.len())) {
            ("call", _) if !arguments.is_empty() => Target::Meta,
            ("$yield", _) => Target::Yield,
            (_, Callee::Procedure(target)) => target,
            (_, Callee::Native(id)) => {
                self.push(Action::Native(id, patterns));
                return Ok(());
            }
        };
        self.has_called = true;
        self.push(Action::Call(target, patterns));
        Ok(())
    }

    fn cut(&mut self, scope: CutScope) -> Lowering<()> {
        let action = match (scope, self.level) {
            (CutScope::Clause, _) if !self.has_called => Action::NeckCut,
            (CutScope::Local(level), _) | (CutScope::Clause, Some(level)) => Action::Cut(Pattern::Var(level)),
            (CutScope::Clause, None) => {
                self.level = Some(self.temporary()?);
                return self.cut(scope);
            }
        };
        self.cuts += 1;
        self.push(action);
        Ok(())
    }

    /// Lowers a goal whose cuts go no further back than its start.
    fn with_local_cut(&mut self, goal: &Term) -> Lowering<()> {
        let (level, cuts, start) = (self.temporary()?, self.cuts, self.goals.len());
        self.deeper(|this| this.body(goal, CutScope::Local(level)))?;
        if std::mem::replace(&mut self.cuts, cuts) > cuts {
            self.goals.insert(start, Goal::new(Action::Height(level), self.span));
        } else if usize::from(level) + 1 == self.uses.len() {
            self.uses.pop();
        }
        Ok(())
    }

    fn either(
        &mut self,
        left: impl FnOnce(&mut Self) -> Lowering<()>,
        right: impl FnOnce(&mut Self) -> Lowering<()>,
    ) -> Lowering<()> {
        self.has_called = true;
        let action = Action::Or(self.block(left)?, self.block(right)?);
        self.push(action);
        Ok(())
    }

    fn if_then_else(
        &mut self,
        condition: &Term,
        then: &Term,
        otherwise: &Term,
        scope: CutScope,
    ) -> Lowering<()> {
        let condition = self.block(|this| this.with_local_cut(condition))?;
        if condition.iter().all(|goal| matches!(goal.action, Action::Test(_))) {
            let then = self.block(|this| this.body(then, scope))?;
            let otherwise = self.block(|this| this.body(otherwise, scope))?;
            self.push(Action::If(condition, then, otherwise));
            return Ok(());
        }
        let level = self.temporary()?;
        self.push(Action::Height(level));
        let first = |this: &mut Self| {
            this.goals.extend(condition);
            this.push(Action::Cut(Pattern::Var(level)));
            this.body(then, scope)
        };
        self.either(first, |this| this.body(otherwise, scope))
    }

    fn soft_if(&mut self, condition: &Term, then: &Term, otherwise: &Term, scope: CutScope) -> Lowering<()> {
        let level = self.fresh()?;
        self.primitive("$height", std::slice::from_ref(&level))?;
        let first = |this: &mut Self| {
            this.with_local_cut(condition)?;
            this.call("$soft_cut", &[level])?;
            this.body(then, scope)
        };
        self.either(first, |this| this.body(otherwise, scope))
    }

    /// Pushes the calls to the program's functions, and returns what is left to compute.
    fn expression(&mut self, term: &Term) -> Lowering<Expression> {
        let Some((name, arguments)) = term.parts() else { return Ok(Expression::Term(self.pattern(term)?)) };
        let functor = self.linker.atoms.functor(name, arguments.len().min(MAX_VARS));
        let function = self.linker.code.functions.get(&functor).copied();
        let mut operand = |term| self.deeper(|this| this.expression(term)).map(Box::new);
        Ok(match (function, arguments) {
            (Some(Function::Unary(function)), [x]) => Expression::Unary(function, operand(x)?),
            (Some(Function::Binary(function)), [a, b]) => {
                let (a, b) = (operand(a)?, operand(b)?);
                Expression::Binary(function.in_dialect(self.dialect), a, b)
            }
            (Some(Function::Constant(x)), []) => Expression::Term(Pattern::Constant(Cell::float(x))),
            (None, [_]) if name == "length" => self.function_call("$length", arguments)?,
            (None, _)
                if self.dialect.functions
                    && self.linker.is_defined(self.origin, name, arguments.len() + 1) =>
            {
                self.function_call(name, arguments)?
            }
            _ => Expression::Term(self.pattern(term)?),
        })
    }

    fn function_call(&mut self, name: &str, arguments: &[Term]) -> Lowering<Expression> {
        let value = self.fresh()?;
        let call = Term::app(name, arguments.iter().cloned().chain([value.clone()]));
        match self.linker.resolve(self.origin, name, arguments.len() + 1) {
            Callee::Native(_) => self.goal(&call, CutScope::Clause)?,
            Callee::Procedure(_) => {
                let level = self.temporary()?;
                self.push(Action::Height(level));
                self.call(name, call.args())?;
                self.push(Action::Cut(Pattern::Var(level)));
            }
        }
        Ok(Expression::Term(self.pattern(&value)?))
    }
}

/// A goal that is only found to be no goal when it is called must be checked whole, as `call/1` does.
fn opaque(goal: &Term) -> Term {
    let parts = goal.operands(&[",", ";", "->"]);
    if parts.iter().any(|part| part.as_number().is_some()) {
        Term::app("call", [goal.clone()])
    } else {
        goal.clone()
    }
}

fn type_test(name: &str) -> Option<TypeTest> {
    Some(match name {
        "var" => TypeTest::Var,
        "nonvar" => TypeTest::Nonvar,
        "atom" => TypeTest::Atom,
        "number" => TypeTest::Number,
        "integer" => TypeTest::Integer,
        "float" => TypeTest::Float,
        "atomic" => TypeTest::Atomic,
        "compound" => TypeTest::Compound,
        "callable" => TypeTest::Callable,
        "ground" => TypeTest::Ground,
        "$slice" => TypeTest::Slice,
        _ => return None,
    })
}
