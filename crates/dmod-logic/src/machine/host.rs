//! The state that a machine carries for whoever has defined its native predicates.

use std::any::{Any, TypeId};

/// A `Box<dyn Any>` that knows its type without a virtual call. A simulation asks for it several times for each event.
pub(super) struct Host {
    /// Always that of what is in `state`.
    type_id: TypeId,
    state: Box<dyn Any + Send>,
}

impl Host {
    pub fn new<H: Any + Send>(state: H) -> Host {
        Host { type_id: TypeId::of::<H>(), state: Box::new(state) }
    }

    #[inline(always)]
    pub fn get<H: Any>(&self) -> Option<&H> {
        let state: *const dyn Any = &*self.state;
        // SAFETY: the box holds an `H`, as in `Any::downcast_ref`.
        (self.type_id == TypeId::of::<H>()).then(|| unsafe { &*state.cast::<H>() })
    }

    #[inline(always)]
    pub fn get_mut<H: Any>(&mut self) -> Option<&mut H> {
        let state: *mut dyn Any = &mut *self.state;
        // SAFETY: the box holds an `H`, as in `Any::downcast_mut`.
        (self.type_id == TypeId::of::<H>()).then(|| unsafe { &mut *state.cast::<H>() })
    }
}
