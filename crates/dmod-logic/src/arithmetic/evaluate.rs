//! Evaluating terms that are only known at run time. Compiled arithmetic falls back on this too.

use std::cmp::Ordering;

use dmod_syntax::Number;
use smallvec::{SmallVec, smallvec};

use super::{Binary, Function, Unary};
use crate::{Atom, Atoms, Cell, Dialect, Error, Functor, Heap, Machine, Outcome};

/// The set of orderings under which a comparison holds: less, equal, greater, and unordered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison(u8);

impl Comparison {
    pub fn from_name(name: &str) -> Option<Comparison> {
        Some(Comparison(match name {
            "<" => 0b0001,
            "=<" => 0b0011,
            "=:=" => 0b0010,
            ">=" => 0b0110,
            ">" => 0b0100,
            "=\\=" => 0b1101,
            _ => return None,
        }))
    }

    /// Whether it holds of two numbers that floats give exactly.
    #[inline(always)]
    pub fn holds_of(self, a: f64, b: f64) -> bool {
        let outcome = if a < b {
            0b0001
        } else if a > b {
            0b0100
        } else if a == b {
            0b0010
        } else {
            0b1000
        };
        self.0 & outcome != 0
    }

    #[inline(always)]
    pub fn holds(self, order: Option<Ordering>) -> bool {
        self.0 >> order.map_or(3, |order| order as i8 + 1) & 1 == 1
    }
}

/// Whether this is the name of an arithmetic comparison.
pub fn is_comparison(name: &str) -> bool {
    Comparison::from_name(name).is_some()
}

enum Step {
    Evaluate(Cell),
    Unary(Unary),
    Binary(Binary),
}

impl Heap {
    /// The value of a small expression of numbers and built-in functions. Nothing for any other, or if it has an error,
    /// or if it depends on a dialect and none is given.
    pub fn evaluate_plainly(
        &self,
        expression: Cell,
        atoms: &Atoms,
        dialect: Option<Dialect>,
    ) -> Option<Number> {
        self.evaluate_within(expression, atoms, dialect, 8)
    }

    fn evaluate_within(
        &self,
        term: Cell,
        atoms: &Atoms,
        dialect: Option<Dialect>,
        depth: u8,
    ) -> Option<Number> {
        let Some(functor) = self.functor(term) else { return self.as_number(term) };
        let operand = |term: Cell| self.evaluate_within(term, atoms, dialect, depth.checked_sub(1)?);
        match (Function::find(atoms.name(functor.name()), functor.arity())?, self.args(term)) {
            (Function::Constant(value), _) => Some(Number::Float(value)),
            (Function::IntegerConstant(value), _) => Some(Number::Int(value)),
            (Function::Unary(function), &[x]) => function.apply(&operand(x)?).ok(),
            (Function::Binary(function), &[a, b]) => {
                let is_common = matches!(function, Binary::Add | Binary::Subtract | Binary::Multiply);
                let function = if is_common { function } else { function.in_dialect(dialect?) };
                function.apply(&operand(a)?, &operand(b)?).ok()
            }
            _ => None,
        }
    }
}

impl Machine {
    /// The value of an expression, or nothing if a function of the program fails.
    #[inline]
    pub fn evaluate(&mut self, expression: Cell) -> Result<Option<Number>, Error> {
        match self.heap.as_number(expression) {
            Some(number) => Ok(Some(number)),
            None => self.evaluate_compound(expression),
        }
    }

    fn evaluate_compound(&mut self, expression: Cell) -> Result<Option<Number>, Error> {
        let mut steps: SmallVec<[Step; 8]> = smallvec![Step::Evaluate(expression)];
        let mut values: SmallVec<[Number; 4]> = SmallVec::new();
        while let Some(step) = steps.pop() {
            let mut operand = || values.pop().unwrap_or(Number::Int(0));
            let value = match step {
                Step::Unary(function) => function.apply(&operand())?,
                Step::Binary(function) => {
                    let (right, left) = (operand(), operand());
                    function.apply(&left, &right)?
                }
                Step::Evaluate(term) => match self.heap.as_number(term) {
                    Some(number) => number,
                    None if self.expand(term, &mut steps)? => continue,
                    None => return Ok(None),
                },
            };
            values.push(value);
        }
        Ok(values.pop())
    }

    /// Plans the evaluation of a term that is no number. False if a function of the program fails.
    fn expand(&mut self, term: Cell, steps: &mut SmallVec<[Step; 8]>) -> Result<bool, Error> {
        if steps.spilled() {
            self.poll()?;
            self.reserve(steps.len() * size_of::<Step>())?;
        }
        let term = self.heap.expose(term);
        let functor = self.heap.functor(term).ok_or_else(Error::instantiation)?;
        let value = match (self.code().functions.get(&functor), self.heap.args(term)) {
            (Some(&Function::Unary(function)), &[x]) => {
                steps.push(Step::Unary(function));
                x
            }
            (Some(&Function::Binary(function)), &[a, b]) => {
                steps.extend([Step::Binary(function.in_dialect(self.code().dialect)), Step::Evaluate(b)]);
                a
            }
            (Some(&Function::Constant(x)), _) => Cell::float(x),
            (Some(&Function::IntegerConstant(n)), _) => self.heap.int(n),
            (_, &[code, rest]) if functor == Functor::LIST => match self.heap.deref(rest) {
                Cell::NIL if self.heap.as_number(code).is_some() => code,
                _ => return Err(self.type_error("evaluable", term)),
            },
            (_, &[list]) if functor.name() == Atom::LENGTH => Cell::count(self.length(list)?),
            _ => match self.call_function(term, functor)? {
                Some(value) => value,
                None => return Ok(false),
            },
        };
        steps.push(Step::Evaluate(value));
        Ok(true)
    }

    fn call_function(&mut self, term: Cell, functor: Functor) -> Result<Option<Cell>, Error> {
        let predicate = Functor::new(functor.name(), (functor.arity() + 1).min(Functor::MAX_ARITY));
        if !self.code().dialect.functions || !self.is_defined(predicate) {
            return Err(Error::wrong_type("evaluable", self.atoms.indicator(functor)));
        }
        self.poll()?;
        self.reserve(0)?;
        let value = self.heap.new_var();
        let call = self.code().call_with_one_more;
        Ok(self.once(call, &[term, value])?.then_some(value))
    }

    #[inline(always)]
    pub(crate) fn evaluate_cell(&mut self, x: Cell) -> Result<Option<Cell>, Error> {
        if x.as_exact_f64().is_some() { Ok(Some(x)) } else { self.apply_unary(Unary::Plus, x) }
    }

    #[inline(never)]
    pub(crate) fn apply_unary(&mut self, function: Unary, x: Cell) -> Result<Option<Cell>, Error> {
        let Some(x) = self.evaluate(x)? else { return Ok(None) };
        Ok(Some(self.heap.number(function.apply(&x)?)))
    }

    fn evaluate_both(&mut self, a: Cell, b: Cell) -> Result<Option<(Number, Number)>, Error> {
        let Some(a) = self.evaluate(a)? else { return Ok(None) };
        Ok(self.evaluate(b)?.map(|b| (a, b)))
    }

    /// Applies a function to dereferenced operands, without leaving the cells where the numbers are small.
    #[inline(always)]
    pub(crate) fn binary(&mut self, function: Binary, a: Cell, b: Cell) -> Result<Option<Cell>, Error> {
        function.on_cells(a, b).map_or_else(|| self.apply_binary(function, a, b), |result| Ok(Some(result)))
    }

    #[inline(never)]
    fn apply_binary(&mut self, function: Binary, a: Cell, b: Cell) -> Result<Option<Cell>, Error> {
        let Some((a, b)) = self.evaluate_both(a, b)? else { return Ok(None) };
        Ok(Some(self.heap.number(function.apply(&a, &b)?)))
    }

    /// Compares dereferenced operands.
    #[inline(always)]
    pub(crate) fn compare(&mut self, comparison: Comparison, a: Cell, b: Cell) -> Outcome {
        match (a.as_small_int(), b.as_small_int()) {
            (Some(x), Some(y)) => Ok(comparison.holds(Some(x.cmp(&y)))),
            _ => self.compare_values(comparison, a, b),
        }
    }

    #[inline(never)]
    fn compare_values(&mut self, comparison: Comparison, a: Cell, b: Cell) -> Outcome {
        if let (Some(x), Some(y)) = (a.as_exact_f64(), b.as_exact_f64()) {
            return Ok(comparison.holds(x.partial_cmp(&y)));
        }
        Ok(self.evaluate_both(a, b)?.is_some_and(|(a, b)| comparison.holds(a.compare(&b))))
    }
}
