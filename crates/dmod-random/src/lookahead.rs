//! Draws ahead for keys that count up, as `gap(N)` does.
//!
//! One draw is a long chain of steps, each of which waits for the one before, and the next event waits for them all. A
//! processor makes several independent draws in little more time than one.

use crate::distribution::Continuous;
use crate::stream::Stream;

const BATCH: usize = 8;

/// Some draws in a row.
#[derive(Default)]
pub struct Lookahead {
    /// It has absorbed all of their keys but the count.
    front: Stream,
    law: Option<Continuous>,
    first: i64,
    known: usize,
    values: [f64; BATCH],
}

impl Lookahead {
    /// The draw for the key that ends with a count.
    #[inline(always)]
    pub fn draw(&mut self, law: Continuous, front: Stream, count: i64) -> f64 {
        let place = count.wrapping_sub(self.first) as u64;
        let is_in_row = self.front == front && place <= self.known as u64 && self.law == Some(law);
        if is_in_row && place < self.known as u64 {
            return self.values[place as usize];
        }
        (self.front, self.law, self.first) = (front, Some(law), count);
        if is_in_row {
            self.fill(&law);
        } else {
            self.known = 1;
            self.values[0] = law.draw(&mut self.front.with_word(count as u64));
        }
        self.values[0]
    }

    #[inline(never)]
    fn fill(&mut self, law: &Continuous) {
        self.known = BATCH;
        for (count, value) in (self.first..).zip(&mut self.values) {
            *value = law.draw(&mut self.front.with_word(count as u64));
        }
    }
}
