//! A trait object that knows its type without a virtual call. A simulation asks for that several times for each event.

use std::any::{Any, TypeId};

pub struct Typed<D: ?Sized> {
    /// Always that of what is in `boxed`.
    type_id: TypeId,
    boxed: Box<D>,
}

impl<D: Any + ?Sized> Typed<D> {
    pub fn new(boxed: Box<D>) -> Typed<D> {
        Typed { type_id: D::type_id(&boxed), boxed }
    }

    #[inline(always)]
    pub fn downcast_ref<T: Any>(&self) -> Option<&T> {
        let inner: *const D = &*self.boxed;
        // SAFETY: the box holds a `T`, as in `Any::downcast_ref`.
        (self.type_id == TypeId::of::<T>()).then(|| unsafe { &*inner.cast::<T>() })
    }

    #[inline(always)]
    pub fn downcast_mut<T: Any>(&mut self) -> Option<&mut T> {
        let inner: *mut D = &mut *self.boxed;
        // SAFETY: the box holds a `T`, as in `Any::downcast_mut`.
        (self.type_id == TypeId::of::<T>()).then(|| unsafe { &mut *inner.cast::<T>() })
    }
}

impl<D: ?Sized> std::ops::Deref for Typed<D> {
    type Target = D;

    fn deref(&self) -> &D {
        &self.boxed
    }
}

impl<D: ?Sized> std::ops::DerefMut for Typed<D> {
    fn deref_mut(&mut self) -> &mut D {
        &mut self.boxed
    }
}
