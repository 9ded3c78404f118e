//! Compiles arithmetic. What is constant is computed here.

use dmod_logic::{Binary, Cell, Comparison, Function};
use dmod_syntax::{Number, Term};

use super::compiler::{Compiler, Compiling, Scope, Source};
use crate::instruction::{Draw, Law, Operation};

impl Compiler<'_, '_> {
    /// An operand of arithmetic, which whatever uses it evaluates.
    pub fn operand(&mut self, expression: &Term, scope: &mut Scope) -> Compiling<Source> {
        let Some((name, arguments)) = expression.parts() else { return self.build(expression, scope) };
        self.deeper(|this| match (Function::find(name, arguments.len()), arguments) {
            _ if scope.chain(expression).is_some() => this.give_up("evaluates a concatenation"),
            (Some(Function::Constant(value)), _) => Ok(Source::Constant(Cell::float(value))),
            (Some(Function::IntegerConstant(value)), _) => Ok(Source::Constant(this.program.heap.int(value))),
            (Some(Function::Unary(function)), [x]) => {
                let x = this.operand(x, scope)?;
                let x = this.slot(x)?;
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
            _ => this.raise("evaluates what is no function"),
        })
    }

    pub fn constant_number(&self, source: Source) -> Option<Number> {
        if let Source::Constant(cell) = source { self.program.heap.as_number(cell) } else { None }
    }

    fn binary(&mut self, function: Binary, a: Source, b: Source) -> Compiling<Source> {
        // Any other function of two constants may take long, on a path that is never run.
        let is_cheap = matches!(
            function,
            Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide | Binary::ExactDivide
        );
        if let Some((a, b)) = self.constant_number(a).zip(self.constant_number(b)).filter(|_| is_cheap)
            && let Ok(result) = function.apply(&a, &b)
        {
            return Ok(Source::Constant(self.program.heap.number(result)));
        }
        let a = self.slot(a)?;
        let b = self.slot(b)?;
        self.compute(Operation::Binary(function, a, b))
    }

    fn is_number(&self, source: Source) -> bool {
        use Operation::{Binary, Evaluate, Length, Sample, Unary};
        let gives_number = |operation: &Operation| match operation {
            Sample(draw) => !matches!(**draw, Draw { law: Law::Given(_), .. }),
            _ => matches!(operation, Evaluate(_) | Unary(..) | Binary(..) | Length(_)),
        };
        self.constant_number(source).is_some()
            || self.known.iter().any(|(operation, to)| source == Source::Slot(*to) && gives_number(operation))
    }

    pub fn evaluate(&mut self, expression: &Term, scope: &mut Scope) -> Compiling<Source> {
        let value = self.operand(expression, scope)?;
        if self.is_number(value) {
            return Ok(value);
        }
        let value = self.slot(value)?;
        self.compute(Operation::Evaluate(value))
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
        if let Some((a, b)) = self.constant_number(a).zip(self.constant_number(b)) {
            return if comparison.holds(a.compare(&b)) { Ok(()) } else { self.fail() };
        }
        let operation = Operation::Compare(comparison, self.slot(a)?, self.slot(b)?);
        self.check(operation)
    }
}
