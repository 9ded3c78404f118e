//! Turns a rule into operations, by following which of its variables are ground at each goal.

use std::sync::Arc;

use dmod_logic::{Atoms, Cell, Clause, Comparison, Dialect, Function, Heap, Unary, Variables};
use dmod_syntax::{Kind, Name, Term};
use hashbrown::{HashMap, HashSet};

use super::ending::end_with;
use super::facts::Facts;
use super::run::MAX_OPERANDS;
use super::{Direct, Operation, Primitive, Slot, Source};
use crate::Core;

/// Bounds the recursion of compiling and of running.
const MAX_DEPTH: usize = 40;
const MAX_OPERATIONS: usize = 400;

/// The program's predicates.
pub(crate) struct Library<'a> {
    pub(super) predicates: HashMap<(&'a str, usize), Vec<&'a Clause>>,
    /// Those whose clauses do not tell what they do: dynamic, cached, or written in Rust.
    pub(super) opaque: HashSet<(Name, usize)>,
    /// How terms that are evaluated at run time are read.
    pub(super) dialect: Dialect,
    pub(super) facts: HashMap<(Name, usize), Option<Arc<Facts>>>,
}

/// The variables of one clause. Those that are not listed are unbound, and `None` is one that may be either.
#[derive(Clone)]
pub(super) struct Scope {
    pub variables: HashMap<Name, Option<Source>>,
    pub dialect: Dialect,
    /// The label that a cut goes back to, where one is supported.
    pub cut: Option<usize>,
}

/// Nothing more is compiled on this path, whose last operation fails or gives up.
pub(super) struct Stop;

pub(super) type Compiling<T> = Result<T, Stop>;

pub(super) struct Compiler<'a, 'l> {
    pub library: &'l mut Library<'a>,
    pub atoms: &'l mut Atoms,
    operations: Vec<Operation>,
    slots: usize,
    depth: usize,
    /// How many operations have been made, which also gives each label a number of its own.
    pub size: usize,
}

impl<'a> Library<'a> {
    pub fn new(core: &'a Core, foreign: impl Iterator<Item = (Name, usize)>) -> Library<'a> {
        let declared = core.dynamic.iter().chain(&core.cached).map(|(name, arity, _)| (name.clone(), *arity));
        Library {
            predicates: core.predicates(),
            opaque: declared.chain(foreign).collect(),
            dialect: core.dialect,
            facts: HashMap::new(),
        }
    }

    /// The direct form of a clause, unless it would nearly always give up.
    pub fn compile(
        &mut self,
        atoms: &mut Atoms,
        arguments: &[Term],
        goals: &[Term],
        results: &[Term],
        dialect: Dialect,
    ) -> Option<Direct> {
        let mut compiler = Compiler {
            library: self,
            atoms,
            operations: Vec::new(),
            slots: arguments.len(),
            depth: 0,
            size: 0,
        };
        let scope = &mut Scope { variables: HashMap::new(), dialect, cut: None };
        let compiled = (0..)
            .zip(arguments)
            .try_for_each(|(slot, argument)| compiler.matches(argument, Source::Slot(slot), scope))
            .and_then(|()| {
                goals.iter().try_for_each(|goal| compiler.goal(goal, scope))?;
                compiler.results(results, scope)
            });
        compiled.ok().map(|()| Direct { operations: compiler.operations })
    }
}

impl Scope {
    pub fn is_ground(&self, term: &Term) -> bool {
        term.subterms().filter_map(Term::as_var).all(|name| matches!(self.variables.get(name), Some(Some(_))))
    }

    pub(crate) fn is_unbound(&self, term: &Term) -> bool {
        term.as_var().is_some_and(|name| !self.variables.contains_key(name))
    }

    fn chain<'t>(&self, term: &'t Term) -> Option<Vec<&'t Term>> {
        term.chain().filter(|_| self.dialect.functions)
    }
}

impl Compiler<'_, '_> {
    pub fn emit(&mut self, operation: Operation) {
        self.size += 1;
        self.operations.push(operation);
    }

    pub fn stop<T>(&mut self, operation: Operation) -> Compiling<T> {
        self.emit(operation);
        Err(Stop)
    }

    pub fn give_up<T>(&mut self) -> Compiling<T> {
        self.stop(Operation::GiveUp)
    }

    fn take_slots(&mut self, count: usize) -> Compiling<Slot> {
        self.slots += count;
        if self.slots > usize::from(Slot::MAX) || self.size > MAX_OPERATIONS {
            self.give_up()
        } else {
            Ok((self.slots - count) as Slot)
        }
    }

    /// Emits an operation that puts its result in a new slot.
    pub fn compute(&mut self, operation: impl FnOnce(Slot) -> Operation) -> Compiling<Source> {
        let to = self.take_slots(1)?;
        self.emit(operation(to));
        Ok(Source::Slot(to))
    }

    pub fn deeper<T>(&mut self, step: impl FnOnce(&mut Self) -> Compiling<T>) -> Compiling<T> {
        self.depth += 1;
        let result =
            if self.depth > MAX_DEPTH || self.size > MAX_OPERATIONS { self.give_up() } else { step(self) };
        self.depth -= 1;
        result
    }

    /// The operations that `step` emits, kept apart, and its scope if it can reach its end.
    pub fn arm(
        &mut self,
        scope: &Scope,
        step: impl FnOnce(&mut Self, &mut Scope) -> Compiling<()>,
    ) -> (Vec<Operation>, Option<Scope>) {
        let (outer, mut scope) = (std::mem::take(&mut self.operations), scope.clone());
        let ends = self.deeper(|this| step(this, &mut scope)).is_ok();
        (std::mem::replace(&mut self.operations, outer), ends.then_some(scope))
    }

    /// Emits a branch. A variable is ground afterwards if every arm that reaches its end binds it.
    pub fn join(
        &mut self,
        mut arms: Vec<(Vec<Operation>, Option<Scope>)>,
        scope: &mut Scope,
        branch: impl FnOnce(Vec<Vec<Operation>>) -> Operation,
    ) -> Compiling<()> {
        let mut bound: Vec<Name> = arms
            .iter()
            .flat_map(|arm| &arm.1)
            .flat_map(|end| end.variables.keys())
            .filter(|&name| !scope.variables.contains_key(name))
            .cloned()
            .collect();
        bound.sort();
        bound.dedup();
        for name in bound {
            let sources: Option<Vec<Source>> =
                arms.iter().flat_map(|arm| &arm.1).map(|end| *end.variables.get(&name)?).collect();
            let joined = match sources {
                Some(sources) if sources.iter().any(|&source| source != sources[0]) => {
                    let to = self.take_slots(1)?;
                    arms.iter_mut()
                        .filter(|arm| arm.1.is_some())
                        .zip(sources)
                        .for_each(|(arm, from)| arm.0.push(Operation::Set { to, from }));
                    Some(Source::Slot(to))
                }
                sources => sources.map(|sources| sources[0]),
            };
            scope.variables.insert(name, joined);
        }
        let can_end = arms.iter().any(|arm| arm.1.is_some());
        match branch(arms.into_iter().map(|arm| arm.0).collect()) {
            Operation::Either { mut arms, .. } if arms.len() == 1 && !has_cut(&arms[0]) => {
                self.operations.append(&mut arms[0])
            }
            operation => self.emit(operation),
        }
        if can_end { Ok(()) } else { Err(Stop) }
    }

    /// Where a ground term is, once it has been built.
    pub fn build(&mut self, term: &Term, scope: &Scope) -> Compiling<Source> {
        if let Some(parts) = scope.chain(term) {
            let parts: Vec<&Term> = parts.into_iter().filter(|part| part.as_atom() != Some("[]")).collect();
            return self.primitive(Primitive::Concatenate, &parts, scope);
        }
        match &term.kind {
            Kind::Var(name) => {
                scope.variables.get(name).copied().flatten().map_or_else(|| self.give_up(), Ok)
            }
            Kind::Compound(name, arguments)
                if !term.is_ground() || term.subterms().any(|inner| inner.indicator() == Some(("*", 2))) =>
            {
                let arguments = self.deeper(|this| {
                    arguments
                        .iter()
                        .map(|argument| this.build(argument, scope))
                        .collect::<Compiling<Box<_>>>()
                })?;
                let functor = self.atoms.functor(name, arguments.len());
                self.compute(|to| Operation::Build { to, functor, arguments })
            }
            _ => {
                let mut heap = Heap::default();
                let Ok(cell) = heap.build(term, self.atoms, &mut Variables::new()) else {
                    return self.give_up();
                };
                if cell.is_immediate() {
                    Ok(Source::Constant(cell))
                } else {
                    self.compute(|to| Operation::Load { to, term: Box::new(heap.record(cell)) })
                }
            }
        }
    }

    pub fn primitive(
        &mut self,
        primitive: Primitive,
        arguments: &[&Term],
        scope: &Scope,
    ) -> Compiling<Source> {
        if arguments.len() > MAX_OPERANDS {
            return self.give_up();
        }
        let arguments =
            self.deeper(|this| arguments.iter().map(|argument| this.build(argument, scope)).collect())?;
        self.compute(|to| Operation::Primitive { primitive, to, arguments })
    }

    /// Matches a pattern against a ground term.
    pub fn matches(&mut self, pattern: &Term, from: Source, scope: &mut Scope) -> Compiling<()> {
        match &pattern.kind {
            Kind::Var(name) if scope.is_unbound(pattern) => {
                scope.variables.insert(name.clone(), Some(from));
            }
            Kind::Compound(name, arguments) if scope.chain(pattern).is_none() => {
                let (first, functor) =
                    (self.take_slots(arguments.len())?, self.atoms.functor(name, arguments.len()));
                self.emit(Operation::Split { from, functor, first });
                self.deeper(|this| {
                    (first..)
                        .zip(arguments.iter())
                        .try_for_each(|(slot, argument)| this.matches(argument, Source::Slot(slot), scope))
                })?;
            }
            _ => match (self.build(pattern, scope)?, from) {
                (a, b) if a == b => {}
                (Source::Constant(_), Source::Constant(_)) => return self.stop(Operation::Fail),
                (a, b) => self.emit(Operation::Same { a, b }),
            },
        }
        Ok(())
    }

    pub fn unify(&mut self, a: &Term, b: &Term, scope: &mut Scope) -> Compiling<()> {
        let is_structure = |term: &Term| term.is_compound() && scope.chain(term).is_none();
        if is_structure(a) && is_structure(b) && a.indicator() == b.indicator() {
            return self
                .deeper(|this| a.args().iter().zip(b.args()).try_for_each(|(a, b)| this.unify(a, b, scope)));
        }
        let (known, pattern) =
            if scope.is_ground(a) && (a.is_var() || !scope.is_ground(b)) { (a, b) } else { (b, a) };
        let from = self.build(known, scope)?;
        self.matches(pattern, from, scope)
    }

    /// An operand of arithmetic. Whatever uses it gives up unless it is a number.
    pub fn operand(&mut self, expression: &Term, scope: &mut Scope) -> Compiling<Source> {
        let Some((name, arguments)) = expression.parts() else { return self.build(expression, scope) };
        self.deeper(|this| match (Function::find(name, arguments.len()), arguments) {
            _ if scope.chain(expression).is_some() => this.give_up(),
            (Some(Function::Constant(value)), _) => Ok(Source::Constant(Cell::float(value))),
            (Some(Function::Unary(function)), [x]) => this
                .operand(x, scope)
                .and_then(|from| this.compute(|to| Operation::Unary { function, to, from })),
            (Some(Function::Binary(function)), [a, b]) => {
                match (function.in_dialect(scope.dialect), this.operand(a, scope)?, this.operand(b, scope)?) {
                    (function, Source::Constant(a), Source::Constant(b))
                        if function.on_cells(a, b).is_some() =>
                    {
                        Ok(Source::Constant(function.on_cells(a, b).unwrap_or(a)))
                    }
                    (function, a, b) => this.compute(|to| Operation::Binary { function, to, a, b }),
                }
            }
            (None, [list]) if name == "length" => this.primitive(Primitive::Length, &[list], scope),
            (None, _) if scope.dialect.functions => {
                let value = Term::var(format!("${}", this.slots + this.size));
                this.goal(&Term::app("once", [expression.extended([value.clone()])]), scope)?;
                this.build(&value, scope)
            }
            _ => this.give_up(),
        })
    }

    pub fn evaluate(&mut self, expression: &Term, scope: &mut Scope) -> Compiling<Source> {
        let from = self.operand(expression, scope)?;
        let is_number = expression.as_number().is_some()
            || expression.indicator().is_some_and(|(name, arity)| dmod_logic::is_function(name, arity));
        if is_number {
            Ok(from)
        } else {
            self.compute(|to| Operation::Unary { function: Unary::Plus, to, from })
        }
    }

    pub fn compare(
        &mut self,
        comparison: Comparison,
        a: &Term,
        b: &Term,
        scope: &mut Scope,
    ) -> Compiling<()> {
        let (a, b) = (self.operand(a, scope)?, self.operand(b, scope)?);
        self.emit(Operation::Compare { comparison, a, b });
        Ok(())
    }

    fn results(&mut self, results: &[Term], scope: &mut Scope) -> Compiling<()> {
        for name in results.iter().flat_map(Term::variables).filter_map(Term::as_var) {
            if !scope.variables.contains_key(name) {
                let fresh = self.compute(|to| Operation::Fresh { to })?;
                scope.variables.insert(name.clone(), Some(fresh));
            }
        }
        let mut sources = [Source::Constant(Cell::NIL); 4];
        for (index, result) in results.iter().enumerate() {
            sources[index] = match results[..index].iter().position(|earlier| earlier == result) {
                Some(earlier) => sources[earlier],
                None => self.build(result, scope)?,
            };
        }
        end_with(&mut self.operations, sources);
        Ok(())
    }
}

fn has_cut(operations: &[Operation]) -> bool {
    operations.iter().any(|operation| match operation {
        Operation::Either { arms, .. } => arms.iter().any(|arm| has_cut(arm)),
        Operation::If { then, otherwise, .. } => has_cut(then) || has_cut(otherwise),
        _ => matches!(operation, Operation::Cut { .. }),
    })
}
