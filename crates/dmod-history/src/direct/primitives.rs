//! Built-in predicates that give at most one result from ground arguments.

use dmod_logic::{Atoms, Cell, Heap};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Primitive {
    Length,
    Concatenate,
    Argument,
    TimeStamp,
    TimeOfHistory,
    /// Takes the length of the history.
    Serial,
    KeyedInsert,
    KeyedSelect,
    IsAtom,
    IsNumber,
    IsInteger,
    IsList,
}

impl Primitive {
    /// The primitive for a predicate whose last argument is its result.
    pub fn function(name: &str, arity: usize) -> Option<Primitive> {
        Some(match (name, arity) {
            ("length", 2) => Primitive::Length,
            ("arg", 3) => Primitive::Argument,
            ("time_stamp", 2) => Primitive::TimeStamp,
            ("time_history", 2) => Primitive::TimeOfHistory,
            ("serial", 4) => Primitive::Serial,
            ("keyed_insert", 3) => Primitive::KeyedInsert,
            ("keyed_select", 3) => Primitive::KeyedSelect,
            _ => return None,
        })
    }

    pub fn type_test(name: &str) -> Option<Primitive> {
        Some(match name {
            "atom" => Primitive::IsAtom,
            "number" => Primitive::IsNumber,
            "integer" => Primitive::IsInteger,
            "is_list" => Primitive::IsList,
            _ => return None,
        })
    }

    /// The result, or `Some(None)` on failure. Gives up with `None`.
    #[inline(never)]
    pub fn apply(self, heap: &mut Heap, atoms: &Atoms, arguments: &[Cell]) -> Option<Option<Cell>> {
        Some(Some(match (self, arguments) {
            (Primitive::Length, &[list]) => Cell::count(length(heap, list)?),
            (Primitive::Concatenate, &[.., last]) if heap.is_list(last) => {
                heap.concatenate(arguments).ok()?
            }
            (Primitive::Argument, &[place, term]) => {
                *heap.args(term).get(usize::try_from(place.as_small_int()? - 1).ok()?)?
            }
            (Primitive::TimeStamp, &[event]) => *heap.args(event).last()?,
            (Primitive::TimeOfHistory, &[history]) => {
                let latest = heap.load_entry(heap.view_range(history)?.end - 1);
                *heap.args(latest).last()?
            }
            (Primitive::Serial, &[past, index, count]) => {
                heap.int(crate::builtins::serial_number(past.as_count(), index, count)?)
            }
            (Primitive::KeyedInsert, &[list, pair]) => heap.keyed_insert(list, pair, atoms)?,
            (Primitive::KeyedSelect, &[list, key]) if heap.is_list(list) => {
                return Some(heap.keyed_select(list, key, atoms));
            }
            (Primitive::IsAtom, &[term]) => return Some(term.as_atom().map(|_| term)),
            (Primitive::IsNumber, &[term]) => return Some(heap.as_number(term).map(|_| term)),
            (Primitive::IsInteger, &[term]) => return Some(heap.is_integer(term).then_some(term)),
            (Primitive::IsList, &[term]) => return Some(heap.is_list(term).then_some(term)),
            _ => return None,
        }))
    }
}

#[inline]
fn length(heap: &Heap, list: Cell) -> Option<usize> {
    heap.view_range(list)
        .map(|range| range.len())
        .or_else(|| Some(heap.skip_list(list)).filter(|found| found.1 == Cell::NIL).map(|found| found.0))
}
