//! Compiles arithmetic and draws. What is constant is computed here.

use dmod_logic::{Binary, Cell, Comparison, Function, Unary};
use dmod_random::{KeyPart, Shape};
use dmod_syntax::Term;

use crate::compiler::{Compiler, Compiling, Scope, Source};
use crate::instruction::{Operation, Slot};

impl Compiler<'_, '_> {
    /// An operand of arithmetic. Whatever uses it gives up unless it is a number.
    fn operand(&mut self, expression: &Term, scope: &mut Scope) -> Compiling<Source> {
        let Some((name, arguments)) = expression.parts() else { return self.build(expression, scope) };
        self.deeper(|this| match (Function::find(name, arguments.len()), arguments) {
            _ if scope.chain(expression).is_some() => this.give_up(),
            (Some(Function::Constant(value)), _) => Ok(Source::Constant(Cell::float(value))),
            (Some(Function::Unary(function)), [x]) => {
                let x = this.operand_slot(x, scope)?;
                this.compute(Operation::Unary(function, x))
            }
            (Some(Function::Binary(function)), [a, b]) => {
                let a = this.operand(a, scope)?;
                let b = this.operand(b, scope)?;
                this.binary(function.in_dialect(scope.dialect), a, b)
            }
            (None, [list]) if name == "length" => this.length(list, scope),
            (None, _) if scope.dialect.functions => {
                let value = this.variable();
                this.goal(&Term::app("once", [expression.extended([value.clone()])]), scope)?;
                this.build(&value, scope)
            }
            _ => this.give_up(),
        })
    }

    fn operand_slot(&mut self, expression: &Term, scope: &mut Scope) -> Compiling<Slot> {
        self.operand(expression, scope).and_then(|source| self.slot(source))
    }

    fn binary(&mut self, function: Binary, a: Source, b: Source) -> Compiling<Source> {
        if let (Source::Constant(a), Source::Constant(b)) = (a, b)
            && let Some(result) = function.on_cells(a, b)
        {
            return Ok(Source::Constant(result));
        }
        let a = self.slot(a)?;
        let b = self.slot(b)?;
        self.compute(match function {
            Binary::Add => Operation::Add(a, b),
            Binary::Multiply => Operation::Multiply(a, b),
            _ => Operation::Binary(function, a, b),
        })
    }

    fn is_number(&self, source: Source) -> bool {
        use Operation::{Add, Binary, Multiply, Sample, Unary};
        match source {
            Source::Constant(cell) => self.library.heap.as_number(cell).is_some(),
            _ => self.known.iter().any(|(operation, to)| {
                source == Source::Slot(*to)
                    && matches!(operation, Unary(..) | Add(..) | Multiply(..) | Binary(..) | Sample(..))
            }),
        }
    }

    pub fn evaluate(&mut self, expression: &Term, scope: &mut Scope) -> Compiling<Source> {
        let value = self.operand(expression, scope)?;
        if self.is_number(value) {
            return Ok(value);
        }
        let value = self.slot(value)?;
        self.compute(Operation::Unary(Unary::Plus, value))
    }

    pub fn compare(
        &mut self,
        comparison: Comparison,
        a: &Term,
        b: &Term,
        scope: &mut Scope,
    ) -> Compiling<()> {
        let a = self.operand(a, scope)?;
        let b = self.operand(b, scope)?;
        if let (Source::Constant(a), Source::Constant(b)) = (a, b)
            && let Some((a, b)) = a.as_exact_f64().zip(b.as_exact_f64())
        {
            return if comparison.holds(a.partial_cmp(&b)) { Ok(()) } else { self.fail() };
        }
        let operation = Operation::Compare(comparison, self.slot(a)?, self.slot(b)?);
        self.check(operation)
    }

    pub fn sample(&mut self, distribution: &Term, key: &Term, scope: &mut Scope) -> Compiling<Source> {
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
            .map(|argument| self.operand_slot(argument, scope))
            .collect::<Compiling<_>>()?;
        let key = self.build(key, scope)?;
        let mut parts = Vec::new();
        self.key_parts(key, &mut parts)?;
        self.compute(Operation::Sample(shape, arguments, parts.into()))
    }

    fn key_parts(&mut self, key: Source, parts: &mut Vec<KeyPart<Slot>>) -> Compiling<()> {
        self.number();
        let Some((functor, arguments)) = self.parts(key) else {
            return self.slot(key).map(|slot| parts.push(KeyPart::Term(slot)));
        };
        parts.push(KeyPart::functor(functor, self.atoms));
        self.deeper(|this| arguments.into_iter().try_for_each(|argument| this.key_parts(argument, parts)))
    }
}
