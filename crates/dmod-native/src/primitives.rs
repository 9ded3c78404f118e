//! Built-in predicates that give at most one result from ground arguments.

use dmod_history::serial_number;
use dmod_logic::{Atoms, Cell, Heap};
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Primitive {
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
    pub fn apply(
        self,
        heap: &mut Heap,
        atoms: &Atoms,
        mut arguments: impl ExactSizeIterator<Item = Cell>,
    ) -> Option<Option<Cell>> {
        let first = arguments.next()?;
        Some(Some(match self {
            Primitive::Concatenate if arguments.len() == 1 => heap.join_lists(first, arguments.next()?)?,
            Primitive::Concatenate => {
                let parts: SmallVec<[Cell; 4]> = std::iter::once(first).chain(arguments).collect();
                heap.is_list(*parts.last()?).then(|| heap.concatenate(&parts).ok())??
            }
            Primitive::Argument => {
                *heap.args(arguments.next()?).get(usize::try_from(first.as_small_int()? - 1).ok()?)?
            }
            Primitive::TimeStamp => *heap.args(first).last()?,
            Primitive::TimeOfHistory => {
                let latest = heap.load_entry(heap.view_range(first)?.end - 1);
                *heap.args(latest).last()?
            }
            Primitive::Serial => {
                heap.int(serial_number(first.as_count(), arguments.next()?, arguments.next()?)?)
            }
            Primitive::KeyedInsert => heap.keyed_insert(first, arguments.next()?, atoms)?,
            Primitive::KeyedSelect if heap.is_list(first) => {
                return Some(heap.keyed_select(first, arguments.next()?, atoms));
            }
            Primitive::KeyedSelect => return None,
            Primitive::IsAtom => return Some(first.as_atom().map(|_| first)),
            Primitive::IsNumber => return Some(heap.as_number(first).map(|_| first)),
            Primitive::IsInteger => return Some(heap.is_integer(first).then_some(first)),
            Primitive::IsList => return Some(heap.is_list(first).then_some(first)),
        }))
    }
}
