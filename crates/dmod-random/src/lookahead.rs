//! Draws ahead for keys that count up, as `gap(N)` does.
//!
//! One draw is a long chain of steps, each of which waits for the one before, and the next event waits for them all. A
//! processor makes several independent draws in little more time than one.

use dmod_logic::Cell;

use crate::distribution::Continuous;
use crate::stream::Stream;

const BATCH: usize = 8;

/// Some draws in a row at one place in a rule.
#[derive(Default)]
pub struct Lookahead {
    /// All that the rest of their keys and their distribution depend on.
    given: [Cell; Lookahead::MAX_GIVEN],
    first: i64,
    known: usize,
    values: [f64; BATCH],
}

impl Lookahead {
    /// The most terms that may be given besides the count. They must be immediate.
    pub const MAX_GIVEN: usize = 4;

    /// How far a draw is from the first, if it differs only in its count.
    #[inline(always)]
    fn place(&self, given: &[Cell], count: i64) -> Option<usize> {
        let is_alike = given.iter().zip(&self.given).all(|(a, b)| a == b);
        usize::try_from(count - self.first).ok().filter(|_| is_alike)
    }

    /// The draw for the key that ends with a count, if it has been made already.
    #[inline(always)]
    pub fn recall(&self, given: &[Cell], count: i64) -> Option<f64> {
        self.values.get(self.place(given, count).filter(|&place| place < self.known)?).copied()
    }

    /// Makes that draw. `front` has absorbed all of the key but the count.
    #[inline(always)]
    pub fn draw(&mut self, law: Continuous, front: Stream, given: &[Cell], count: i64) -> f64 {
        let is_in_row = self.place(given, count) == Some(self.known);
        self.given = std::array::from_fn(|place| given.get(place).copied().unwrap_or_default());
        self.first = count;
        if is_in_row {
            self.fill(&law, &front);
        } else {
            self.known = 1;
            self.values[0] = law.draw(&mut front.with_word(count as u64));
        }
        self.values[0]
    }

    #[inline(never)]
    fn fill(&mut self, law: &Continuous, front: &Stream) {
        self.known = BATCH;
        for (count, value) in (self.first..).zip(&mut self.values) {
            *value = law.draw(&mut front.with_word(count as u64));
        }
    }
}
