//! Arithmetic and draws on slots. Each gives up wherever the engine would raise an error or call a predicate.

use dmod_logic::{Atoms, Binary, Cell, Comparison, Heap, Unary};
use dmod_random::{Distribution, Shape, Stream};
use dmod_syntax::Number;
use smallvec::SmallVec;

use crate::code::Code;
use crate::instruction::{Draw, Law, WINDOW};

/// What it takes to evaluate a term.
#[derive(Clone, Copy)]
pub(super) struct Evaluator<'a> {
    pub atoms: &'a Atoms,
    pub code: &'a Code,
}

impl Evaluator<'_> {
    #[inline]
    fn number(self, heap: &Heap, term: Cell) -> Option<Number> {
        term.as_float()
            .map(Number::Float)
            .or_else(|| heap.as_number(term))
            .or_else(|| heap.evaluate_plainly(term, self.atoms, Some(self.code.dialect)))
    }

    #[inline(never)]
    pub fn unary(self, heap: &mut Heap, function: Unary, x: Cell) -> Option<Cell> {
        Some(heap.number(function.apply(&self.number(heap, x)?).ok()?))
    }

    /// One of the four basic operations. Most are on times, which are floats.
    #[inline(always)]
    pub fn basic(self, heap: &mut Heap, function: Binary, a: Cell, b: Cell) -> Option<Cell> {
        let result = match (a.as_float(), b.as_float()) {
            (Some(a), Some(b)) => function.on_floats(a, b).and_then(Cell::finite),
            _ => function.on_cells(a, b),
        };
        if result.is_some() { result } else { self.binary(heap, function, a, b) }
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

    #[inline(never)]
    pub fn sample(
        self,
        heap: &mut Heap,
        streams: &[Stream],
        Draw { law, start, key }: &Draw,
        slots: &[Cell; WINDOW],
    ) -> Option<Cell> {
        let key = key.iter().map(|part| part.map(|slot| slots[usize::from(slot)]));
        let mut stream = streams[*start].clone().with_parts(key, heap, self.atoms)?;
        match law {
            Law::Fixed(distribution) => distribution.draw_onto(heap, &mut stream),
            Law::Computed(shape, arguments) => {
                let mut arguments = arguments.iter().map(|&slot| slots[usize::from(slot)]);
                let plain = shape.draw_plainly(arguments.clone(), stream.clone());
                plain.or_else(|| self.draw(*shape, &mut arguments, heap, &mut stream))
            }
            Law::Given(slot) => {
                stream.draw_from(slots[usize::from(*slot)], heap, self.atoms, self.code.dialect)
            }
        }
    }

    #[inline(never)]
    fn draw(
        self,
        shape: Shape,
        arguments: &mut dyn Iterator<Item = Cell>,
        heap: &mut Heap,
        stream: &mut Stream,
    ) -> Option<Cell> {
        let numbers: SmallVec<[Number; 8]> =
            arguments.map(|argument| self.number(heap, argument)).collect::<Option<_>>()?;
        Distribution::new(shape, numbers[..].into()).ok()?.draw_onto(heap, stream)
    }
}
