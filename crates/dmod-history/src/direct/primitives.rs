//! Built-in predicates that give at most one result from ground arguments.

use dmod_logic::{Cell, Heap, Machine};

#[derive(Clone, Copy)]
pub(super) enum Primitive {
    Length,
    Concatenate,
    Argument,
    TimeStamp,
    TimeOfHistory,
    Serial,
    KeyedInsert,
    KeyedSelect,
    /// Succeeds if the term has the type. The result is of no use.
    Is(fn(&Heap, Cell) -> bool),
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
        Some(Primitive::Is(match name {
            "var" => |_, _| false,
            "nonvar" | "ground" => |_, _| true,
            "atom" => |_, term| term.as_atom().is_some(),
            "number" => |heap, term| heap.as_number(term).is_some(),
            "integer" => Heap::is_integer,
            "is_list" => Heap::is_list,
            _ => return None,
        }))
    }

    /// The result, or `Some(None)` on failure. Gives up with `None`.
    #[inline(always)]
    pub fn apply(self, machine: &mut Machine, arguments: &[Cell]) -> Option<Option<Cell>> {
        let Machine { heap, atoms, .. } = machine;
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
                heap.int(crate::builtins::serial_number(length(heap, past)?, index, count)?)
            }
            (Primitive::KeyedInsert, &[list, pair]) => heap.keyed_insert(list, pair, atoms)?,
            (Primitive::KeyedSelect, &[list, key]) if heap.is_list(list) => {
                return Some(heap.keyed_select(list, key, atoms));
            }
            (Primitive::Is(test), &[term]) => return Some(test(heap, term).then_some(term)),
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
