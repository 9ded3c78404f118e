//! Unification and resolution: a compiled Prolog engine that knows nothing of events.
//!
//! A [`Builder`] compiles clauses into a [`Program`], which any number of [`Machine`]s can run. The owner of
//! a machine may append ground terms to its [`Tape`], and hand ranges of them to clauses as lists.

mod arithmetic;
mod builtins;
mod compile;
mod error;
mod machine;
mod store;
#[allow(unsafe_code)]
mod typed;

pub use arithmetic::{Binary, Comparison, Function, Unary, calls_function, is_comparison, is_function};
pub use builtins::{Channel, Console};
pub use compile::{
    Builder, Clause, Dialect, Entry, Library, Program, expand_goal, goal_arguments, is_constant,
};
pub use error::{Error, Exception, describe};
pub use machine::{DEFAULT_MEMORY_LIMIT, Machine, Outcome, Scope};
pub use store::{
    Atom, Atoms, Cell, CellMap, Collector, Functor, Heap, Image, Mark, Node, Packed, Probe, Reads, Record,
    Rescue, Shape, Shared, Tag, Tape, Variables, text_hash,
};
pub use typed::Typed;
