//! Compiles the building and the matching of terms.

use dmod_logic::{Cell, Functor, Variables, is_constant};
use dmod_syntax::{Kind, Term};

use crate::compiler::{Compiler, Compiling, Scope, Source};
use crate::instruction::Operation;
use crate::primitives::Primitive;

impl Compiler<'_, '_> {
    /// What stands for a term, which must be ground.
    pub fn build(&mut self, term: &Term, scope: &Scope) -> Compiling<Source> {
        if let Some(parts) = scope.chain(term) {
            let parts: Vec<&Term> = parts.into_iter().filter(|part| part.as_atom() != Some("[]")).collect();
            return self.primitive(Primitive::Concatenate, &parts, scope);
        }
        match &term.kind {
            Kind::Var(name) => {
                scope.variables.get(name).copied().flatten().map_or_else(|| self.give_up(), Ok)
            }
            Kind::Compound(name, arguments) if !is_constant(term) => {
                let functor = self.atoms.functor(name, arguments.len().min(Functor::MAX_ARITY));
                let arguments = self.build_all(arguments.iter(), scope)?;
                Ok(self.structure(functor, arguments))
            }
            _ => match self.library.heap.build(term, self.atoms, &mut Variables::new()) {
                Ok(cell) => Ok(Source::Constant(cell)),
                Err(_) => self.give_up(),
            },
        }
    }

    fn build_all<'t>(
        &mut self,
        terms: impl Iterator<Item = &'t Term>,
        scope: &Scope,
    ) -> Compiling<Vec<Source>> {
        self.deeper(|this| terms.map(|term| this.build(term, scope)).collect())
    }

    fn structure(&mut self, functor: Functor, arguments: Vec<Source>) -> Source {
        let constant = |source: &Source| if let Source::Constant(cell) = *source { Some(cell) } else { None };
        if let Some(cells) = arguments.iter().map(constant).collect::<Option<Vec<Cell>>>() {
            return Source::Constant(self.library.heap.compound(functor, &cells));
        }
        self.structures.push((functor, arguments));
        Source::Structure(self.structures.len() - 1)
    }

    /// The functor and the arguments of a compound term, if they are known without running the rule.
    pub fn parts(&self, source: Source) -> Option<(Functor, Vec<Source>)> {
        let heap = &self.library.heap;
        match source {
            Source::Structure(index) => Some(self.structures[index].clone()),
            Source::Constant(cell) if cell.is_compound() => {
                Some((heap.functor(cell)?, heap.args(cell).iter().copied().map(Source::Constant).collect()))
            }
            _ => None,
        }
    }

    pub fn primitive(
        &mut self,
        primitive: Primitive,
        arguments: &[&Term],
        scope: &Scope,
    ) -> Compiling<Source> {
        let mut arguments = self.build_all(arguments.iter().copied(), scope)?;
        match (primitive, &arguments[..]) {
            (Primitive::Serial, &[Source::History(less), ..]) => {
                arguments[0] = self.compute(Operation::HistoryLength(less))?;
            }
            (Primitive::Serial, _) => return self.give_up(),

            _ => {}
        }
        let arguments = self.slots_of(&arguments)?;
        self.compute(Operation::Primitive(primitive, arguments))
    }

    pub fn length(&mut self, list: &Term, scope: &Scope) -> Compiling<Source> {
        let operation = match self.build(list, scope)? {
            Source::History(less) => Operation::HistoryLength(less),
            list => Operation::Length(self.slot(list)?),
        };
        self.compute(operation)
    }

    /// The arguments of a ground term. What follows fails unless it has this functor.
    fn open(&mut self, term: Source, functor: Functor) -> Compiling<Vec<Source>> {
        let operation = match (term, self.parts(term)) {
            (_, Some((own, arguments))) if own == functor => return Ok(arguments),
            (Source::Structure(_) | Source::Constant(_), _) => return self.fail(),
            _ if functor == Functor::LIST => Operation::OpenList(self.slot(term)?),
            (Source::Event, _) => Operation::OpenEvent(functor),
            _ => Operation::Open(functor, self.slot(term)?),
        };
        let first = self.run_once(operation, functor.arity())?;
        Ok((0..functor.arity()).map(|offset| Source::Slot(first + offset as u8)).collect())
    }

    /// Matches a pattern against a ground term.
    pub fn matches(&mut self, pattern: &Term, from: Source, scope: &mut Scope) -> Compiling<()> {
        match &pattern.kind {
            Kind::Var(name) if scope.is_unbound(pattern) => {
                scope.variables.insert(name.clone(), Some(from));
                Ok(())
            }
            Kind::Compound(name, patterns) if scope.chain(pattern).is_none() => {
                let functor = self.atoms.functor(name, patterns.len().min(Functor::MAX_ARITY));
                let mut pairs = patterns.iter().zip(self.open(from, functor)?);
                self.deeper(|this| pairs.try_for_each(|(pattern, from)| this.matches(pattern, from, scope)))
            }
            _ => self.build(pattern, scope).and_then(|wanted| self.same(wanted, from)),
        }
    }

    fn same(&mut self, a: Source, b: Source) -> Compiling<()> {
        match (a, b) {
            _ if a == b => Ok(()),
            (Source::Constant(a), Source::Constant(b)) if self.library.heap.same(a, b) => Ok(()),
            (Source::Constant(_), Source::Constant(_)) => self.fail(),
            _ => {
                let operation = Operation::Same(self.slot(a)?, self.slot(b)?);
                self.check(operation)
            }
        }
    }

    pub fn unify(&mut self, a: &Term, b: &Term, scope: &mut Scope) -> Compiling<()> {
        let is_structure = |term: &Term| term.is_compound() && scope.chain(term).is_none();
        if is_structure(a) && is_structure(b) && a.indicator() == b.indicator() {
            let mut pairs = a.args().iter().zip(b.args());
            return self.deeper(|this| pairs.try_for_each(|(a, b)| this.unify(a, b, scope)));
        }
        let (known, pattern) =
            if scope.is_ground(a) && (a.is_var() || !scope.is_ground(b)) { (a, b) } else { (b, a) };
        let from = self.build(known, scope)?;
        self.matches(pattern, from, scope)
    }
}
