//! Arithmetic: the built-in functions, and the evaluation of terms.

mod evaluate;
mod exact;
mod functions;

pub use evaluate::{Comparison, is_comparison};
pub(crate) use functions::all_functions;
pub use functions::{Binary, Function, Unary, calls_function, is_function};
