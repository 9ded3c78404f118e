//! The predicates through which rules read a history.

use dmod_logic::{Builder, Cell, Error, Library, Machine, Outcome, is_function};

use crate::event::end_of_time;
use crate::initial_values::find_initial;

use crate::state::State;

static LIBRARY: Library = Library::new(include_str!("library.pl"));

/// A builder that knows the history predicates, to which others may add their own.
pub fn builder() -> Builder {
    let mut builder = Builder::default();
    builder.library(&LIBRARY);
    builder.native("$value", 3, value);
    builder.native("$changed", 3, changed);
    builder.native("$view_till", 3, view_till);
    builder.native("time_stamp", 2, |m, a| m.unify(a[1], time_stamp(m, a[0])?));
    builder.native("time_history", 2, time_history);
    builder.native("model_error", 2, |m, a| Err(Error::system(&m.format(a[0], a[1])?)));
    builder.native("missing_time", 1, |m, a| note_missing_time(m, a[0]).map(|()| false));
    builder.native("serial", 4, serial);
    builder.native("history", 1, history);
    dmod_random::define_sample(&mut builder, |m| &mut State::of(m).0.draws);
    builder
}

fn history(m: &mut Machine, a: &[Cell]) -> Outcome {
    if m.pure || m.heap.tape.first() > 0 {
        return Err(Error::system(
            "`history/1` is for queries: a rule reads its past with `HE` or `past(H)`",
        ));
    }
    let history = m.heap.view(0..m.heap.tape.len());
    m.unify(a[0], history)
}

/// Notes which function of an expression has no solution, if the expression has no value.
#[cold]
pub fn note_missing_time(m: &mut Machine, expression: Cell) -> Result<(), Error> {
    let mut culprit = None;
    let mut suspects = vec![expression];
    while let Some(suspect) = suspects.pop() {
        if m.evaluate(suspect)?.is_none() {
            let is_built_in =
                m.heap.functor(suspect).is_some_and(|own| is_function(m.atoms.name(own.name()), own.arity()));
            culprit = Some(m.term(suspect));
            suspects =
                if is_built_in { m.heap.args(suspect).iter().rev().copied().collect() } else { Vec::new() };
        }
    }
    if culprit.is_some() {
        State::of(m).0.missing_time = culprit;
    }
    Ok(())
}

fn time_stamp(m: &Machine, event: Cell) -> Result<Cell, Error> {
    m.heap.args(event).last().copied().ok_or_else(|| m.type_error("event", event))
}

fn time_history(m: &mut Machine, a: &[Cell]) -> Outcome {
    if let Some(range) = m.heap.view_range(a[0]) {
        let (state, heap) = State::of(m);
        let now = state.read_clock(heap, range.end);
        return m.unify(a[1], now);
    }
    let latest = m.list_arg(a[0])?.pop();
    latest.map_or(Ok(false), |event| m.unify(a[1], time_stamp(m, event)?))
}

/// `serial(HE, Index, Count, Serial)`: a number of its own for each of the `Count` things that an event may cause.
fn serial(m: &mut Machine, a: &[Cell]) -> Outcome {
    let position = m.heap.view_range(a[0]).map_or_else(|| m.heap.skip_list(a[0]).0, |range| range.len());
    let Some(serial) = serial_number(position, a[1], a[2]) else {
        return Err(Error::system("one event causes more than its serial numbers allow"));
    };
    m.unify_number(a[3], serial.into())
}

#[inline]
pub fn serial_number(position: usize, index: Cell, count: Cell) -> Option<i64> {
    let index = index.as_small_int()?;
    let count = count.as_small_int()?;
    (0..count).contains(&index).then(|| (position as i64).saturating_mul(count).saturating_add(index + 1))
}

fn view_till(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (Some(limit), Some(range)) = (m.heap.as_number(a[0]), m.heap.view_range(a[1])) else {
        return Ok(false);
    };
    let end = end_of_time(&m.heap, range.clone(), &limit);
    m.heap.tape.note_read(end);
    let view = m.heap.view(range.start..end);
    m.unify(a[2], view)
}

fn value(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (state, heap) = State::of(m);
    match state.value(heap, a[0], a[2]) {
        Some(Ok(found)) => m.unify(a[1], found),
        Some(Err(id)) if find_initial(m, id)? => value(m, a),
        Some(Err(_)) => Err(Error::existence("parameter", m.term(a[0]))),
        None => value_by_definition(m, a),
    }
}

#[cold]
fn value_by_definition(m: &mut Machine, a: &[Cell]) -> Outcome {
    if !m.heap.is_list(a[2]) {
        return Err(m.list_error(a[2]));
    }
    let functor = m.atoms.functor("$value_by_definition", 3);
    let goal = m.heap.compound(functor, a);
    m.once_of(goal)
}

/// `'$changed'(Pattern, H, Parameters)`. Fails if `H` is no start of the log.
fn changed(m: &mut Machine, a: &[Cell]) -> Outcome {
    let (state, heap) = State::of(m);
    let Some(length) = state.prefix_length(heap, a[1]) else { return Ok(false) };
    if let Some((_, reads)) = &mut state.tracked {
        reads.which_parameters_exist = true;
    }
    let ids: Vec<_> = state.parameters.changed_within(length, heap.functor(a[0]), heap).collect();
    let names: Vec<Cell> = ids.into_iter().map(|id| state.parameters[id].load_name(heap)).collect();
    m.unify_list(a[2], &names)
}
