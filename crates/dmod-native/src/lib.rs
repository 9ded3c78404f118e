//! The fast path, for rules in which every variable is either plainly unbound or plainly ground.
//!
//! Most rules are like that, once the predicates that they call are written out in place. Such a rule needs no
//! unification, no trail and no choice points. It becomes instructions on slots, each of which knows where to go
//! when it fails. A slot refers to a lasting term, as the log, the queue and the parameters do, so none is copied.
//!
//! The fast path never reports an error and has no effects. Whenever it meets anything unusual, when compiling or
//! when running, it gives up, and the engine solves that one rule from the start.
//!
//! | Stage | Where | What comes of it |
//! |---|---|---|
//! | compile | `compile/` | a tree of steps for each procedure, and for each clause of a subroutine |
//! | lay out | `layout.rs` | [`instruction::Instruction`]s, which [`Code`] can display |
//! | interpret | `interpreter/` | solutions |
//! | generate | `machine_code/` | the same solutions, sooner, for the instructions that have proved hot |
//!
//! `operations.rs` has what those two share, and `runner.rs` chooses between them.

mod code;
mod compile;
mod instruction;
mod interpreter;
mod layout;
#[allow(unsafe_code)]
mod machine_code;
mod numbers;
mod operations;
mod primitives;
mod runner;
mod table;

pub use code::Code;
pub use compile::compile;
pub use runner::Rules;
