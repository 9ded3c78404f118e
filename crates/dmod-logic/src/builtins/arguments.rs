//! Typed access to the arguments of a built-in, with the errors that ISO asks for.

use dmod_syntax::{Name, Number, Term};

use crate::{Atom, Cell, Error, Functor, Machine, Outcome, Variables};

impl Machine {
    /// A type error, or an instantiation error if the culprit is a variable.
    #[cold]
    pub fn type_error(&self, expected: &str, culprit: Cell) -> Error {
        self.unless_unbound(culprit, |culprit| Error::wrong_type(expected, culprit))
    }

    #[cold]
    pub(crate) fn domain_error(&self, domain: &str, culprit: Cell) -> Error {
        self.unless_unbound(culprit, |culprit| Error::domain(domain, culprit))
    }

    fn unless_unbound(&self, culprit: Cell, error: impl FnOnce(Term) -> Error) -> Error {
        if self.heap.deref(culprit).is_var() { Error::instantiation() } else { error(self.term(culprit)) }
    }

    /// Reads an argument that may be unbound.
    pub(crate) fn optional<T>(
        &self,
        cell: Cell,
        read: fn(&Self, Cell) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        if self.heap.deref(cell).is_var() { Ok(None) } else { read(self, cell).map(Some) }
    }

    pub(crate) fn atom_arg(&self, cell: Cell) -> Result<Atom, Error> {
        self.heap.deref(cell).as_atom().ok_or_else(|| self.type_error("atom", cell))
    }

    pub(crate) fn name_arg(&self, cell: Cell) -> Result<Name, Error> {
        Ok(self.atoms.name(self.atom_arg(cell)?).clone())
    }

    pub(crate) fn char_arg(&self, cell: Cell) -> Result<char, Error> {
        let mut characters = self.heap.deref(cell).as_atom().map_or("", |atom| self.atoms.name(atom)).chars();
        characters
            .next()
            .filter(|_| characters.next().is_none())
            .ok_or_else(|| self.type_error("character", cell))
    }

    pub(crate) fn code_arg(&self, cell: Cell) -> Result<char, Error> {
        let code = u32::try_from(self.int_arg(cell)?).ok();
        code.and_then(char::from_u32).ok_or_else(|| Error::representation("character_code"))
    }

    /// An integer. One beyond 64 bits counts as the nearest that fits.
    pub(crate) fn int_arg(&self, cell: Cell) -> Result<i64, Error> {
        match self.heap.as_number(cell) {
            Some(Number::Int(n)) => Ok(n),
            Some(big @ Number::Big(_)) => Ok(if big.is_negative() { i64::MIN } else { i64::MAX }),
            _ => Err(self.type_error("integer", cell)),
        }
    }

    pub(crate) fn count_arg(&self, cell: Cell) -> Result<usize, Error> {
        usize::try_from(self.int_arg(cell)?).map_err(|_| self.domain_error("not_less_than_zero", cell))
    }

    pub(crate) fn arity_arg(&self, cell: Cell) -> Result<usize, Error> {
        Some(self.count_arg(cell)?)
            .filter(|&n| n <= Functor::MAX_ARITY)
            .ok_or_else(|| Error::representation("max_arity"))
    }

    pub(crate) fn callable_arg(&self, cell: Cell) -> Result<Functor, Error> {
        self.heap.functor(cell).ok_or_else(|| self.type_error("callable", cell))
    }

    #[cold]
    pub fn list_error(&self, cell: Cell) -> Error {
        if self.heap.skip_list(cell).1.is_var() {
            Error::instantiation()
        } else {
            self.type_error("list", cell)
        }
    }

    pub fn list_arg(&mut self, cell: Cell) -> Result<Vec<Cell>, Error> {
        self.heap.elements(cell).ok_or_else(|| self.list_error(cell))
    }

    pub(crate) fn length(&self, list: Cell) -> Result<usize, Error> {
        let (count, end) = self.heap.skip_list(list);
        if end == Cell::NIL { Ok(count) } else { Err(self.list_error(list)) }
    }

    /// Checks that an output argument could become a list.
    pub(crate) fn partial_list_arg(&self, cell: Cell) -> Result<(), Error> {
        let end = self.heap.skip_list(cell).1;
        if end == Cell::NIL || end.is_var() { Ok(()) } else { Err(self.type_error("list", cell)) }
    }

    /// The text of an atom, a number, or a list of codes or characters.
    pub(crate) fn text_arg(&mut self, cell: Cell) -> Result<String, Error> {
        if !self.heap.is_list(cell) {
            return self.atomic_text(cell);
        }
        let items = self.list_arg(cell)?;
        items.into_iter().map(|item| self.code_arg(item).or_else(|_| self.char_arg(item))).collect()
    }

    pub(crate) fn atomic_text(&self, cell: Cell) -> Result<String, Error> {
        match (self.heap.as_number(cell), self.heap.deref(cell).as_atom()) {
            (Some(number), _) => Ok(number.to_string()),
            (_, Some(atom)) => Ok(self.atoms.name(atom).to_string()),
            _ => Err(self.type_error("atomic", cell)),
        }
    }

    /// Refuses what a rule may not do.
    pub(crate) fn effect(&self, what: &str) -> Result<(), Error> {
        if self.pure { Err(Error::system(&format!("a rule may not {what}"))) } else { Ok(()) }
    }

    #[inline]
    pub fn unify(&mut self, a: Cell, b: Cell) -> Outcome {
        Ok(self.heap.unify(a, b))
    }

    pub(crate) fn unify_atom(&mut self, cell: Cell, name: &str) -> Outcome {
        self.reserve(name.len())?;
        let atom = self.atoms.cell(name);
        self.unify(cell, atom)
    }

    #[inline]
    pub fn unify_number(&mut self, cell: Cell, number: Number) -> Outcome {
        let number = self.heap.number(number);
        self.unify(cell, number)
    }

    pub fn unify_list(&mut self, cell: Cell, items: &[Cell]) -> Outcome {
        self.reserve(2 * size_of_val(items))?;
        let list = self.heap.list(items);
        self.unify(cell, list)
    }

    pub fn unify_term(&mut self, cell: Cell, term: &Term) -> Outcome {
        let term = self.heap.build(term, &mut self.atoms, &mut Variables::new())?;
        self.unify(cell, term)
    }
}
