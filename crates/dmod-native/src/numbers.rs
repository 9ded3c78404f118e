//! Arithmetic and draws. Each gives up wherever the engine would raise an error or call a predicate.

use dmod_logic::{Atoms, Binary, Cell, Comparison, Heap, Unary};
use dmod_random::{Distribution, Shape, Stream};
use dmod_syntax::Number;
use smallvec::SmallVec;

use crate::code::Code;
use crate::instruction::{Draw, Law};

/// What it takes to evaluate a term.
#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub atoms: &'a Atoms,
    pub code: &'a Code,
}

impl Evaluator<'_> {
    fn number(self, heap: &Heap, term: Cell) -> Option<Number> {
        heap.as_number(term).or_else(|| heap.evaluate_plainly(term, self.atoms, Some(self.code.dialect)))
    }

    #[inline(never)]
    pub fn unary(self, heap: &mut Heap, function: Unary, x: Cell) -> Option<Cell> {
        Some(heap.number(function.apply(&self.number(heap, x)?).ok()?))
    }

    #[inline(never)]
    pub fn binary(self, heap: &mut Heap, function: Binary, a: Cell, b: Cell) -> Option<Cell> {
        function.on_cells(a, b).or_else(|| {
            Some(heap.number(function.apply(&self.number(heap, a)?, &self.number(heap, b)?).ok()?))
        })
    }

    #[inline(never)]
    pub fn compare(self, heap: &Heap, comparison: Comparison, a: Cell, b: Cell) -> Option<bool> {
        Some(comparison.holds(self.number(heap, a)?.compare(&self.number(heap, b)?)))
    }

    /// `start` has absorbed the constant start of the key.
    #[inline(always)]
    pub fn sample(
        self,
        heap: &mut Heap,
        start: Stream,
        Draw { law, key, .. }: &Draw,
        operands: &[Cell],
    ) -> Option<Cell> {
        let mut operands = operands.iter();
        let key = key.iter().map(|part| part.map(|_| operands.next().copied().unwrap_or_default()));
        let mut stream = start.with_parts(key, heap, self.atoms)?;
        match (law, operands.as_slice()) {
            (Law::Fixed(distribution), _) => distribution.draw_onto(heap, &mut stream),
            (&Law::Computed(shape, _), arguments) => shape
                .draw_plainly(arguments, stream.clone())
                .or_else(|| self.draw(shape, arguments, heap, stream)),
            (Law::Given(_), given) => stream.draw_from(*given.first()?, heap, self.atoms, self.code.dialect),
        }
    }

    #[inline(never)]
    fn draw(self, shape: Shape, arguments: &[Cell], heap: &mut Heap, mut stream: Stream) -> Option<Cell> {
        let numbers: SmallVec<[Number; 8]> =
            arguments.iter().map(|&argument| self.number(heap, argument)).collect::<Option<_>>()?;
        Distribution::new(shape, numbers[..].into()).ok()?.draw_onto(heap, &mut stream)
    }
}
