//! Built-in predicates that give at most one result from ground arguments.

use dmod_logic::{Atoms, Cell, Heap};
use dmod_random::is_distribution;
use dmod_state::serial_number;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primitive {
    Argument,
    Name,
    Arity,
    TimeStamp,
    /// Takes the length of the history.
    Serial,
    /// Takes a list, and an offset from 0.
    Element,
    Without,
    /// Puts a long list into a vector.
    Condense,
    KeyedInsert,
    KeyedSelect,
    Delay,
    /// Gives `[Counter|After]`.
    Counter,
    Pass,
    Precedes,
    IsAtom,
    IsAtomic,
    IsNumber,
    IsInteger,
    IsList,
    IsDistribution,
}

impl Primitive {
    /// The primitive for a predicate whose last argument is its result. Names with `$` are for `prelude.pl`.
    pub fn function(name: &str, arity: usize) -> Option<Primitive> {
        Some(match (name, arity) {
            ("arg", 3) => Primitive::Argument,
            ("time_stamp", 2) => Primitive::TimeStamp,
            ("keyed_insert", 3) => Primitive::KeyedInsert,
            ("keyed_select", 3) => Primitive::KeyedSelect,
            ("selectchk", 3) => Primitive::Without,
            ("entity_delay", 3) => Primitive::Delay,
            ("entity_pass", 2) => Primitive::Pass,
            ("$name", 2) => Primitive::Name,
            ("$arity", 2) => Primitive::Arity,
            ("$element", 3) => Primitive::Element,
            ("$counter", 3) => Primitive::Counter,
            _ => return None,
        })
    }

    /// The primitive for a predicate that only succeeds or fails.
    pub fn test(name: &str, arity: usize) -> Option<Primitive> {
        Some(match (name, arity) {
            ("atom", 1) => Primitive::IsAtom,
            ("atomic", 1) => Primitive::IsAtomic,
            ("number", 1) => Primitive::IsNumber,
            ("integer", 1) => Primitive::IsInteger,
            ("is_list", 1) => Primitive::IsList,
            ("$is_distribution", 1) => Primitive::IsDistribution,
            ("@<", 2) => Primitive::Precedes,
            _ => return None,
        })
    }

    /// Whether two calls with the same arguments can share one result. A counter of passes is changed in place.
    pub fn is_pure(self) -> bool {
        !matches!(self, Primitive::Counter | Primitive::Pass)
    }

    /// The result, or `Some(None)` on failure. Gives up with `None`.
    #[inline(always)]
    pub fn apply(self, heap: &mut Heap, atoms: &Atoms, a: Cell, b: Cell, c: Cell) -> Option<Option<Cell>> {
        let passes = |holds: bool| Some(holds.then_some(a));
        Some(Some(match self {
            Primitive::Argument => *heap.args(b).get(usize::try_from(a.as_small_int()? - 1).ok()?)?,
            Primitive::Name => heap.functor(a).map_or(a, |functor| Cell::atom(functor.name())),
            Primitive::Arity => Cell::count(heap.functor(a).map_or(0, |functor| functor.arity())),
            Primitive::TimeStamp => *heap.args(a).last()?,
            Primitive::Serial => heap.int(serial_number(a.as_count(), b, c)?),
            Primitive::Element => return Some(heap.element(a, usize::try_from(b.as_small_int()?).ok()?)),
            Primitive::Without => return heap.is_list(b).then(|| heap.without_first(a, b)),
            Primitive::Condense => heap.condensed_list(a),
            Primitive::KeyedInsert => heap.keyed_insert(a, b, atoms)?,
            Primitive::KeyedSelect => return heap.is_list(a).then(|| heap.keyed_select(a, b, atoms)),
            Primitive::Delay if a.as_exact_f64().is_some_and(|time| time >= 0.0) => a,
            Primitive::Delay => {
                let time = heap.evaluate_plainly(a, atoms, None).filter(|time| !time.is_nan())?;
                heap.number(dmod_queues::delay(time, heap.as_number(b)?.to_f64())?)
            }
            Primitive::Counter => dmod_queues::counter(heap, a, b)?,
            Primitive::Pass => dmod_queues::count_pass(heap, a)?,
            Primitive::Precedes => return passes(heap.node(a).compare(heap.node(b), atoms).is_lt()),
            Primitive::IsAtom => return passes(a.as_atom().is_some()),
            Primitive::IsAtomic => return passes(!a.is_compound()),
            Primitive::IsNumber => return passes(heap.as_number(a).is_some()),
            Primitive::IsInteger => return passes(heap.is_integer(a)),
            Primitive::IsList => return passes(heap.is_list(a)),
            Primitive::IsDistribution => {
                return passes(
                    heap.functor(a).is_some_and(|own| is_distribution(atoms.name(own.name()), own.arity())),
                );
            }
        }))
    }
}
