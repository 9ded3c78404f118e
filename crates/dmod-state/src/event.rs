//! The parts of an event: a lasting structure whose last argument is its time stamp, as a number.

use std::cmp::Ordering;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use dmod_logic::{Cell, Heap};
use dmod_model::Quantity;
use dmod_syntax::Number;

#[inline]
pub fn stamp_of(event: Cell, heap: &Heap) -> Cell {
    heap.args(event).last().copied().unwrap_or(Cell::NIL)
}

#[inline]
pub fn time_of(event: Cell, heap: &Heap) -> Number {
    heap.as_number(stamp_of(event, heap)).unwrap_or(Number::Int(0))
}

/// The time of the event at a position.
pub fn time_at(position: usize, heap: &Heap) -> Quantity {
    Quantity::of(&time_of(heap.tape.get(position), heap))
}

/// Where the events of a range that are no later than `time` end.
pub fn end_of_time(heap: &Heap, mut range: Range<usize>, time: &Number) -> usize {
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        let is_within = time_of(heap.tape.get(middle), heap).compare(time).is_some_and(Ordering::is_le);
        range = if is_within { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

/// The arguments of an event before its time stamp.
#[inline]
pub fn own_arguments(event: Cell, heap: &Heap) -> &[Cell] {
    heap.args(event).split_last().map_or(&[], |split| split.1)
}

/// Whether an event is the same as one that lasts, given that their time stamps have the same value.
#[inline]
pub fn same_but_for_time(event: Cell, lasting: Cell, heap: &Heap) -> bool {
    let Some((functor, [arguments @ .., _])) = heap.parts(lasting) else { return false };
    let same = |(index, &other): (usize, &Cell)| heap.same(heap.deref(heap.argument(event, index)), other);
    heap.has_functor(event, functor) && arguments.iter().enumerate().all(same)
}

/// Tells apart the events of one instant.
pub fn identity(event: Cell, heap: &Heap) -> u64 {
    let node = heap.node(event);
    let mut hasher = DefaultHasher::new();
    node.functor().hash(&mut hasher);
    for argument in node.args().rev().skip(1) {
        hasher.write_u64(argument.hash());
    }
    hasher.finish()
}
