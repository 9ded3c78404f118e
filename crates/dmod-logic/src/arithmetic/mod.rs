//! Arithmetic: the built-in functions, and the evaluation of terms.

mod evaluate;
mod exact;
mod functions;

pub(crate) use evaluate::Comparison;
pub use functions::is_function;
pub(crate) use functions::{Binary, Function, Unary, all_functions};
