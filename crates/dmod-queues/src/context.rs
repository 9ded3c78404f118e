//! What an operation works with: its time, the heap and the parameters.

use dmod_history::{ParameterId, State, Transaction};
use dmod_logic::{Binary, Cell, Error, Heap, Shared};
use dmod_syntax::{Name, Number};
use smallvec::SmallVec;

pub(crate) type Arguments = SmallVec<[Cell; 6]>;

pub(crate) struct Context<'a, 't> {
    pub transaction: &'a mut Transaction<'t>,
    pub now: Number,
}

pub(crate) fn sum(a: &Number, b: &Number) -> Result<Number, Error> {
    Binary::Add.apply(a, b)
}

pub(crate) fn difference(a: &Number, b: &Number) -> Result<Number, Error> {
    Binary::Subtract.apply(a, b)
}

pub(crate) fn is_less(a: &Number, b: &Number) -> bool {
    a.compare(b).is_some_and(|order| order.is_lt())
}

impl<'a, 't> Context<'a, 't> {
    /// The context of an operation, with its name and its arguments. The last of those is the time, and is left out.
    pub fn of(
        operation: Cell,
        transaction: &'a mut Transaction<'t>,
    ) -> Result<(Self, Name, Arguments), Error> {
        let machine = &transaction.machine;
        let heap = &machine.heap;
        let mut arguments: Arguments = heap.args(operation).iter().map(|&cell| heap.deref(cell)).collect();
        let now = arguments.pop().and_then(|time| heap.as_number(time));
        let (Some(functor), Some(now)) = (heap.functor(operation), now) else {
            return Err(machine.type_error("operation", operation));
        };
        let name = machine.atoms.name(functor.name()).clone();
        Ok((Context { transaction, now }, name, arguments))
    }

    pub fn heap(&mut self) -> &mut Heap {
        &mut self.transaction.machine.heap
    }

    pub fn load(&mut self, term: &Shared) -> Cell {
        self.heap().load_shared(term)
    }

    pub fn build(&mut self, name: &str, arguments: &[Cell]) -> Cell {
        let functor = self.transaction.machine.atoms.functor(name, arguments.len());
        self.heap().compound(functor, arguments)
    }

    /// An event of the present instant.
    pub fn event(&mut self, name: &str, arguments: &[Cell]) -> Cell {
        let mut arguments = Arguments::from_slice(arguments);
        arguments.push(self.transaction.machine.heap.number(self.now.clone()));
        self.build(name, &arguments)
    }

    /// The arguments of a term, if it has this name and that many.
    pub fn open<const N: usize>(&self, term: Cell, name: &str) -> Option<[Cell; N]> {
        let machine = &self.transaction.machine;
        let arguments: [Cell; N] = machine.heap.args(term).try_into().ok()?;
        let is_named = machine.atoms.name(machine.heap.functor(term)?.name()) == name;
        is_named.then(|| arguments.map(|cell| machine.heap.deref(cell)))
    }

    /// Short text for a message.
    pub fn text(&self, term: Cell) -> String {
        self.transaction.machine.term(term).abridged()
    }

    pub fn text_of(&mut self, term: &Shared) -> String {
        let term = self.load(term);
        self.text(term)
    }

    /// The parameter `name(argument)`.
    pub fn parameter(&mut self, name: &str, argument: Cell) -> Result<ParameterId, Error> {
        let name = self.build(name, &[argument]);
        self.transaction.parameter(name)
    }

    /// Whether these parameters all have their initial values still.
    pub fn is_unchanged(&mut self, ids: &[ParameterId]) -> bool {
        let is_staged = self.transaction.changes.iter().any(|change| ids.contains(&change.0));
        let parameters = &State::of(self.transaction.machine).0.parameters;
        !is_staged && ids.iter().all(|&id| parameters[id].latest().is_none())
    }

    pub fn value(&mut self, id: ParameterId) -> Result<Cell, Error> {
        self.transaction.get(id).ok_or_else(|| {
            let name = State::of(self.transaction.machine).0.parameters[id].name().clone();
            let name = self.load(&name);
            Error::existence("parameter", self.transaction.machine.term(name))
        })
    }

    /// The value of an expression. `role` names it if it has none.
    pub fn evaluate(&mut self, term: Cell, role: &str) -> Result<Number, Error> {
        let number = match self.heap().as_number(term) {
            Some(number) => Some(number),
            None => match self.transaction.machine.evaluate(term) {
                Err(error) if !error.is_catchable() => return Err(error),
                evaluated => evaluated.ok().flatten(),
            },
        };
        let refusal = || Error::system(&format!("{role} must be a number, but is `{}`", self.text(term)));
        number.filter(|number| !number.is_nan()).ok_or_else(refusal)
    }

    /// The same for one that must be whole and not negative.
    pub fn count(&mut self, term: Cell, role: &str) -> Result<u64, Error> {
        let number = self.evaluate(term, role)?.to_f64();
        if (0.0..=1e15).contains(&number) && number.fract() == 0.0 {
            return Ok(number as u64);
        }
        Err(Error::system(&format!(
            "{role} must be a whole number that is not negative, but is {}",
            self.text(term)
        )))
    }

    pub fn number(&mut self, id: ParameterId) -> Result<Number, Error> {
        let value = self.value(id)?;
        self.evaluate(value, "a parameter of a queue")
    }

    pub fn set_number(&mut self, id: ParameterId, number: Number) {
        let value = self.heap().number(number);
        self.transaction.set(id, value);
    }

    pub fn add(&mut self, id: ParameterId, amount: i64) -> Result<(), Error> {
        let total = sum(&self.number(id)?, &amount.into())?;
        self.set_number(id, total);
        Ok(())
    }
}
