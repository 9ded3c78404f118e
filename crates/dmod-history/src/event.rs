//! The parts of an event as the tape holds it.

use std::cmp::Ordering;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use dmod_logic::{Cell, Packed, Tape};
use dmod_syntax::Number;

#[inline]
pub(crate) fn stamp_of(event: Packed<'_>) -> Cell {
    event.structure().1.last().copied().unwrap_or(Cell::NIL)
}

/// The time stamp of an event that has occurred or is a candidate.
#[inline]
pub(crate) fn time_of(event: Packed<'_>) -> Number {
    event.number(stamp_of(event)).unwrap_or(Number::Int(0))
}

/// Where the events of a range that are no later than `time` end.
pub(crate) fn end_of_time(tape: &Tape, mut range: Range<usize>, time: &Number) -> usize {
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        let is_within = time_of(tape.get(middle)).compare(time).is_some_and(Ordering::is_le);
        range = if is_within { middle + 1..range.end } else { range.start..middle };
    }
    range.start
}

/// The arguments of an event before its time stamp.
#[inline]
pub(crate) fn own_arguments(event: Packed<'_>) -> &[Cell] {
    event.args(event.root()).split_last().map_or(&[], |split| split.1)
}

/// Whether two events are the same, given that their time stamps have the same value.
#[inline]
pub(crate) fn same_but_for_time(a: Packed<'_>, b: Packed<'_>, tape: &Tape) -> bool {
    let same = |(index, (x, y)): (usize, (&Cell, &Cell))| {
        if x.is_immediate() { x == y } else { a.node(tape).arg(index).equals(b.node(tape).arg(index)) }
    };
    a.functor(a.root()) == b.functor(b.root())
        && own_arguments(a).iter().zip(own_arguments(b)).enumerate().all(same)
}

/// Tells apart the events of one instant.
pub(crate) fn identity(event: Packed<'_>, tape: &Tape) -> u64 {
    let node = event.node(tape);
    let mut hasher = DefaultHasher::new();
    node.functor().hash(&mut hasher);
    for argument in node.args().rev().skip(1) {
        hasher.write_u64(argument.hash());
    }
    hasher.finish()
}
