//! Where the draws of one run come from, and how they are made without the engine.

use dmod_logic::{Atom, Atoms, Cell, Dialect, Heap};
use dmod_syntax::Number;
use smallvec::SmallVec;

use crate::distribution::{Distribution, Shape};
use crate::script::Script;
use crate::stream::{self, Stream};

#[derive(Default)]
pub struct Draws {
    pub(crate) seed: u64,
    /// If present, it decides every draw.
    pub script: Option<Box<Script>>,
}

impl Draws {
    pub fn new(seed: u64, replication: u64) -> Draws {
        Draws { seed: stream::start(seed, replication), script: None }
    }

    /// The stream that has absorbed the first words of a key.
    pub fn stream(&self, words: &[u64]) -> Stream {
        Stream::for_words(self.seed, words)
    }
}

impl Stream {
    /// What `sample/3` draws from a lasting term. Nothing if that would raise an error or call a predicate.
    #[inline(never)]
    pub fn draw_from(
        mut self,
        distribution: Cell,
        heap: &mut Heap,
        atoms: &Atoms,
        dialect: Dialect,
    ) -> Option<Cell> {
        let (functor, arguments) = heap.parts(distribution)?;
        let shape = Shape::named(atoms.name(functor.name()), functor.arity())?;
        let list = arguments[0];
        let evaluate = |heap: &Heap, term: Cell| heap.evaluate_plainly(term, atoms, Some(dialect));
        let mut values = SmallVec::<[Cell; 8]>::new();
        let mut numbers = SmallVec::<[Number; 8]>::new();
        match shape {
            Shape::Empirical => numbers.extend([Number::Int(0), Number::Int(heap.length(list)? as i64 - 1)]),
            Shape::Discrete => {
                for item in heap.elements(list)? {
                    let [value, weight] = heap.args_of(item, Atom::COLON)?;
                    values.push(value);
                    numbers.push(evaluate(heap, weight)?);
                }
            }
            _ => {
                numbers = arguments.iter().map(|&argument| evaluate(heap, argument)).collect::<Option<_>>()?
            }
        }
        let law = if shape == Shape::Empirical { Shape::Integer } else { shape };
        let drawn = Distribution::new(law, numbers[..].into()).ok()?.draw(&mut self)?;
        match shape {
            Shape::Empirical => heap.element(list, drawn.to_f64() as usize),
            Shape::Discrete => values.get(drawn.to_f64() as usize).copied(),
            _ => Some(heap.number(drawn)),
        }
    }
}
