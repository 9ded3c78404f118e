//! Where the draws of one run come from, and how they are made without the engine.

use dmod_logic::{Atoms, Cell, Dialect, Heap};
use dmod_syntax::Number;

use crate::distribution::{Distribution, Shape};
use crate::recipe::{self, Sampler};
use crate::script::Script;
use crate::stream::{self, Stream};
use crate::truncated::Bounds;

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
        self,
        distribution: Cell,
        heap: &mut Heap,
        atoms: &Atoms,
        dialect: Dialect,
    ) -> Option<Cell> {
        recipe::sample(&mut Plain { heap, atoms, dialect, stream: self }, distribution).ok()
    }
}

struct Plain<'a> {
    heap: &'a mut Heap,
    atoms: &'a Atoms,
    dialect: Dialect,
    stream: Stream,
}

impl Sampler for Plain<'_> {
    type Stop = ();

    fn heap(&mut self) -> &mut Heap {
        self.heap
    }

    fn shape(&mut self, term: Cell) -> Result<Shape, ()> {
        let functor = self.heap.functor_of_structure(term).ok_or(())?;
        Shape::named(self.atoms.name(functor.name()), functor.arity()).ok_or(())
    }

    fn evaluate(&mut self, term: Cell) -> Result<Number, ()> {
        self.heap.evaluate_plainly(term, self.atoms, Some(self.dialect)).ok_or(())
    }

    fn elements(&mut self, list: Cell) -> Result<Vec<Cell>, ()> {
        self.heap.elements(list).ok_or(())
    }

    fn impossible(&mut self, _: Cell, _: &[Number], _: &str) {}

    fn draw(&mut self, distribution: &Distribution<'_>, bounds: Option<&Bounds>) -> Result<Number, ()> {
        match bounds {
            Some(bounds) => bounds.draw(distribution, &mut self.stream).ok_or(()),
            None => distribution.draw(&mut self.stream).ok_or(()),
        }
    }
}
