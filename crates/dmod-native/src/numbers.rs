//! Arithmetic and draws. Each gives up wherever the engine would raise an error or call a predicate.

use dmod_logic::{Atoms, Binary, Cell, Comparison, Heap, Unary};
use dmod_random::{Distribution, Lookahead, Shape, Stream};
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

/// The integer that a key ends with, which may count up, and the other operands.
#[inline(always)]
fn count_among<'a>(operands: &'a [Cell], draw: &Draw) -> Option<(i64, &'a [Cell])> {
    let (last, given) = operands.split_last().filter(|_| draw.may_count)?;
    Some((last.as_small_int()?, given))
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

    /// The stream has absorbed the constant start of the key.
    #[inline(always)]
    pub fn sample(
        self,
        heap: &mut Heap,
        site: &mut (Stream, Lookahead),
        draw: &Draw,
        operands: &[Cell],
    ) -> Option<Cell> {
        match count_among(operands, draw).and_then(|(count, given)| site.1.recall(given, count)) {
            Some(value) => Cell::finite(value),
            None => self.sample_anew(heap, site, draw, operands),
        }
    }

    #[inline(never)]
    fn sample_anew(
        self,
        heap: &mut Heap,
        (start, ahead): &mut (Stream, Lookahead),
        draw @ Draw { law, key, .. }: &Draw,
        operands: &[Cell],
    ) -> Option<Cell> {
        let (arguments, terms) = operands.split_at(law.slots().len());
        let mut terms = terms.iter();
        let mut next = |_| terms.next().copied().unwrap_or_default();
        let continuous = match law {
            Law::Fixed(distribution) => distribution.as_continuous(),
            Law::Computed(shape, _) => shape.continuous(arguments),
            Law::Given(_) => None,
        };
        let counted =
            count_among(operands, draw).filter(|(_, given)| given.iter().all(|term| term.is_immediate()));
        let counted = counted.zip(continuous);
        let parts = key[..key.len() - usize::from(counted.is_some())].iter().map(|part| part.map(&mut next));
        let mut stream = start.clone().with_parts(parts, heap, self.atoms)?;
        if let Some(((count, given), law)) = counted {
            return Cell::finite(ahead.draw(law, stream, given, count));
        }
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
