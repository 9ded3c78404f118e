//! What an operation works with: its time, the heap and the parameters.

use dmod_history::{ParameterId, State, Transaction};
use dmod_logic::{Atom, Binary, Cell, Error, Functor, Heap};
use dmod_syntax::Number;

use crate::words::Words;

/// The functor of an entity's name, of `Resource:Count` and of `Priority:Event`.
pub(crate) const PAIR: Functor = Functor::new(Atom::COLON, 2);

pub(crate) struct Context<'a, 't> {
    pub transaction: &'a mut Transaction<'t>,
    pub words: &'a Words,
    pub now: Number,
    /// The same, as a time stamp.
    pub stamp: Cell,
}

#[inline]
pub(crate) fn sum(a: &Number, b: &Number) -> Result<Number, Error> {
    match (a, b) {
        (Number::Float(a), Number::Float(b)) if (a + b).is_finite() => Ok(Number::Float(a + b)),
        _ => Binary::Add.apply(a, b),
    }
}

#[inline]
pub(crate) fn difference(a: &Number, b: &Number) -> Result<Number, Error> {
    match (a, b) {
        (Number::Float(a), Number::Float(b)) if (a - b).is_finite() => Ok(Number::Float(a - b)),
        _ => Binary::Subtract.apply(a, b),
    }
}

#[inline]
pub(crate) fn is_less(a: &Number, b: &Number) -> bool {
    match (a, b) {
        (Number::Float(a), Number::Float(b)) => a < b,
        _ => a.compare(b).is_some_and(|order| order.is_lt()),
    }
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
        let is_staged = self.transaction.changes.iter().any(|change| ids.contains(&change.parameter));
        let parameters = &State::of(self.transaction.machine).0.parameters;
        !is_staged && ids.iter().all(|&id| parameters[id].latest().is_none())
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
    pub fn evaluate(&mut self, term: Cell, role: &str) -> Result<Number, Error> {
        match (term.as_small_int(), term.as_float()) {
            (Some(whole), _) => Ok(Number::Int(whole)),
            (_, Some(float)) if !float.is_nan() => Ok(Number::Float(float)),
            _ => self.evaluate_any(term, role),
        }
    }

    #[inline(never)]
    fn evaluate_any(&mut self, term: Cell, role: &str) -> Result<Number, Error> {
        let number = match self.transaction.machine.evaluate(term) {
            Err(error) if !error.is_catchable() => return Err(error),
            evaluated => evaluated.ok().flatten(),
        };
        let refusal = || Error::system(&format!("{role} must be a number, but is `{}`", self.text(term)));
        number.filter(|number| !number.is_nan()).ok_or_else(refusal)
    }

    /// The same for one that must be whole and not negative.
    pub fn count(&mut self, term: Cell, role: &str) -> Result<u64, Error> {
        let number = self.evaluate(term, role)?.to_f64();
        if (0.0..=1e15).contains(&number) && number as u64 as f64 == number {
            return Ok(number as u64);
        }
        Err(Error::system(&format!(
            "{role} must be a whole number that is not negative, but is {}",
            self.text(term)
        )))
    }

    #[inline]
    pub fn number(&mut self, id: ParameterId) -> Result<Number, Error> {
        let value = self.value(id)?;
        self.evaluate(value, "a parameter of a queue")
    }

    #[inline]
    pub fn set_number(&mut self, id: ParameterId, number: Number) {
        let value = self.heap().number(number);
        self.transaction.set(id, value);
    }

    pub fn add(&mut self, id: ParameterId, amount: i64) -> Result<(), Error> {
        let value = self.value(id)?;
        let total =
            match i32::try_from(amount).ok().and_then(|amount| Binary::Add.on_cells(value, amount.into())) {
                Some(total) => total,
                None => {
                    let total = sum(&self.evaluate(value, "a parameter of a queue")?, &amount.into())?;
                    self.heap().number(total)
                }
            };
        self.transaction.set(id, total);
        Ok(())
    }
}
