//! What an operation works with: its time, the heap and the parameters. Every number is a lasting term.

use std::cmp::Ordering;

use dmod_logic::{Atom, Binary, Cell, Error, Functor, Heap};
use dmod_state::{ParameterId, State, Transaction};
use dmod_syntax::Number;

use crate::atoms::Words;

/// The functor of an entity's name, of `Resource:Count` and of `Priority:Event`.
pub(crate) const PAIR: Functor = Functor::new(Atom::COLON, 2);
pub(crate) const ZERO: Cell = Cell::count(0);
pub(crate) const ONE: Cell = Cell::count(1);

pub(crate) struct Context<'a, 't> {
    pub transaction: &'a mut Transaction<'t>,
    pub words: &'a Words,
    pub now: Cell,
}

/// The value of a term that is known to be a number.
pub(crate) fn value_of(number: Cell, heap: &Heap) -> Number {
    heap.as_number(number).unwrap_or(Number::Float(f64::NAN))
}

impl Context<'_, '_> {
    #[inline]
    pub fn heap(&mut self) -> &mut Heap {
        &mut self.transaction.machine.heap
    }

    /// Short text for a message.
    pub fn text(&self, term: Cell) -> String {
        self.transaction.machine.term(term).abridged()
    }

    /// The term `name(argument)`.
    pub fn build(&mut self, name: &str, argument: Cell) -> Cell {
        let functor = self.transaction.machine.atoms.functor(name, 1);
        self.heap().structure(functor, [argument])
    }

    /// The parameter `name(argument)`.
    pub fn parameter(&mut self, name: &str, argument: Cell) -> Result<ParameterId, Error> {
        let name = self.build(name, argument);
        self.transaction.parameter(name)
    }

    /// Whether these parameters all have their initial values still.
    pub fn is_unchanged(&mut self, ids: &[ParameterId]) -> bool {
        !ids.iter().any(|&id| self.transaction.is_changed(id))
    }

    #[inline(always)]
    pub fn value(&mut self, id: ParameterId) -> Result<Cell, Error> {
        self.transaction.get(id).ok_or_else(|| self.missing(id))
    }

    #[cold]
    fn missing(&mut self, id: ParameterId) -> Error {
        let (state, heap, atoms) = State::with_store(self.transaction.machine);
        Error::existence("parameter", state.parameters[id].name(heap).to_term(atoms))
    }

    /// The value of an expression. `role` names it if it has none.
    #[inline(always)]
    pub fn evaluate(&mut self, term: Cell, role: &str) -> Result<Cell, Error> {
        if term.as_exact_f64().is_some_and(|number| !number.is_nan()) {
            Ok(term)
        } else if term == self.words.infinity {
            Ok(Cell::float(f64::INFINITY))
        } else {
            self.evaluate_any(term, role)
        }
    }

    #[inline(never)]
    fn evaluate_any(&mut self, term: Cell, role: &str) -> Result<Cell, Error> {
        let number = match self.transaction.machine.evaluate(term) {
            Err(error) if !error.is_catchable() => return Err(error),
            evaluated => evaluated.ok().flatten(),
        };
        match number.filter(|number| !number.is_nan()) {
            Some(number) => Ok(self.heap().number(number)),
            None => Err(Error::system(&format!("{role} must be a number, but is `{}`", self.text(term)))),
        }
    }

    /// The same for one that must be whole and not negative.
    pub fn count(&mut self, term: Cell, role: &str) -> Result<u64, Error> {
        let number = self.evaluate(term, role).map(|number| self.rounded(number))?;
        if (0.0..=1e15).contains(&number) && number as u64 as f64 == number {
            return Ok(number as u64);
        }
        Err(Error::system(&format!(
            "{role} must be a whole number that is not negative, but is {}",
            self.text(term)
        )))
    }

    #[inline(always)]
    pub fn number(&mut self, id: ParameterId) -> Result<Cell, Error> {
        let value = self.value(id)?;
        self.evaluate(value, "a parameter of a queue")
    }

    #[inline]
    pub fn set(&mut self, id: ParameterId, value: Cell) {
        self.transaction.set(id, value);
    }

    #[inline(always)]
    pub fn add(&mut self, id: ParameterId, amount: i64) -> Result<(), Error> {
        let is_added = Cell::small_int(amount).is_some_and(|amount| self.transaction.add(id, amount));
        if is_added { Ok(()) } else { self.add_any(id, amount) }
    }

    #[cold]
    fn add_any(&mut self, id: ParameterId, amount: i64) -> Result<(), Error> {
        let amount = self.heap().int(amount);
        let total = self.number(id).and_then(|value| self.sum(value, amount))?;
        self.set(id, total);
        Ok(())
    }

    #[inline]
    pub fn rounded(&self, number: Cell) -> f64 {
        number.as_exact_f64().unwrap_or_else(|| value_of(number, &self.transaction.machine.heap).to_f64())
    }

    #[inline]
    pub fn sum(&mut self, a: Cell, b: Cell) -> Result<Cell, Error> {
        Binary::Add.on_cells(a, b).map_or_else(|| self.apply(Binary::Add, a, b), Ok)
    }

    #[inline]
    pub fn difference(&mut self, a: Cell, b: Cell) -> Result<Cell, Error> {
        Binary::Subtract.on_cells(a, b).map_or_else(|| self.apply(Binary::Subtract, a, b), Ok)
    }

    #[cold]
    fn apply(&mut self, function: Binary, a: Cell, b: Cell) -> Result<Cell, Error> {
        let heap = self.heap();
        Ok(heap.number(function.apply(&value_of(a, heap), &value_of(b, heap))?))
    }

    #[inline]
    pub fn compare(&self, a: Cell, b: Cell) -> Option<Ordering> {
        let heap = &self.transaction.machine.heap;
        match a.as_exact_f64().zip(b.as_exact_f64()) {
            Some((a, b)) => a.partial_cmp(&b),
            None => value_of(a, heap).compare(&value_of(b, heap)),
        }
    }

    #[inline]
    pub fn is_less(&self, a: Cell, b: Cell) -> bool {
        self.compare(a, b) == Some(Ordering::Less)
    }
}
