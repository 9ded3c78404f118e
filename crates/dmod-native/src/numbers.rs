//! Arithmetic and draws. Each gives up wherever the engine would raise an error or call a predicate.

use dmod_logic::{Atoms, Binary, Cell, Comparison, Heap, Unary};
use dmod_random::{Distribution, KeyPart, Lookahead, Shape, Stream};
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
        (start, ahead): &mut (Stream, Lookahead),
        Draw { law, key, .. }: &Draw,
        operands: &[Cell],
    ) -> Option<Cell> {
        // The last part of the key is kept apart, as it may be a number that counts up.
        let mut operands = operands.iter();
        let mut next = |_| operands.next().copied().unwrap_or_default();
        let (last, front) = key.split_last().map_or((None, &[][..]), |(last, front)| (Some(last), front));
        let front =
            start.clone().with_parts(front.iter().map(|part| part.map(&mut next)), heap, self.atoms)?;
        let last = last.map(|part| part.map(&mut next));
        let arguments = operands.as_slice();
        let continuous = match law {
            Law::Fixed(distribution) => distribution.as_continuous(),
            Law::Computed(shape, _) => shape.continuous(arguments),
            Law::Given(_) => None,
        };
        if let (Some(law), Some(KeyPart::Term(last))) = (continuous, last)
            && let Some(count) = last.as_small_int()
        {
            return Cell::finite(ahead.draw(law, front, count));
        }
        let mut stream = front.with_parts(last.into_iter(), heap, self.atoms)?;
        match (continuous, law) {
            (Some(law), _) => Cell::finite(law.draw(&mut stream)),
            (_, Law::Fixed(distribution)) => distribution.draw_onto(heap, &mut stream),
            (_, &Law::Computed(shape, _)) => self.draw(shape, arguments, heap, stream),
            (_, Law::Given(_)) => stream.draw_from(*arguments.first()?, heap, self.atoms, self.code.dialect),
        }
    }

    #[inline(never)]
    fn draw(self, shape: Shape, arguments: &[Cell], heap: &mut Heap, mut stream: Stream) -> Option<Cell> {
        let numbers: SmallVec<[Number; 8]> =
            arguments.iter().map(|&argument| self.number(heap, argument)).collect::<Option<_>>()?;
        Distribution::new(shape, numbers[..].into()).ok()?.draw_onto(heap, &mut stream)
    }
}
