//! The built-in predicates that compiled processes call.

use dmod_history::{Mechanism, Transaction};
use dmod_logic::{Atom, Builder, Cell, Error, Functor, Library, Machine, Outcome, is_function};
use dmod_random::is_distribution;
use dmod_syntax::{Number, descend};
use hashbrown::HashMap;

use crate::queues::Queues;

static LIBRARY: Library = Library::new(include_str!("library.pl"));

/// A delay this far below 0, in steps between floats at the present time, is taken for rounding.
const ROUNDING: f64 = 16.0;

pub fn define_predicates(builder: &mut Builder) {
    builder.library(&LIBRARY);
    builder.native("entity_delay", 3, delay);
    builder.native("entity_counter", 4, counter);
    builder.native("entity_pass", 2, pass);
    builder.native("entity_thaw", 2, |m, a| {
        let term = thawed(m, a[0]);
        m.unify(a[1], term)
    });
    builder.native("$shared", 2, |m, a| {
        let shared = m.heap.share(a[0]);
        let term = m.heap.load_shared(&shared);
        m.unify(a[1], term)
    });
    builder.native("$is_distribution", 1, |m, a| Ok(has_name(m, a[0], is_distribution)));
    builder.native("$is_operation", 1, |m, a| Ok(has_name(m, a[0], is_function)));
    builder.native("$replay", 4, replay);
}

fn has_name(m: &Machine, term: Cell, is_wanted: fn(&str, usize) -> bool) -> bool {
    m.heap.functor(term).is_some_and(|functor| is_wanted(m.atoms.name(functor.name()), functor.arity()))
}

/// `entity_delay(Expression, Now, Delay)`
fn delay(m: &mut Machine, a: &[Cell]) -> Outcome {
    let Some(delay) = m.evaluate(a[0])?.filter(|delay| !delay.is_nan()) else {
        return Err(m.type_error("time", a[0]));
    };
    if !delay.is_negative() {
        return m.unify_number(a[2], delay);
    }
    let now = m.heap.as_number(a[1]).map_or(0.0, |now| now.to_f64().abs());
    if delay.is_float() && -delay.to_f64() <= ROUNDING * f64::EPSILON * now {
        return m.unify_number(a[2], Number::Int(0));
    }
    Err(Error::system(&format!("the time {delay} is negative")))
}

/// `entity_counter(Passes, Place, Counter, After)`. `Passes` has `Place:Count` for each place that has been passed.
/// In `After` a copy of that pair, `Counter`, stands in its stead.
fn counter(m: &mut Machine, a: &[Cell]) -> Outcome {
    let mut passes = m.list_arg(a[0])?;
    let heap = &mut m.heap;
    let is_own =
        |pair: Cell| heap.args(pair).first().is_some_and(|&place| heap.node(place).equals(heap.node(a[1])));
    let index = passes.iter().position(|&pair| is_own(pair));
    let count = index.and_then(|index| heap.args(passes[index]).get(1).copied()).unwrap_or(Cell::count(0));
    let counter = heap.compound(Functor::new(Atom::COLON, 2), &[a[1], heap.deref(count)]);
    match index {
        Some(index) => passes[index] = counter,
        None => passes.push(counter),
    }
    Ok(m.unify(a[2], counter)? && m.unify_list(a[3], &passes)?)
}

/// `entity_pass(Counter, Pass)` counts one more pass. Backtracking does not take that back, so that a draw in a test
/// that fails, or in a goal that is solved again, is a new one next time.
fn pass(m: &mut Machine, a: &[Cell]) -> Outcome {
    let count = m.heap.args(a[0]).get(1).and_then(|&count| m.heap.deref(count).as_small_int());
    let pass = count.ok_or_else(|| m.type_error("counter", a[0]))?.max(0) as usize + 1;
    m.heap.set_count(a[0], 1, pass);
    m.unify(a[1], Cell::count(pass))
}

/// A frozen term with variables again: a new one for each `'$any'`, and one for all of each `'$any'(N)`.
pub(crate) fn thawed(m: &mut Machine, frozen: Cell) -> Cell {
    let any = m.atoms.intern("$any");
    thaw(m, frozen, any, &mut HashMap::new())
}

fn thaw(m: &mut Machine, term: Cell, any: Atom, variables: &mut HashMap<Cell, Cell>) -> Cell {
    let term = m.heap.deref(term);
    let arguments = m.heap.args(term).to_vec();
    match (m.heap.functor(term), &arguments[..]) {
        (Some(functor), []) if functor == Functor::new(any, 0) => m.heap.new_var(),
        (Some(functor), &[number]) if functor.name() == any => {
            *variables.entry(m.heap.deref(number)).or_insert_with(|| m.heap.new_var())
        }
        (Some(functor), [_, ..]) => {
            let thawed: Vec<Cell> =
                descend(|| arguments.iter().map(|&inner| thaw(m, inner, any, variables)).collect());
            m.heap.compound(functor, &thawed)
        }
        _ => term,
    }
}

/// `'$replay'(ForProcesses, Changes, P, V)` makes each `Parameter = Value` in turn on new queues, and reads `P`.
fn replay(m: &mut Machine, a: &[Cell]) -> Outcome {
    let mut queues = Queues::new(a[0].as_atom() == Some(Atom::TRUE));
    let operation = m.atoms.functor("aux_queues", 1);
    let changes = m.list_arg(a[1])?;
    let mut transaction = Transaction { machine: m, length: 0, changes: &mut Vec::new() };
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
