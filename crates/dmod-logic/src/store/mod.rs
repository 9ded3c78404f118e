//! How terms are laid out in memory, on the heap of a query and outside it.

mod atoms;
mod cell;
mod cell_map;
mod convert;
mod ground;
mod heap;
mod join;
mod keyed;
mod lasting;
mod node;
mod record;
mod sequence;
mod tape;
mod unify;
mod vector;
mod walk;

pub use atoms::{Atom, Atoms, text_hash};
pub(crate) use cell::RAISE;
pub use cell::{Cell, Functor, Tag};
pub use cell_map::CellMap;
pub use convert::Variables;
pub(crate) use heap::Object;
pub use heap::{Heap, Image, Mark};
pub use lasting::{Collector, Rescue};
pub use node::{Node, Shape};

pub(crate) use record::Buffer;
pub use record::{Packed, Record, Shared};
pub use tape::{Probe, Reads, Tape};
