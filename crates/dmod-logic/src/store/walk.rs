//! Questions about all of a term, which end even if it is cyclic.

use std::ops::ControlFlow;

use hashbrown::{HashMap, HashSet};
use smallvec::{SmallVec, smallvec};

use super::{Cell, Heap, Node, Packed};

/// A term with no more compound subterms than this is walked by plain recursion, which is quicker.
pub(super) const QUICK_STEPS: usize = 64;

impl Packed<'_> {
    fn is_ground_quickly(self, term: Cell, budget: &mut usize) -> Option<bool> {
        *budget = budget.checked_sub(1)?;
        if term.is_var() {
            let bound = self.cells[term.index()];
            return if bound == term { Some(false) } else { self.is_ground_quickly(bound, budget) };
        }
        for &argument in self.args(term) {
            if argument.is_pointer() && !self.is_ground_quickly(argument, budget)? {
                return Some(false);
            }
        }
        Some(true)
    }

    /// Visits each variable of `term`, left to right, some perhaps more than once.
    fn each_variable(self, term: Cell, mut visit: impl FnMut(Cell) -> ControlFlow<()>) -> ControlFlow<()> {
        let mut pending: SmallVec<[Cell; 16]> = smallvec![term];
        let (mut budget, mut seen) = (self.cells.len(), HashSet::new());
        while let Some(mut cell) = pending.pop() {
            while cell.is_var() && self.cells[cell.index()] != cell {
                cell = self.cells[cell.index()];
            }
            if cell.is_var() {
                visit(cell)?;
            } else if cell.is_compound() && (budget > 0 || seen.insert(cell)) {
                budget = budget.saturating_sub(1);
                pending.extend(self.args(cell).iter().rev().filter(|arg| arg.is_pointer()).copied());
            }
        }
        ControlFlow::Continue(())
    }
}

impl Node<'_> {
    #[inline]
    pub fn is_ground(self) -> bool {
        let mut budget = QUICK_STEPS;
        !self.cell.is_pointer()
            || self.space.is_ground_quickly(self.cell, &mut budget).unwrap_or_else(|| {
                self.space.each_variable(self.cell, |_| ControlFlow::Break(())).is_continue()
            })
    }

    pub(crate) fn is_cyclic(self) -> bool {
        // A term with no more subterms than there are cells is a plain tree, which is quick to tell.
        let (mut pending, mut budget) = (vec![self], self.space.cells.len());
        while let Some(node) = pending.pop().filter(|_| budget > 0) {
            budget -= 1;
            pending.extend(
                self.space
                    .args(node.cell)
                    .iter()
                    .zip(0..)
                    .map(|(_, at)| node.arg(at))
                    .filter(|arg| arg.cell.is_compound()),
            );
        }
        budget == 0 && self.meets_itself()
    }

    fn meets_itself(self) -> bool {
        // A depth-first search that meets a term that it has entered and not left.
        let mut left = HashMap::new();
        let mut pending = vec![(self, false)];
        while let Some((node, leaving)) = pending.pop() {
            if leaving {
                left.insert(node.cell, true);
            } else if left.get(&node.cell) == Some(&false) {
                return true;
            } else if !self.space.args(node.cell).is_empty() && !left.contains_key(&node.cell) {
                left.insert(node.cell, false);
                pending.push((node, true));
                pending.extend(node.args().map(|arg| (arg, false)));
            }
        }
        false
    }
}

impl Heap {
    #[inline(never)]
    pub fn is_ground(&self, term: Cell) -> bool {
        self.node(term).is_ground()
    }

    /// The key under which a ground term is indexed. A large one has none, so that a call stays O(1).
    #[inline(never)]
    pub(crate) fn index_key(&self, term: Cell) -> Option<Cell> {
        const MAX_SUBTERMS: usize = 32;
        let node = self.node(term);
        let mut subterms = node.subterms().enumerate();
        subterms
            .all(|(count, inner)| count < MAX_SUBTERMS && !inner.cell.is_var())
            .then(|| Cell::of_hash(node.hash()))
    }

    /// The distinct variables of a term, in order of first appearance.
    pub fn variables(&self, term: Cell) -> Vec<Cell> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        let _ = self.space().each_variable(term, |var| {
            if seen.insert(var) {
                found.push(var);
            }
            ControlFlow::Continue(())
        });
        found
    }
}
