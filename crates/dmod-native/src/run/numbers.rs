//! Arithmetic and draws on slots. Each gives up wherever the engine would raise an error or call a predicate.

use dmod_logic::{Atoms, Binary, Cell, Comparison, Dialect, Heap, Unary};
use dmod_random::{Distribution, Draws};
use dmod_syntax::Number;
use smallvec::SmallVec;

use crate::instruction::{Draw, Law, SLOTS};

/// What it takes to evaluate a term.
#[derive(Clone, Copy)]
pub(super) struct Evaluator<'a> {
    pub atoms: &'a Atoms,
    pub dialect: Dialect,
}

impl Evaluator<'_> {
    #[inline]
    fn number(&self, heap: &Heap, term: Cell) -> Option<Number> {
        heap.as_number(term).or_else(|| heap.evaluate_plainly(term, self.atoms, Some(self.dialect)))
    }

    #[inline(never)]
    pub fn unary(&self, heap: &mut Heap, function: Unary, x: Cell) -> Option<Cell> {
        Some(heap.number(function.apply(&self.number(heap, x)?).ok()?))
    }

    #[inline(always)]
    pub fn binary(&self, heap: &mut Heap, function: Binary, a: Cell, b: Cell) -> Option<Cell> {
        function.on_cells(a, b).or_else(|| self.any_binary(heap, function, a, b))
    }

    #[inline(never)]
    fn any_binary(&self, heap: &mut Heap, function: Binary, a: Cell, b: Cell) -> Option<Cell> {
        Some(heap.number(function.apply(&self.number(heap, a)?, &self.number(heap, b)?).ok()?))
    }

    #[inline(always)]
    pub fn compare(&self, heap: &Heap, comparison: Comparison, a: Cell, b: Cell) -> Option<bool> {
        match (a.as_exact_f64(), b.as_exact_f64()) {
            (Some(a), Some(b)) => Some(comparison.holds(a.partial_cmp(&b))),
            _ => self.compare_any(heap, comparison, a, b),
        }
    }

    #[inline(never)]
    fn compare_any(&self, heap: &Heap, comparison: Comparison, a: Cell, b: Cell) -> Option<bool> {
        Some(comparison.holds(self.number(heap, a)?.compare(&self.number(heap, b)?)))
    }

    #[inline(never)]
    pub fn sample(
        &self,
        heap: &mut Heap,
        draws: &Draws,
        Draw { law, key }: &Draw,
        slots: &[Cell; SLOTS],
    ) -> Option<Cell> {
        let key = key.iter().map(|part| part.map(|slot| slots[usize::from(slot)]));
        let mut stream = draws.stream(key, heap, self.atoms)?;
        let drawn = match law {
            Law::Fixed(distribution) => distribution.draw(&mut stream)?,
            Law::Computed(shape, arguments) => {
                let mut numbers = SmallVec::<[Number; 3]>::new();
                for &slot in arguments {
                    numbers.push(self.number(heap, slots[usize::from(slot)])?);
                }
                Distribution::new(*shape, numbers[..].into()).ok()?.draw(&mut stream)?
            }
            Law::Given(slot) => {
                return stream.draw_from(slots[usize::from(*slot)], heap, self.atoms, self.dialect);
            }
        };
        Some(heap.number(drawn))
    }
}
