//! Between syntax trees and cells.

use dmod_syntax::{Kind, Name, Term};
use hashbrown::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::walk::QUICK_STEPS;
use super::{Atoms, Cell, Functor, Heap, Node, Shape};
use crate::Error;

/// The heap variable that each name stands for.
pub type Variables = HashMap<Name, Cell>;

/// A term that shares subterms can be exponentially larger as a tree. Past this size the rest is elided.
const MAX_REPEATED_SUBTERMS: usize = 1 << 22;

impl Heap {
    /// Builds a term on the heap. Names not yet in `variables` get fresh variables.
    pub fn build(
        &mut self,
        term: &Term,
        atoms: &mut Atoms,
        variables: &mut Variables,
    ) -> Result<Cell, Error> {
        // Each argument starts as a fresh variable, and is overwritten when its turn comes.
        let root = self.new_var();
        let mut pending: SmallVec<[(&Term, usize); 8]> = smallvec![(term, root.index())];
        while let Some((term, at)) = pending.pop() {
            self.cells[at] = match &term.kind {
                Kind::Var(name) => *variables.entry(name.clone()).or_insert(self.cells[at]),
                Kind::Atom(name) => atoms.cell(name),
                Kind::Number(number) => self.number(number.clone()),
                Kind::Compound(name, arguments) => {
                    let compound = self.blank(atoms.intern(name), arguments.len())?;
                    let first = self.cells.len() - arguments.len();
                    pending
                        .extend(arguments.iter().enumerate().rev().map(|(index, arg)| (arg, first + index)));
                    compound
                }
            };
        }
        Ok(self.cells[root.index()])
    }

    /// A compound term with fresh variables as its arguments.
    pub(crate) fn blank(&mut self, name: super::Atom, arity: usize) -> Result<Cell, Error> {
        if arity > Functor::MAX_ARITY {
            return Err(Error::representation("max_arity"));
        }
        let functor = Functor::new(name, arity);
        let is_list = functor == Functor::LIST;
        let term = Cell::new(if is_list { super::Tag::List } else { super::Tag::Struct }, self.cells.len());
        if !is_list {
            self.cells.push(functor.cell());
        }
        for _ in 0..arity {
            self.new_var();
        }
        Ok(term)
    }
}

impl Node<'_> {
    /// The term as a tree. Where a cyclic term meets itself, `...` stands.
    pub fn to_term(self, atoms: &Atoms) -> Term {
        let mut budget = QUICK_STEPS;
        let quickly = Some(self.to_small_term(atoms, &mut budget)).filter(|_| budget > 0);
        let slowly = || self.unfold(atoms, false).or_else(|| self.unfold(atoms, true));
        quickly.or_else(slowly).unwrap_or_else(|| self.leaf(atoms))
    }

    /// By plain recursion. The result is cut short if the budget runs out.
    fn to_small_term(self, atoms: &Atoms, budget: &mut usize) -> Term {
        *budget = budget.saturating_sub(self.arity());
        match self.functor().filter(|functor| functor.arity() > 0 && *budget > 0) {
            Some(functor) => {
                let arguments = (0..functor.arity()).map(|at| self.arg(at).to_small_term(atoms, budget));
                Term::app(atoms.name(functor.name()).clone(), arguments)
            }
            None => self.leaf(atoms),
        }
    }

    fn leaf(self, atoms: &Atoms) -> Term {
        match self.shape() {
            Shape::Var(address) => Term::var(format!("_G{address}")),
            Shape::Number(number) => Term::number(number),
            Shape::Atom(atom) => Term::atom(atoms.name(atom).clone()),
            Shape::Compound(_) => Term::atom("..."),
        }
    }

    /// Without `careful`, gives up once it has seen more compound terms than there are cells.
    fn unfold(self, atoms: &Atoms, careful: bool) -> Option<Term> {
        let mut budget = self.space.cells.len() + if careful { MAX_REPEATED_SUBTERMS } else { 0 };
        let (mut pending, mut done, mut path) = (vec![(self, false)], Vec::new(), HashSet::new());
        while let Some((node, leaving)) = pending.pop() {
            let Shape::Compound(functor) = node.shape() else {
                done.push(node.leaf(atoms));
                continue;
            };
            if leaving {
                let term =
                    Term::app(atoms.name(functor.name()).clone(), done.drain(done.len() - functor.arity()..));
                done.push(term);
                path.remove(&node.identity());
            } else if budget == 0 && !careful {
                return None;
            } else if budget == 0 || (careful && !path.insert(node.identity())) {
                done.push(node.leaf(atoms));
            } else {
                let is_own =
                    std::ptr::eq(node.space.cells, self.space.cells) && !node.cell.is(super::Tag::Slice);
                budget -= usize::from(is_own);
                pending.push((node, true));
                pending.extend(node.args().rev().map(|arg| (arg, false)));
            }
        }
        done.pop()
    }
}
