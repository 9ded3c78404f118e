//! The predicates through which questions read a history.

use dmod_logic::{Builder, Cell, Library, Machine, Outcome};

static LIBRARY: Library = Library::new(include_str!("predicates.pl"));

/// What `'$brief'/2` gives for a history.
pub(super) const HISTORY: &str = "$history";

/// A model that is to be questioned must be compiled with these.
pub fn define_predicates(builder: &mut Builder) {
    builder.library(&LIBRARY);
    builder.native("$history", 1, |m, a| events(m, Cell::count(0), Cell::count(m.heap.tape.len()), a[0]));
    // For a goal that is known to read no event that has been dropped.
    builder.native("$present", 1, |m, a| {
        let history = m.heap.view(0..m.heap.tape.len());
        m.unify(a[0], history)
    });
    builder.native("$events", 3, |m, a| events(m, a[0], a[1], a[2]));
    let history = Cell::atom(builder.atoms().intern(HISTORY));
    builder.native("$brief", 2, move |m, a| {
        m.unify(a[1], if m.heap.view_range(a[0]).is_some() { history } else { a[0] })
    });
}

/// Unifies `list` with a range of the log, if all of it is there.
fn events(m: &mut Machine, start: Cell, end: Cell, list: Cell) -> Outcome {
    let [start, end] =
        [start, end].map(|bound| bound.as_small_int().map_or(usize::MAX, |bound| bound as usize));
    if start < m.heap.tape.first() || start > end || end > m.heap.tape.len() {
        return Ok(false);
    }
    let view = m.heap.view(start..end);
    m.unify(list, view)
}
