//! Clauses to register code: expand concatenation, lower to goals, generate instructions, index.

mod builder;
mod code;
mod concatenation;
mod generate;
mod goals;
mod index;
mod library;
mod link;
mod lower;
mod registers;

pub use builder::{Builder, Clause, Dialect, Program};
pub use code::Entry;
pub(crate) use code::{Code, EXHAUSTED, FAIL, Instruction, Operand, Origin, Range, Register, TypeTest};
pub use concatenation::{expand_goal, goal_arguments, is_constant};
pub use library::Library;
