//! From the term for a distribution to a draw, for the engine and the fast path alike.

use dmod_logic::{Atom, Cell, Heap};
use dmod_syntax::Number;
use smallvec::SmallVec;

use crate::distribution::{Distribution, Shape};
use crate::truncated::{Bounds, is_at_most};

/// A cyclic term has no end of them.
const MAX_TRUNCATIONS: usize = 100;
pub(crate) const NOTHING_LEFT: &str = "its bounds leave no value, or too little probability to draw one";

/// What it takes to read a distribution and to draw from it.
pub(crate) trait Sampler {
    type Stop;

    fn heap(&mut self) -> &mut Heap;
    fn shape(&mut self, term: Cell) -> Result<Shape, Self::Stop>;
    fn evaluate(&mut self, term: Cell) -> Result<Number, Self::Stop>;
    fn elements(&mut self, list: Cell) -> Result<Vec<Cell>, Self::Stop>;
    /// `numbers` are its arguments, as far as those have been evaluated.
    fn impossible(&mut self, term: Cell, numbers: &[Number], requirement: &str) -> Self::Stop;
    fn draw(
        &mut self,
        distribution: &Distribution<'_>,
        bounds: Option<&Bounds>,
    ) -> Result<Number, Self::Stop>;
}

pub(crate) fn sample<S: Sampler>(sampler: &mut S, whole: Cell) -> Result<Cell, S::Stop> {
    let (term, shape, bounds) = without_bounds(sampler, whole)?;
    if matches!(shape, Shape::Empirical | Shape::Discrete) {
        let listed = Listed { whole, term, bounds };
        return if shape == Shape::Empirical { listed.empirical(sampler) } else { listed.discrete(sampler) };
    }
    let mut numbers = SmallVec::<[Number; 3]>::new();
    for expression in SmallVec::<[Cell; 3]>::from(sampler.heap().args(term)) {
        numbers.push(sampler.evaluate(expression)?);
    }
    let distribution = Distribution::new(shape, numbers[..].into())
        .map_err(|requirement| sampler.impossible(term, &numbers, requirement))?;
    let drawn = match (&bounds, shape, &numbers[..]) {
        (Some(bounds), Shape::Integer, &[Number::Int(low), Number::Int(high)]) => {
            let range = bounds.clip(low, high).ok_or_else(|| sampler.impossible(whole, &[], NOTHING_LEFT))?;
            integer(sampler, whole, range, NOTHING_LEFT)?
        }
        _ => sampler.draw(&distribution, bounds.as_ref())?,
    };
    Ok(sampler.heap().number(drawn))
}

/// What lies within any `truncated/3`, its shape, and the bounds.
fn without_bounds<S: Sampler>(
    sampler: &mut S,
    whole: Cell,
) -> Result<(Cell, Shape, Option<Bounds>), S::Stop> {
    let (mut term, mut bounds) = (whole, None::<Bounds>);
    for _ in 0..MAX_TRUNCATIONS {
        let shape = sampler.shape(term)?;
        let (Shape::Truncated, &[inner, low, high]) = (shape, sampler.heap().args(term)) else {
            return Ok((term, shape, bounds));
        };
        let own = Bounds { low: sampler.evaluate(low)?, high: sampler.evaluate(high)? };
        if !is_at_most(&own.low, &own.high) {
            return Err(sampler.impossible(term, &[], "the low end must not be above the high end"));
        }
        bounds = Some(match bounds {
            Some(outer) => outer.within(own),
            None => own,
        });
        term = sampler.heap().deref(inner);
    }
    Err(sampler.impossible(whole, &[], "it is truncated too often"))
}

/// `requirement` is for a range that is empty.
fn integer<S: Sampler>(
    sampler: &mut S,
    term: Cell,
    range: [i64; 2],
    requirement: &str,
) -> Result<Number, S::Stop> {
    let range = range.map(Number::Int);
    let distribution = Distribution::new(Shape::Integer, range[..].into());
    let distribution = distribution.map_err(|_| sampler.impossible(term, &[], requirement))?;
    sampler.draw(&distribution, None)
}

/// A distribution over the values in a list.
struct Listed {
    whole: Cell,
    term: Cell,
    bounds: Option<Bounds>,
}

impl Listed {
    fn allows<S: Sampler>(&self, value: Cell, sampler: &mut S) -> Result<bool, S::Stop> {
        let Some(bounds) = &self.bounds else { return Ok(true) };
        let heap = sampler.heap();
        match heap.as_number(heap.deref(value)) {
            Some(number) => Ok(bounds.contain(&number)),
            None => Err(sampler.impossible(self.whole, &[], "only numbers can be truncated")),
        }
    }

    fn empirical<S: Sampler>(&self, sampler: &mut S) -> Result<Cell, S::Stop> {
        const EMPTY: &str = "it needs a list that is not empty";
        let list = sampler.heap().args(self.term)[0];
        let (length @ 1.., Cell::NIL) = sampler.heap().skip_list(list) else {
            return Err(sampler.impossible(self.term, &[], EMPTY));
        };
        if self.bounds.is_none() {
            let index = integer(sampler, self.term, [0, length as i64 - 1], EMPTY)?.to_f64() as usize;
            return sampler
                .heap()
                .element(list, index)
                .ok_or_else(|| sampler.impossible(self.term, &[], EMPTY));
        }
        let mut values = Vec::new();
        for value in sampler.elements(list)? {
            if self.allows(value, sampler)? {
                values.push(value);
            }
        }
        Ok(values
            [integer(sampler, self.whole, [0, values.len() as i64 - 1], NOTHING_LEFT)?.to_f64() as usize])
    }

    fn discrete<S: Sampler>(&self, sampler: &mut S) -> Result<Cell, S::Stop> {
        const UNPAIRED: &str = "write each item as `Value:Weight`, with parentheses around arithmetic";
        let list = sampler.heap().args(self.term)[0];
        let items = sampler.elements(list)?;
        let pairs: Option<SmallVec<[[Cell; 2]; 8]>> =
            items.into_iter().map(|item| sampler.heap().args_of(item, Atom::COLON)).collect();
        let pairs = pairs.ok_or_else(|| sampler.impossible(self.term, &[], UNPAIRED))?;
        let mut weights = SmallVec::<[Number; 8]>::new();
        for &[_, weight] in &pairs {
            weights.push(sampler.evaluate(weight)?);
        }
        if self.bounds.is_some() {
            Distribution::new(Shape::Discrete, weights[..].into())
                .map_err(|requirement| sampler.impossible(self.term, &[], requirement))?;
            for (&[value, _], weight) in pairs.iter().zip(&mut weights) {
                if !self.allows(value, sampler)? {
                    *weight = Number::Int(0);
                }
            }
        }
        let distribution = Distribution::new(Shape::Discrete, weights[..].into()).map_err(|requirement| {
            sampler.impossible(
                self.whole,
                &[],
                if self.bounds.is_some() { NOTHING_LEFT } else { requirement },
            )
        })?;
        Ok(pairs[sampler.draw(&distribution, None)?.to_f64() as usize][0])
    }
}
