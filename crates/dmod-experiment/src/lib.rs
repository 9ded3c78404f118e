//! Measures, replications, and their statistics.

mod measure;
mod replicate;
mod shard;
mod statistics;
mod tally;

pub use measure::Measure;
pub use replicate::{Observations, Trial, Trouble, replicate};
pub use shard::{Design, Shard, merge};
pub use statistics::{Interval, Moments};
