//! Compiles the building and the matching of terms.

use dmod_logic::{Cell, Functor, Variables, is_constant};
use dmod_syntax::{Kind, Term};

use super::compiler::{Compiler, Compiling, NOT_GROUND, READS_THE_PAST, Scope, Source, TOO_LARGE};
use crate::instruction::Operation;
use crate::layout::Step;
use crate::primitives::Primitive;

impl Compiler<'_, '_> {
    /// What stands for a term, which must be ground.
    pub fn build(&mut self, term: &Term, scope: &Scope) -> Compiling<Source> {
        if let Some(parts) = scope.chain(term) {
            return self.join(&parts, scope);
        }
        match &term.kind {
            Kind::Var(_) if scope.is_unbound(term) => self.give_up("needs a variable that is still unbound"),
            Kind::Var(_) => scope.source(term).map_or_else(|| self.give_up(NOT_GROUND), Ok),
            Kind::Atom(name) => Ok(Source::Constant(self.program.atoms.cell(name))),
            Kind::Compound(name, arguments) if !is_constant(term) => {
                let functor = self.program.atoms.functor(name, arguments.len().min(Functor::MAX_ARITY));
                let arguments = self.build_all(arguments, scope)?;
                Ok(self.structure(functor, arguments))
            }
            _ => match self.program.heap.build(term, &mut self.program.atoms, &mut Variables::new()) {
                Ok(cell) => Ok(Source::Constant(cell)),
                Err(_) => self.give_up(TOO_LARGE),
            },
        }
    }

    fn build_all(&mut self, terms: &[Term], scope: &Scope) -> Compiling<Vec<Source>> {
        self.deeper(|this| terms.iter().map(|term| this.build(term, scope)).collect())
    }

    /// The concatenation of some lists.
    pub fn join(&mut self, parts: &[&Term], scope: &Scope) -> Compiling<Source> {
        let mut lists = Vec::new();
        for part in parts.iter().filter(|part| part.as_atom() != Some("[]")) {
            if matches!(scope.source(part), Some(Source::History(_))) {
                return self.give_up(READS_THE_PAST);
            }
            lists.push(self.deeper(|this| this.build(part, scope))?);
        }
        // Joining a single part to `[]` checks that it is a list.
        while lists.len() < 2 {
            lists.insert(0, Source::Constant(Cell::NIL));
        }
        let mut joined = lists.remove(lists.len() - 1);
        for front in lists.into_iter().rev() {
            let operation = Operation::Join(self.slot(front)?, self.slot(joined)?);
            joined = self.compute(operation)?;
        }
        Ok(joined)
    }

    fn structure(&mut self, functor: Functor, arguments: Vec<Source>) -> Source {
        let constant = |source: &Source| if let Source::Constant(cell) = *source { Some(cell) } else { None };
        if let Some(cells) = arguments.iter().map(constant).collect::<Option<Vec<Cell>>>() {
            return Source::Constant(self.program.heap.compound(functor, &cells));
        }
        self.structures.push((functor, arguments));
        Source::Structure(self.structures.len() - 1)
    }

    /// The functor of an atom or a compound term, if it is known without running the rule.
    pub fn functor(&self, source: Source) -> Option<Functor> {
        match source {
            Source::Structure(index) => Some(self.structures[index].0),
            Source::Constant(cell) => self.program.heap.functor(cell),
            _ => None,
        }
    }

    /// The functor and the arguments of a compound term, if they are known without running the rule.
    pub fn parts(&self, source: Source) -> Option<(Functor, Vec<Source>)> {
        let heap = &self.program.heap;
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
        arguments: &[Term],
        scope: &Scope,
    ) -> Compiling<Source> {
        let arguments = self.build_all(arguments, scope)?;
        self.apply(primitive, &arguments)
    }

    pub fn apply(&mut self, primitive: Primitive, arguments: &[Source]) -> Compiling<Source> {
        let given = self.slots_of(arguments)?;
        let operation = Operation::Primitive(
            primitive,
            std::array::from_fn(|place| given.get(place).copied().unwrap_or(0)),
        );
        if primitive.is_pure() {
            self.compute(operation)
        } else {
            self.own_slot(Step::Do, operation).map(Source::Slot)
        }
    }

    pub fn length(&mut self, list: &Term, scope: &Scope) -> Compiling<Source> {
        let operation = match self.build(list, scope)? {
            Source::History(less) if !self.is_test => Operation::HistoryLength(less),
            list => Operation::Length(self.slot(list)?),
        };
        self.compute(operation)
    }

    /// The arguments of a ground term. What follows fails unless it has this functor.
    pub fn open(&mut self, term: Source, functor: Functor) -> Compiling<Vec<Source>> {
        let operation = match (term, self.parts(term)) {
            (_, Some((own, arguments))) if own == functor => return Ok(arguments),
            (Source::Structure(_) | Source::Constant(_), _) => return self.fail(),
            _ => Operation::Open(self.slot(term)?, functor),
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
                let functor = self.program.atoms.functor(name, patterns.len().min(Functor::MAX_ARITY));
                let mut pairs = patterns.iter().zip(self.open(from, functor)?);
                self.deeper(|this| pairs.try_for_each(|(pattern, from)| this.matches(pattern, from, scope)))
            }
            Kind::Compound(..) if !scope.is_ground(pattern) => self.give_up("splits a list with `*`"),
            _ => self.build(pattern, scope).and_then(|wanted| self.equal(wanted, from, true)),
        }
    }

    /// What follows fails unless two terms are the same, or else unless they differ.
    fn equal(&mut self, a: Source, b: Source, is_wanted: bool) -> Compiling<()> {
        let operation = match (a, b) {
            (Source::Constant(a), Source::Constant(b)) if self.program.heap.same(a, b) == is_wanted => {
                return Ok(());
            }
            (Source::Constant(_), Source::Constant(_)) => return self.fail(),
            _ if a == b => return if is_wanted { Ok(()) } else { self.fail() },
            (Source::Constant(Cell::NIL), Source::Since) if is_wanted => Operation::NothingSince,
            (Source::Constant(cell), other) | (other, Source::Constant(cell)) if cell.is_immediate() => {
                (if is_wanted { Operation::Is } else { Operation::IsNot })(self.slot(other)?, cell)
            }
            _ => (if is_wanted { Operation::Same } else { Operation::Differ })(self.slot(a)?, self.slot(b)?),
        };
        self.check(operation)
    }

    pub fn differ(&mut self, a: &Term, b: &Term, scope: &Scope) -> Compiling<()> {
        let a = self.build(a, scope)?;
        let b = self.build(b, scope)?;
        self.equal(a, b, false)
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
