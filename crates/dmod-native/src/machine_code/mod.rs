//! Machine code for the routines that have proved hot, generated with Cranelift. All `unsafe` of the fast path is here.
//!
//! The code has only the usual cases. On any other it *bails out*, and the interpreter solves the procedure from its
//! start. That is always right, because a procedure has no effects.
//!
//! | File | What it has |
//! |---|---|
//! | `translate.rs` | a function for some routines: their control flow, and their solutions |
//! | `terms.rs`, `arithmetic.rs` | the operations that are written out in place |
//! | `emitter.rs` | what those are made of, and where the code finds the run's data |
//! | `helpers.rs` | the functions that it calls for all other operations |
//! | `generator.rs` | when a function is due, the memory that it lies in, and the way into it |

mod arithmetic;
mod emitter;
mod generator;
mod helpers;
mod terms;
mod translate;

pub(crate) use self::generator::{Entries, Generator};
