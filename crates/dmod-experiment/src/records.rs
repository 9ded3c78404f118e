//! The events of `record`.

use dmod_history::Run;
use dmod_logic::{Functor, Node};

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
    pub fn latest(self, run: &Run) -> Option<[Node<'_>; 3]> {
        let event = run.tape().latest().node(run.tape());
        let is_one = run.model().entities
            && event.functor() == Some(self.event)
            && event.arg(3).functor() == Some(self.mark);
        is_one.then(|| [0, 1, 2].map(|index| event.arg(index)))
    }
}
