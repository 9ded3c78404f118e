//! Clauses in the form that code is generated from: names resolved, variables numbered, control explicit.

use dmod_syntax::Span;

use super::{Origin, TypeTest};
use crate::arithmetic::{Binary, Comparison, Unary};
use crate::{Cell, Functor};

pub(super) type Var = u8;
/// A set of variables, one to a bit.
pub(super) type Vars = u128;

pub(super) const MAX_VARS: usize = Vars::BITS as usize;

/// The clause has too many variables or too deep a term for register code, and is interpreted instead.
pub(super) struct TooLarge;

#[derive(Clone)]
pub(super) enum Pattern {
    Var(Var),
    Constant(Cell),
    /// A large number or a large ground term, copied from the table of constants.
    Stored(u32, Option<Functor>),
    Struct(Functor, Vec<Pattern>),
}

pub(super) enum Expression {
    Term(Pattern),
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<Expression>, Box<Expression>),
}

/// A goal that binds nothing, so that it can choose a branch without a choice point.
pub(super) enum Test {
    Compare(Comparison, Expression, Expression),
    Type(TypeTest, Pattern),
    Identical(bool, Pattern, Pattern),
}

#[derive(Clone, Copy)]
pub(super) enum Target {
    Compiled(Origin, Functor),
    Dynamic(Functor),
    Meta,
    Yield,
}

pub(super) enum Action {
    Unify(Pattern, Pattern),
    Is(Pattern, Expression),
    Test(Test),
    Native(u32, Vec<Pattern>),
    Call(Target, Vec<Pattern>),
    Level(Var),
    Height(Var),
    Cut(Pattern),
    NeckCut,
    ExitCatch(Pattern),
    Fail,
    Or(Vec<Goal>, Vec<Goal>),
    /// The first goals are all tests.
    If(Vec<Goal>, Vec<Goal>, Vec<Goal>),
}

pub(super) struct Goal {
    pub action: Action,
    pub span: Span,
    pub vars: Vars,
}

pub(super) struct Lowered {
    /// The variable that each argument register holds on entry.
    pub parameters: Vec<Var>,
    pub goals: Vec<Goal>,
    pub singletons: Vars,
}

pub(super) fn members(mut set: Vars) -> impl Iterator<Item = Var> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as Var)?;
        set &= set - 1;
        Some(first)
    })
}

pub(super) fn vars_of(goals: &[Goal]) -> Vars {
    goals.iter().fold(0, |set, goal| set | goal.vars)
}

fn vars_in(patterns: &[Pattern]) -> Vars {
    patterns.iter().fold(0, |set, pattern| set | pattern.vars())
}

impl Pattern {
    pub fn vars(&self) -> Vars {
        match self {
            Pattern::Var(var) => 1 << var,
            Pattern::Struct(_, arguments) => vars_in(arguments),
            _ => 0,
        }
    }

    /// What a `Switch` sees in every term that matches this and is no variable.
    pub fn key(&self) -> Option<Cell> {
        match self {
            Pattern::Constant(cell) => Some(*cell),
            Pattern::Struct(functor, _) | Pattern::Stored(_, Some(functor)) => Some(functor.cell()),
            _ => None,
        }
    }
}

impl Expression {
    pub fn vars(&self) -> Vars {
        match self {
            Expression::Term(pattern) => pattern.vars(),
            Expression::Unary(_, x) => x.vars(),
            Expression::Binary(_, a, b) => a.vars() | b.vars(),
        }
    }

    pub fn as_small(&self) -> Option<i32> {
        let Expression::Term(Pattern::Constant(cell)) = self else { return None };
        cell.as_small_int()?.try_into().ok()
    }
}

impl Goal {
    pub fn new(action: Action, span: Span) -> Goal {
        let vars = match &action {
            Action::Unify(a, b) | Action::Test(Test::Identical(_, a, b)) => a.vars() | b.vars(),
            Action::Is(result, expression) => result.vars() | expression.vars(),
            Action::Test(Test::Compare(_, a, b)) => a.vars() | b.vars(),
            Action::Test(Test::Type(_, term)) | Action::Cut(term) | Action::ExitCatch(term) => term.vars(),
            Action::Native(_, arguments) | Action::Call(_, arguments) => vars_in(arguments),
            Action::Level(var) | Action::Height(var) => 1 << var,
            Action::NeckCut | Action::Fail => 0,
            Action::Or(left, right) => vars_of(left) | vars_of(right),
            Action::If(tests, then, otherwise) => vars_of(tests) | vars_of(then) | vars_of(otherwise),
        };
        Goal { action, span, vars }
    }
}

impl Lowered {
    /// For each argument, the key of what the clause first unifies it with.
    pub fn keys(&self) -> Vec<Option<Cell>> {
        let opening = self.goals.iter().map_while(|goal| match &goal.action {
            Action::Unify(Pattern::Var(var), pattern) => Some(Some((*var, pattern))),
            Action::Unify(..) | Action::Level(_) => Some(None),
            _ => None,
        });
        let opening = opening.flatten();
        let key =
            |parameter| opening.clone().filter(|(var, _)| *var == parameter).find_map(|(_, term)| term.key());
        self.parameters.iter().map(|&parameter| key(parameter)).collect()
    }
}
