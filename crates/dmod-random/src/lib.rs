//! Draws that are a pure function of the seed and a key.
//!
//! One seed must give one history in every release, so nothing here may change the value of any draw.

mod continuous;
mod distribution;
mod draws;
mod lookahead;
mod recipe;
mod sample;
mod script;
mod stream;
mod truncated;

pub use distribution::{Continuous, Distribution, Shape, distribution_arity, is_distribution};
pub use draws::Draws;
pub use lookahead::Lookahead;
pub use sample::define_sample;
pub use script::{Memory, Plan, Script};
pub use stream::{KeyPart, Stream};
