//! The events of `record`.

use dmod_history::Run;
use dmod_logic::{Cell, Functor};

/// Tells them from any that a model emits under the same name.
#[derive(Clone, Copy)]
pub(crate) struct Records {
    event: Functor,
    mark: Functor,
}

impl Records {
    pub fn new(run: &mut Run) -> Records {
        let atoms = &mut run.machine().atoms;
        Records { event: atoms.functor("records", 5), mark: atoms.functor("at", 5) }
    }

    /// The entity, the name and the value, if the latest event is one.
    #[inline]
    pub fn latest(self, run: &Run) -> Option<[Cell; 3]> {
        let [entity, name, value, mark, _] = run.heap().open(run.latest(), self.event)?;
        (run.model().entities && run.heap().has_functor(mark, self.mark)).then_some([entity, name, value])
    }
}

/// Each name is a measure or a column, so one that is computed from the clock would soon fill the memory.
pub const MAX_RECORDS: usize = 10_000;

pub fn too_many_records(name: &dmod_syntax::Term) -> String {
    format!("the records have over {MAX_RECORDS} names, such as `{}`", name.abridged())
}
