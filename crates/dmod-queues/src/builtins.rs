//! The built-in predicates that compiled processes call.

use dmod_logic::{Atom, Builder, Cell, Error, Heap, Library, Machine, Outcome, is_function};
use dmod_random::is_distribution;
use dmod_state::{Mechanism, Transaction};
use dmod_syntax::Number;

use crate::context::PAIR;
use crate::frozen::thawed;
use crate::queues::Queues;

static LIBRARY: Library = Library::new(include_str!("library.pl"));

/// A delay this far below 0, in steps between floats at the present time, is taken for rounding.
const ROUNDING: f64 = 16.0;

pub fn define_predicates(builder: &mut Builder) {
    builder.library(&LIBRARY);
    builder.native("entity_delay", 3, |m, a| {
        let time =
            m.evaluate(a[0])?.filter(|time| !time.is_nan()).ok_or_else(|| m.type_error("time", a[0]))?;
        let now = m.heap.as_number(a[1]).map_or(0.0, |now| now.to_f64());
        let delay =
            delay(time.clone(), now).ok_or_else(|| Error::system(&format!("the time {time} is negative")))?;
        m.unify_number(a[2], delay)
    });
    builder.native("entity_counter", 4, |m, a| {
        let after = counter(&mut m.heap, a[0], a[1]).ok_or_else(|| m.list_error(a[0]))?;
        Ok(m.unify(a[2], m.heap.args(after)[0])? && m.unify(a[3], after)?)
    });
    builder.native("entity_pass", 2, |m, a| {
        let pass = count_pass(&mut m.heap, a[0]).ok_or_else(|| m.type_error("counter", a[0]))?;
        m.unify(a[1], pass)
    });
    builder.native("entity_thaw", 2, |m, a| {
        let term = thawed(&mut m.heap, &m.atoms, a[0]);
        m.unify(a[1], term)
    });
    builder.native("$is_distribution", 1, |m, a| Ok(has_name(m, a[0], is_distribution)));
    builder.native("$is_operation", 1, |m, a| Ok(has_name(m, a[0], is_function)));
    builder.native("$replay", 4, replay);
}

fn has_name(m: &Machine, term: Cell, is_wanted: fn(&str, usize) -> bool) -> bool {
    m.heap.functor(term).is_some_and(|functor| is_wanted(m.atoms.name(functor.name()), functor.arity()))
}

/// The `Delay` of `entity_delay(Time, Now, Delay)`, unless the time is negative.
#[inline]
pub fn delay(time: Number, now: f64) -> Option<Number> {
    if !time.is_negative() {
        return Some(time);
    }
    (time.is_float() && -time.to_f64() <= ROUNDING * f64::EPSILON * now.abs()).then_some(Number::Int(0))
}

/// The `After` of `entity_counter(Passes, Place, Counter, After)`. `Passes` has `Place:Count` for each place that has
/// been passed. `After` has a new copy of that pair, `Counter`, in front and in its stead.
pub fn counter(heap: &mut Heap, passes: Cell, place: Cell) -> Option<Cell> {
    let place = heap.deref(place);
    let passes = heap.deref(passes);
    let (count, rest) = match find_count(heap, passes, place)? {
        None => (Cell::count(0), passes),
        Some((count, 0)) => (count, heap.open_list(passes)?[1]),
        Some((count, index)) => (count, heap.spliced(passes, index, 1, None)),
    };
    let counter = heap.structure(PAIR, [place, count]);
    Some(heap.cons(counter, rest))
}

/// A place's count and its index in the list, if it has one. Nothing if that is no list of pairs.
#[inline(always)]
fn find_count(heap: &mut Heap, mut passes: Cell, place: Cell) -> Option<Option<(Cell, usize)>> {
    for index in 0..=heap.weight() {
        if passes == Cell::NIL {
            return Some(None);
        }
        let [pair, rest] = heap.open_list(passes)?;
        let [own, count] = heap.open(heap.deref(pair), PAIR)?;
        if heap.same(heap.deref(own), place) {
            return Some(Some((heap.deref(count), index)));
        }
        passes = heap.deref(rest);
    }
    None
}

/// `entity_pass(Counter, Pass)` counts one more pass. Backtracking does not take that back, so that a draw in a test
/// that fails, or in a goal that is solved again, is a new one next time.
#[inline]
pub fn count_pass(heap: &mut Heap, counter: Cell) -> Option<Cell> {
    let [_, count] = heap.open(heap.deref(counter), PAIR)?;
    let pass = heap.deref(count).as_small_int()?.max(0) as usize + 1;
    heap.set_count(counter, 1, pass);
    Some(Cell::count(pass))
}

/// `'$replay'(ForProcesses, Changes, P, V)` makes each `Parameter = Value` in turn on new queues, and reads `P`.
fn replay(m: &mut Machine, a: &[Cell]) -> Outcome {
    let mut queues = Queues::new(a[0].as_atom() == Some(Atom::TRUE));
    let operation = m.atoms.functor("aux_queues", 1);
    let changes = m.heap.copy(a[1]);
    let changes = m.list_arg(changes)?;
    let made = &mut Vec::new();
    let mut transaction = Transaction::new(m, 0, made);
    for change in changes {
        let heap = &transaction.machine.heap;
        let Some([name, mut value]) =
            heap.args_of(change, Atom::EQUAL).map(|pair| pair.map(|cell| heap.deref(cell)))
        else {
            continue;
        };
        if heap.functor(name) == Some(operation) {
            value = queues.operate(value, &mut transaction)?;
        }
        let id = transaction.parameter(name)?;
        transaction.set(id, value);
    }
    let id = transaction.parameter(a[2])?;
    let value = transaction.get(id).ok_or_else(|| Error::existence("parameter", m.term(a[2])))?;
    m.unify(a[3], value)
}
