//! Asks the model for a parameter's first value, when that is first needed.

use dmod_logic::{Cell, Error, Machine, Outcome};

use crate::parameters::ParameterId;
use crate::state::State;

const MAX_NAMES: usize = 100;

fn name_of(m: &mut Machine, id: ParameterId) -> Cell {
    let (state, heap) = State::of(m);
    state.parameters[id].load_name(heap)
}

/// Follows `same_parameter/2` from a parameter to the end, and has every name on the way lead straight there.
fn redirect_second_name(m: &mut Machine, mut id: ParameterId) -> Outcome {
    let Some(same) = State::of(m).0.same_parameter else { return Ok(false) };
    let mut passed: Vec<(Cell, ParameterId)> = Vec::new();
    loop {
        let name = name_of(m, id);
        let found = m.heap.new_var();
        if !m.once(same, &[name, found])? || !m.heap.is_ground(found) {
            break;
        }
        let (state, heap) = State::of(m);
        let other = state.parameters.id(heap, heap.deref(found));
        if other == id || passed.iter().any(|earlier| earlier.1 == other) {
            break;
        } else if passed.len() == MAX_NAMES {
            return Err(Error::system(&format!("`same_parameter/2` leads through over {MAX_NAMES} names")));
        }
        passed.push((name, std::mem::replace(&mut id, other)));
    }
    let (state, heap) = State::of(m);
    for &(name, own) in &passed {
        state.parameters.redirect(heap, name, own, id);
    }
    Ok(!passed.is_empty())
}

/// Asks `same_parameter/2` whether a parameter is another by a second name, or else asks `initially/2` for its
/// first value. Says whether either had an answer.
#[cold]
pub fn find_initial(m: &mut Machine, id: ParameterId) -> Outcome {
    if redirect_second_name(m, id)? {
        return Ok(true);
    }
    let name = name_of(m, id);
    let Some(initially) = State::of(m).0.initially else { return Ok(false) };
    let found = m.heap.new_var();
    if !m.once(initially, &[name, found])? {
        return Ok(false);
    }
    if !m.heap.is_ground(found) {
        return Err(Error::system(&format!(
            "the initial value of `{}` is not ground",
            m.term(name).abridged()
        )));
    }
    let (state, heap) = State::of(m);
    state.parameters.set_initial(id, heap.share(found));
    Ok(true)
}
