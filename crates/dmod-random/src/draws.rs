//! Where the draws of one run come from.

use dmod_logic::{Atoms, Cell, Heap};
use dmod_syntax::Number;

use crate::distribution::{Distribution, Shape};
use crate::script::Script;
use crate::stream::{self, KeyPart, Stream};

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

    /// Samples a distribution whose arguments are numbers. Nothing if `sample/3` would raise an error.
    #[inline(always)]
    pub fn sample(
        &self,
        shape: Shape,
        arguments: &[Number],
        key: impl Iterator<Item = KeyPart<Cell>>,
        heap: &Heap,
        atoms: &Atoms,
    ) -> Option<Number> {
        let mut stream = Stream::for_parts(self.seed, heap, key, atoms)?;
        Distribution::new(shape, arguments).ok()?.draw(&mut stream)
    }
}
