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
//! | run | `run/` | solutions |

mod code;
mod compile;
mod instruction;
mod layout;
mod primitives;
mod run;
mod table;

use std::sync::Arc;

pub use code::Code;
pub use compile::compile;
use dmod_history::FastPath;

/// The fast path for one run.
pub fn instantiate(code: &Arc<Code>) -> Box<dyn FastPath> {
    Box::new(run::Interpreter::new(code.clone()))
}
